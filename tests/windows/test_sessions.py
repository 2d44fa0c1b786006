"""Whole sessions, as a Windows user runs them."""

import ctypes
import shutil
import subprocess
import sys

import pytest
import win32con
import win32file
import win32gui

from runner.console.job import Job, Request, Setup
from runner.console.mailbox import Mailbox
from sessions.edits import decide_trial
from sessions.events import CueShown, Ended
from sessions.session import Session
from sessions.verify import verify_session
from tests.command_line import events, headline, speechrig, summary
from tests.lsl_outlet import wait_for

pytestmark = pytest.mark.live

PATIENCE_S = 300


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    folder = tmp_path_factory.mktemp("demo") / "Station Süd 病棟"
    speechrig("demo", "--headless", "--out", folder)
    return folder


def test_the_demo_goes_from_cues_to_a_report(demo):
    assert (demo / "derived/report.html").stat().st_size
    assert summary(demo)["status"] == "complete"
    assert summary(demo)["alignment"]["ecog"]["method"] == "trigger"
    assert "host-clock" not in {row["timed_by"] for row in events(demo)}
    assert headline(demo)["p_value"] < 0.05


def test_a_table_that_is_open_in_excel_leaves_the_results_as_they_were(demo, tmp_path):
    def results():
        return {file: file.read_bytes() for file in derived.iterdir() if file.is_file()}

    session = shutil.copytree(demo, tmp_path / "session")
    derived = session / "derived"
    decide_trial(Session(session), "b01-t001", False)
    before = results()
    # As Excel opens a file: others may read it, and nothing more.
    access = win32con.GENERIC_READ, win32con.FILE_SHARE_READ, None, win32con.OPEN_EXISTING
    excel = win32file.CreateFile(str(derived / "trials.csv"), *access, 0, None)
    try:
        refused = speechrig("analyze", session, status=1)
    finally:
        excel.close()
    assert "trials.csv is open in another program" in refused.stderr
    assert results() == before
    speechrig("analyze", session)
    assert results()[derived / "trials.csv"] != before[derived / "trials.csv"]


def stage_window():
    """Its handle, while it can be seen."""
    found = win32gui.FindWindow(None, "speechrig")
    return found if found and win32gui.IsWindowVisible(found) else None


def has_cues(folder):
    return (folder / "raw/events.jsonl").exists() and Session(folder).events(CueShown)


def test_training_has_a_window_beside_the_page(tmp_path):
    def progress():
        _, now = mailbox.current()
        assert not now.error
        return now

    mailbox, folder = Mailbox(tmp_path / "mailbox"), tmp_path / "session"
    setup = Setup(participant="T01", training=True, task="isolated-phonemes")
    mailbox.launch(Job(id="1", kind="start", folder=folder, setup=setup))
    try:
        wait_for(lambda: progress().step == "preflight", PATIENCE_S)
        mailbox.send(Request(action="begin"))
        wait_for(lambda: (status := progress().status) and status.waiting, PATIENCE_S)
        left, _, right, _ = win32gui.GetWindowRect(window := wait_for(stage_window, PATIENCE_S))
        assert right - left < ctypes.windll.user32.GetSystemMetrics(win32con.SM_CXSCREEN) / 2
        win32gui.PostMessage(window, win32con.WM_KEYDOWN, win32con.VK_SPACE, 0)
        wait_for(lambda: progress() and has_cues(folder), PATIENCE_S)
    finally:
        mailbox.send(Request(action="stop"))
    wait_for(lambda: progress().step == "done", PATIENCE_S)
    assert summary(folder)["status"] == "aborted"


CLOSED_MEANWHILE = """
import ctypes, os, sys, threading
from pathlib import Path
import devices
from runner.cli import main
from tests.lsl_outlet import wait_for

def close_the_window():
    log = Path(sys.argv[-1], "raw/events.jsonl")
    wait_for(lambda: log.exists() and b'"trial-end"' in log.read_bytes(), 300)
    attached = ctypes.windll.kernel32.GetConsoleProcessList((ctypes.c_uint * 9)(), 9)
    print(f"Attached: {attached}.", flush=True)
    ctypes.windll.kernel32.CtrlRoutine(2)  # what Windows calls, before it ends the process
    os._exit(0)

threading.Thread(target=close_the_window, daemon=True).start()
main()
"""


def test_closing_the_terminal_ends_the_session_in_order(tmp_path):
    done = subprocess.run(
        [sys.executable, "-c", CLOSED_MEANWHILE, "demo", "--headless", "--out", tmp_path / "s"],
        stdin=subprocess.DEVNULL,
        capture_output=True,
        creationflags=subprocess.CREATE_NO_WINDOW,
    )
    launchers = sys.prefix != sys.base_prefix
    assert f"Attached: {1 + launchers}.".encode() in done.stdout, done.stderr
    session = Session(tmp_path / "s")
    assert [ended.status for ended in session.events(Ended)] == ["aborted"]
    assert not verify_session(session)
