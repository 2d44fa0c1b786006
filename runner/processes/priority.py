"""Who goes first on a busy computer. A priority that is not permitted is left as it is."""

import contextlib
import ctypes
import os
import sys
import threading
from enum import IntEnum

import psutil

_BELOW_NORMAL_THREAD = -1


class Priority(IntEnum):
    """The values are Unix's niceness."""

    FIRST = -10
    YIELDING = 10
    LAST = 19


def set_priority(priority: Priority, pid: int | None = None) -> None:
    """Of this process, unless another is named. On Linux, its children inherit it for good."""
    with contextlib.suppress(psutil.Error):
        process = psutil.Process(pid)
        if sys.platform == "win32":
            classes = {
                Priority.FIRST: psutil.HIGH_PRIORITY_CLASS,
                Priority.YIELDING: psutil.BELOW_NORMAL_PRIORITY_CLASS,
                Priority.LAST: psutil.IDLE_PRIORITY_CLASS,
            }
            process.nice(classes[priority])
        elif sys.platform == "linux":  # where each thread has a niceness of its own
            for thread in process.threads():
                _set_niceness(thread.id, priority)
        else:
            process.nice(priority)


def yield_this_thread() -> None:
    """Only this thread, so that a process that another one starts does not inherit it."""
    if sys.platform == "win32":
        kernel = ctypes.WinDLL("kernel32")
        kernel.GetCurrentThread.restype = ctypes.c_void_p
        kernel.SetThreadPriority(ctypes.c_void_p(kernel.GetCurrentThread()), _BELOW_NORMAL_THREAD)
    elif sys.platform == "linux":
        _set_niceness(threading.get_native_id(), Priority.YIELDING)


if sys.platform == "linux":

    def _set_niceness(thread_id: int, niceness: int) -> None:
        with contextlib.suppress(OSError):
            os.setpriority(os.PRIO_PROCESS, thread_id, niceness)
