"""One whole session, as an operator runs it. Each screen's picture is left in `tmp_path`."""

import contextlib
import re

import numpy as np
import psutil
import pytest
from playwright.sync_api import expect

from benchmarks.console_browser import PATIENCE_MS, ConsoleProcess, chromium
from sessions.edits import read_trial_decisions
from sessions.events import MarkedBad, Noted, Started
from sessions.session import Session
from sessions.verify import verify_session
from tests.command_line import summary
from tests.lsl_outlet import wait_for
from tests.runner.live.engine.bench import PATIENCE_S, have_ended, shown, stage_of

pytestmark = [pytest.mark.live, pytest.mark.timeout(900)]

MARKUP = "<img src=x onerror=alert(1)> & co"
PLAN = """
[[blocks]]
paradigm = "isolated-phonemes"
settings = { repeats = 3, cue_s = 1.0, gap_s = 0.6 }
[[blocks]]
paradigm = "isolated-phonemes"
settings = { repeats = 2, cue_s = 1.0, gap_s = 0.6 }
"""
NOTE_BEEPS = """
const start = OscillatorNode.prototype.start;
OscillatorNode.prototype.start = function (when) {
  document.documentElement.dataset.beeped = this.context.state === "running";
  start.call(this, when);
};
"""
expect.set_options(timeout=PATIENCE_MS)


class Visit:
    def __init__(self, browser, home, cleanup):
        self.browser, self.home, self.cleanup = browser, home, cleanup
        self.complaints = []
        self.start_console()

    def start_console(self):
        self.console = ConsoleProcess(self.home)
        self.cleanup.callback(self.console.close)
        self.page = self.open_tab()

    def open_tab(self):
        page = self.browser.new_page()
        page.on("pageerror", lambda error: self.complaints.append(error))
        page.on("dialog", lambda dialog: self.complaints.append(dialog.message))
        page.on("console", lambda m: "Policy" in m.text and self.complaints.append(m.text))
        page.add_init_script(NOTE_BEEPS)
        page.goto(self.console.address)
        return page

    @property
    def folder(self):
        (only,) = self.console.root.glob("*/*")
        return only

    def sees(self, selector, text):
        expect(self.page.locator(selector)).to_contain_text(text)
        expect(self.page.locator(selector)).to_be_visible()

    def picture(self, name):
        self.page.screenshot(path=self.home / f"{name}.png")

    def pause(self):
        self.page.dblclick("#pause")
        self.sees("#phase", "Paused")

    def go_on_until(self, trials):
        """On a loaded computer, a late stream can hold the cues."""
        while len(shown(self.folder)) < trials:
            if self.page.is_enabled("#resume"):
                self.page.keyboard.press("Space")
            self.page.wait_for_timeout(400)


def end(processes):
    for process in processes:
        with contextlib.suppress(psutil.Error):
            process.kill()


def set_up(visit):
    page, home = visit.page, visit.home
    page.select_option("#task", "isolated-phonemes")
    visit.sees("#duration-note", "150 trials")
    page.fill("#participant", "../P01")
    page.fill("#setting-repeats", "many")
    visit.sees("[data-error=participant]", "cannot be used")
    visit.sees('[data-error="settings.repeats"]', "integer")
    visit.picture("1-mistakes")
    page.fill("#participant", "P01")
    page.click("#preset-demo")
    visit.sees("#duration-note", "45 trials")
    (home / "montage.csv").write_text("name\n" + "".join(f"G{n}\n" for n in range(1, 33)))
    page.fill("#montage", str(home / "montage.csv"))
    page.click("#setup-contacts [aria-label=G1]")
    visit.picture("1-set-up")
    (home / "plan.toml").write_text(PLAN)
    page.select_option("#task", "")
    page.fill("#task-file", str(home / "plan.toml"))
    visit.sees("#duration-note", "25 trials")
    page.dblclick("#start")


def accept_preflight(visit):
    expect(visit.page.locator("#check-again")).to_be_enabled()
    visit.picture("2-preflight")
    assert not visit.page.locator("#checks .error").count(), visit.page.inner_text("#checks")
    visit.page.dblclick("#begin")
    visit.sees("#phase", "instructions")


def use_the_controls(visit):
    page = visit.page
    visit.picture("3-instructions")
    visit.go_on_until(2)
    visit.pause()
    page.keyboard.press("n")
    page.keyboard.type(MARKUP + "\n")
    visit.sees("#history", MARKUP)
    page.keyboard.press("b")
    visit.sees("#history", "marked bad")

    other = visit.open_tab()
    expect(other.locator("#history")).to_contain_text(MARKUP)
    visit.go_on_until(len(shown(visit.folder)) + 1)
    page.keyboard.press("Escape")
    visit.sees("#question", "Stop the session?")
    page.click("#clinical")
    for tab in (page, other):
        expect(tab.locator("#phase")).to_contain_text("Clinical event")
        expect(tab.locator("#screen-picture")).to_be_hidden()
    other.close()
    visit.picture("3-clinical")
    page.reload()
    visit.sees("#phase", "Clinical event")
    visit.go_on_until(len(shown(visit.folder)) + 1)


def kill_the_console(visit):
    visit.console.process.kill()
    visit.sees("#alarm", "does not answer")
    visit.page.close()
    mic = visit.folder / "raw/mic/samples.bin"
    size = mic.stat().st_size
    wait_for(lambda: mic.stat().st_size > size, PATIENCE_S)
    visit.start_console()
    visit.sees("#who", "P01")


def watch_and_stop(visit, job):
    page = visit.page
    visit.go_on_until(14)
    visit.sees("#mean-title", re.compile(r"of ([3-9]|1\d) speech"))
    visit.sees("#level-text", "dB")
    expect(page.locator("#screen-picture")).to_have_js_property("naturalWidth", 640)
    visit.picture("3-run")
    visit.go_on_until(15)
    visit.sees("#block", "Block 2 of 2")
    visit.sees("#so-far", "isolated-phonemes:")
    visit.picture("3-between-blocks")

    visit.go_on_until(16)
    visit.pause()
    stage_of(job.pid).kill()
    visit.sees("#alarm", "screen closed")
    expect(page.locator("#alarm")).to_have_class("sounding")
    expect(page.locator("#unmute")).to_be_hidden()
    expect(page.locator("html")).to_have_attribute("data-beeped", "true")
    expect(page.locator("#ignore")).to_be_hidden()
    visit.picture("3-alarm")
    page.keyboard.press("Escape")
    page.keyboard.press("Enter")
    visit.sees("#alarm", "The recording has stopped")
    page.click("#silence")
    visit.sees("#headlines", "Isolated phonemes")
    expect(page.locator("#report")).to_be_visible()
    assert summary(visit.folder)["status"] == "interrupted"


def resume_to_the_end(visit):
    page = visit.page
    page.click("text=Past sessions")
    visit.sees("#session-rows", "Interrupted")
    visit.picture("5-past-sessions")
    page.click("#session-rows >> text=Resume")
    accept_preflight(visit)
    visit.go_on_until(25)
    visit.sees("#session-title", "P01: complete")
    visit.sees("#headlines", "Isolated phonemes")
    expect(page.frame_locator("#report").locator("body")).to_contain_text(MARKUP)
    visit.picture("4-report")


def review_and_copy(visit):
    page = visit.page
    page.click("#show-review")
    page.check("#all-trials")
    page.click("#trials >> text=/b02-t0.. [ua]/")
    visit.sees("#trial-title", re.compile("Asked for: [ua]"))
    page.click("#listen")
    expect(page.locator("#sound")).to_have_js_property("readyState", 4)
    visit.picture("4-review")
    page.keyboard.press("x")
    visit.sees("#edited", "analyse again")
    page.click("#analyze")
    wait_for(lambda: "rejected" in summary(visit.folder)["trials"]["left_out"], PATIENCE_S)
    (visit.home / "disk").mkdir()
    page.fill("#destination", str(visit.home / "disk"))
    page.click("#copy")
    visit.sees("#session-message", "checksum matches")
    visit.picture("4-copied")


def test_a_session_from_set_up_to_its_copy_survives_the_console_and_the_browser(tmp_path):
    with chromium() as browser, contextlib.ExitStack() as cleanup:
        visit = Visit(browser, tmp_path, cleanup)
        set_up(visit)
        visit.page.click("#preflight-contacts [aria-label=G2]")
        expect(visit.page.locator("#preflight-contacts [aria-pressed=true]")).to_have_count(1)
        accept_preflight(visit)
        processes = visit.console.descendants()
        (job,) = psutil.Process(visit.console.process.pid).children()
        cleanup.callback(end, [job])
        use_the_controls(visit)
        kill_the_console(visit)
        watch_and_stop(visit, job)
        wait_for(lambda: have_ended(processes), PATIENCE_S)
        first_part = Session(visit.folder).stream("ecog")
        counter = first_part.data[:, first_part.channel_names.index("COUNTER")]
        assert set(np.diff(counter)) == {1}
        resume_to_the_end(visit)
        review_and_copy(visit)
        assert not visit.complaints

    session = Session(visit.folder)
    assert shown(visit.folder) == [(0, n) for n in range(15)] + [(1, n) for n in range(10)]
    assert len(session.events(Started)) == 2
    assert [(n.text, n.clinical) for n in session.events(Noted)] == [(MARKUP, False), ("", True)]
    assert len(session.events(MarkedBad)) == 1
    assert {"G1", "G2"} <= summary(visit.folder)["channels_left_out"]["ecog"].keys()
    assert list(read_trial_decisions(session).values()) == [False]
    assert not verify_session(Session(tmp_path / "disk/P01" / visit.folder.name))
    assert not (visit.console.mailbox / "errors.log").read_text().count("Traceback")
