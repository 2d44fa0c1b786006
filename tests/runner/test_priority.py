import os
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import psutil
import pytest

from runner.processes.child import ChildProcess
from runner.processes.priority import Priority, set_priority, yield_this_thread

on_linux = pytest.mark.skipif(sys.platform != "linux", reason="each thread has a niceness there")


def tell_priority(link):
    process = psutil.Process()
    threads = process.threads() if sys.platform == "linux" else []
    link.send({process.nice(), *(os.getpriority(os.PRIO_PROCESS, own.id) for own in threads)})


def priority_of_a_child(priority):
    child = ChildProcess("test", tell_priority, priority=priority)
    try:
        return child.link.receive(120)
    finally:
        child.end(10)


def test_every_thread_of_a_child_yields():
    last = psutil.IDLE_PRIORITY_CLASS if sys.platform == "win32" else 19
    assert priority_of_a_child(Priority.LAST) == {last}
    assert priority_of_a_child(None) == {psutil.Process().nice()}


def test_a_child_goes_first_where_that_is_permitted():
    if sys.platform == "win32":
        assert priority_of_a_child(Priority.FIRST) == {psutil.HIGH_PRIORITY_CLASS}
    else:
        command = [sys.executable, "-c", "import os; os.setpriority(os.PRIO_PROCESS, 0, -10)"]
        refused = subprocess.run(command, capture_output=True, check=False).returncode
        assert priority_of_a_child(Priority.FIRST) == {psutil.Process().nice() if refused else -10}


@on_linux
def test_a_refusal_is_no_error(monkeypatch):
    asked = []

    def refuse(*arguments):
        asked.append(arguments)
        raise PermissionError

    monkeypatch.setattr(os, "setpriority", refuse)
    set_priority(Priority.FIRST)
    assert (os.PRIO_PROCESS, os.getpid(), -10) in asked


def test_a_thread_that_yields_does_not_lower_the_sessions_that_the_console_starts():
    before = psutil.Process().nice()
    with ThreadPoolExecutor(1, initializer=yield_this_thread) as displays:
        thread = displays.submit(threading.get_native_id).result()
        assert sys.platform != "linux" or os.getpriority(os.PRIO_PROCESS, thread) >= 10
        assert priority_of_a_child(None) == {before}
