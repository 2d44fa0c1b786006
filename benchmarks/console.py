"""Whether an open console worsens cue timing or loses samples, with 256 channels at 2 kHz.

One session runs on the virtual bedside. In turns, Chromium shows its run screen or has no page.
"""

import argparse
import tempfile
from pathlib import Path

from playwright.sync_api import Page

from benchmarks import live_session
from benchmarks.console_browser import chromium
from devices.virtual.settings import BedsideSettings
from devices.virtual.truth import Truth
from sessions.session import Session

BEDSIDE = BedsideSettings(seed=1, channels=256, rate_hz=2000.0)
TURN_TRIALS = 10
SETTLING_TRIALS = 2
"""At the start of a turn, while the page loads or closes. They are reported apart."""


def is_open(trial: int) -> bool:
    """Open, closed, closed, open: a trend in the computer's load favours neither."""
    return trial // TURN_TRIALS % 4 in (0, 3)


def condition(trial: int) -> str:
    if is_open(trial) != is_open(max(trial - SETTLING_TRIALS, 0)):
        return "opening or closing"
    return "open" if is_open(trial) else "closed"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--turns", type=int, default=8, help="of 16 s, half of them open")
    repeats = parser.parse_args().turns * TURN_TRIALS // live_session.CLASSES
    settings = {"repeats": repeats, "cue_s": 0.8, "gap_s": 0.8, "gap_jitter": 0}
    with tempfile.TemporaryDirectory() as scratch:
        home = Path(scratch)
        with live_session.console_at_bedside(home, BEDSIDE) as console, chromium() as browser:
            page: Page | None = live_session.start(console, browser, settings)
            for progress in live_session.follow(console):
                wants_page = progress.status and is_open(progress.status.trials_done)
                if wants_page and not page:
                    page = browser.new_page()
                    page.goto(console.address)
                elif page and not wants_page:
                    page.close()
                    page = None
        (folder,) = console.root.glob("*/*")
        live_session.print_timing(Session(folder), condition)
        live_session.print_recording(Session(folder), Truth(home / live_session.TRUTH, folder))


if __name__ == "__main__":
    main()
