"""A live session on the virtual bedside, run from the console in Chromium, and how it went."""

import contextlib
import itertools
import json
import time
import uuid
from collections import defaultdict
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
from playwright.sync_api import BrowserContext, Page

from benchmarks.console_browser import ConsoleProcess
from devices.virtual.settings import BedsideSettings
from devices.virtual.truth import Truth
from runner.console.job import Progress, Request
from runner.console.mailbox import Mailbox
from runner.live.screen import virtual_screen
from runner.virtual.bedside import virtual_bedside
from sessions.events import Alarm, CueShown, Paused, TrialEnded
from sessions.events_table import read_events
from sessions.session import Session

CLASSES = 5
TRUTH = "truth"


@contextlib.contextmanager
def console_at_bedside(home: Path, settings: BedsideSettings) -> Iterator[ConsoleProcess]:
    markers = f"speechrig-{uuid.uuid4().hex[:12]}"
    with (
        virtual_screen() as screen,
        virtual_bedside(settings, markers, screen.framebuffer, home / TRUTH) as bedside,
    ):
        table = bedside.rig.as_json() | {"marker_source_id": markers}
        lines = [f"{key} = {_toml(value)}\n" for key, value in table.items()]
        (home / "rig.toml").write_text("".join(lines), encoding="utf-8")
        with contextlib.closing(ConsoleProcess(home, "--rig", str(home / "rig.toml"))) as console:
            yield console


def _toml(value: Any) -> str:
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key} = {_toml(own)}" for key, own in value.items()) + "}"
    return json.dumps(value)


def start(console: ConsoleProcess, browser: BrowserContext, settings: dict[str, float]) -> Page:
    """Sets up `isolated-phonemes`, and passes the preflight."""
    page = browser.new_page()
    page.goto(console.address)
    page.select_option("#task", "isolated-phonemes")
    page.wait_for_selector("#setting-band_low_hz", state="attached")
    page.wait_for_selector("#plan >> text=isolated-phonemes")
    for name, value in settings.items():
        page.fill(f"#setting-{name}", str(value))
    page.fill("#participant", "BENCH")
    page.click("#start")
    page.wait_for_selector("#check-again:enabled:visible, #problem:visible")
    if not page.is_visible("#begin:enabled"):
        raise SystemExit(page.inner_text("#problem-text") or page.inner_text("#checks"))
    page.click("#begin")
    return page


def follow(console: ConsoleProcess, every_s: float = 1.0) -> Iterator[Progress]:
    """Until the report is made. Whenever the session waits, the operator goes on."""
    mailbox = Mailbox(console.mailbox)
    while (progress := mailbox.get(Progress)) and progress.step != "done":
        if (status := progress.status) and status.waiting and not status.alarms:
            mailbox.send(Request(action="resume"))
        yield progress
        time.sleep(every_s)
    if not progress or progress.error:
        raise SystemExit(progress.error if progress else "The session did not start.")


def cue_errors_ms(session: Session) -> Iterator[tuple[CueShown, float]]:
    """A cue's error is its flip against the plan, counted from the cue before it."""
    pauses_s = [pause.host_s for pause in session.events(Paused)]
    for before, cue in itertools.pairwise(session.events(CueShown)):
        is_paused = any(before.host_s < pause_s < cue.host_s for pause_s in pauses_s)
        if before.block == cue.block and not is_paused:
            planned = session.manifest.blocks[before.block].trials[before.trial].cues[before.cue]
            yield cue, 1e3 * abs(cue.host_s - before.host_s - planned.duration_s)


def print_timing(session: Session, condition: Callable[[int], str]) -> None:
    late_ms: dict[str, list[float]] = defaultdict(list)
    for cue, error_ms in cue_errors_ms(session):
        late_ms[condition(cue.trial)].append(error_ms)
    ends = session.events(TrialEnded)
    print("| Console | Cues | Error, median (ms) | 95th percentile | Worst | Dropped frames |")
    print("|---|---|---|---|---|---|")
    for name, errors_ms in late_ms.items():
        median, high, worst = np.percentile(errors_ms, [50, 95, 100])
        dropped = sum(end.dropped_frames for end in ends if condition(end.trial) == name)
        print(
            f"| {name} | {len(errors_ms)} | {median:.2f} | {high:.2f} | {worst:.2f} | {dropped} |"
        )


def print_recording(session: Session, truth: Truth) -> None:
    print("\n| Stream | Channels | Samples | Lost or doubled |\n|---|---|---|---|")
    for name, stream in session.streams.items():
        lost = sum(abs(missing) for _, missing in truth.gaps(name))
        print(f"| {name} | {len(stream.channel_names)} | {stream.samples} | {lost} |")
    alarms = [alarm.message for alarm in session.events(Alarm) if not alarm.cleared]
    print(f"\nAlarms: {len(alarms)}", *alarms, sep="\n")

    # A cue's onset is its light, whatever it was timed by.
    lights = {f"b{cue.block + 1:02}-t{cue.trial + 1:03}": cue.light_sample for cue in truth.trials}
    errors: dict[str, list[float]] = defaultdict(list)
    for row in read_events(session.derived):
        true = lights.get(row.trial)
        known = row.sample is not None and true is not None
        errors[str(row.timed_by)].append(abs((row.sample or 0) - (true or 0)) if known else np.nan)
    print("\n| Timed by | Trials | With a true onset | Over 1 sample off | Worst (samples) |")
    print("|---|---|---|---|---|")
    for evidence, own in errors.items():
        off = np.array(own)[np.isfinite(own)]
        print(f"| {evidence} | {len(own)} | {len(off)} | {sum(off > 1)} | {off.max(initial=0):g} |")
