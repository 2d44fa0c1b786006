"""A training session that gives feedback and stops by itself. Its pictures go to `tmp_path`."""

import contextlib
import re
from collections import Counter

import pytest
from playwright.sync_api import expect

from benchmarks.console_browser import PATIENCE_MS, ConsoleProcess, chromium
from sessions.events import FeedbackShown, TrialEnded
from sessions.session import Session
from tests.command_line import headline, warning_codes

pytestmark = [pytest.mark.live, pytest.mark.timeout(900)]

SETTINGS = {"repeats": "20", "cue_s": "1", "gap_s": "1", "gap_jitter": "0"}
expect.set_options(timeout=PATIENCE_MS)


def test_a_training_session_gives_feedback_and_stops_by_itself(tmp_path):
    with chromium() as browser, contextlib.closing(ConsoleProcess(tmp_path)) as console:
        page, errors = browser.new_page(), []
        page.on("pageerror", lambda error: errors.append(error))
        page.add_init_script("Math.random = () => 1.5e-6")  # which makes the seed 1
        page.goto(console.address)
        page.select_option("#task", "isolated-phonemes")
        page.fill("#participant", "P01")
        for name, value in SETTINGS.items():
            page.fill(f"#setting-{name}", value)
        page.select_option("#setting-feedback", "true")
        page.select_option("#setting-stop_when_sure", "true")
        expect(page.locator("#duration-note")).to_contain_text("100 trials")
        page.screenshot(path=tmp_path / "set-up.png")
        page.click("#start")
        expect(page.locator("#check-again")).to_be_enabled()
        page.click("#begin")
        expect(page.locator("#phase")).to_contain_text("instructions")
        seen = set()
        while page.is_visible("#run"):
            if page.is_enabled("#resume"):  # on a loaded computer, a late stream can hold the cues
                page.keyboard.press("Space")
            seen |= {page.text_content(part) for part in ("#accuracy", "#raster-title", "#count")}
            if (verdict := page.text_content("#decoder-verdict")) not in seen:
                seen.add(verdict)
                page.screenshot(path=tmp_path / "run.png")
            page.wait_for_timeout(500)
        expect(page.locator("#session-title")).to_contain_text("P01: complete")
        expect(page.locator("#headlines")).to_contain_text("sequential")
        first_shown = page.text_content("#headlines")
        expect(page.locator("#report")).to_be_visible()
        assert page.text_content("#headlines") == first_shown
        page.screenshot(path=tmp_path / "report.png")
        assert not errors
        (folder,) = console.root.glob("*/*")

    for text in (r"\d+ of 1\d right.*95% interval", r"over 1\d speech trials", "evidence is in"):
        assert any(re.search(text, one) for one in seen)
    session = Session(folder)
    shown, trials = session.events(TrialEnded), session.manifest.blocks[0].trials
    (each,) = set(Counter(trials[end.trial].label for end in shown).values())
    assert 5 <= each < 20
    assert f"{len(shown)} of 100, {100 - len(shown)} skipped" in seen
    feedback = session.events(FeedbackShown)
    assert {end.trial for end in shown if end.completed} <= {own.trial for own in feedback}
    assert any(own.label for own in feedback)
    assert headline(folder)["sequential"]
    assert headline(folder)["p_value"] <= 0.05
    assert "stopped-early" in warning_codes(folder)
