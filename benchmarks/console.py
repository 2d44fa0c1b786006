"""Whether an open console worsens cue timing or loses samples, with 256 channels at 2 kHz.

One session runs on the virtual bedside. In turns, Chromium shows its run screen or has no page
open. A cue's error is its flip against the plan, counted from the cue before it. With
`--minutes`, the page stays open for one long session, whose memory and alignment are reported.
"""

import argparse
import contextlib
import itertools
import json
import tempfile
import time
import uuid
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import psutil
from playwright.sync_api import BrowserContext, Page

from benchmarks.console_browser import ConsoleProcess, chromium
from devices.virtual.settings import BedsideSettings
from devices.virtual.truth import Truth
from runner.console.job import Progress, Request
from runner.console.mailbox import Mailbox
from runner.live.screen import virtual_screen
from runner.virtual.bedside import virtual_bedside
from sessions.events import Alarm, CueShown, Paused, TrialEnded
from sessions.events_table import read_events
from sessions.session import Session

BEDSIDE = BedsideSettings(seed=1, channels=256, rate_hz=2000.0)
CUE_S = GAP_S = 0.8
CLASSES = 5
TURN_TRIALS = 10
SETTLING_TRIALS = 2
"""At the start of a turn, while the page loads or closes. They are reported apart."""


Memory = dict[str, list[float]]
"""Megabytes by process, about once a second."""


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--minutes", type=float, help="one long session with the console open")
    parser.add_argument("--turns", type=int, default=8, help="of 16 s, half of them open")
    given = parser.parse_known_args()[0]
    in_turns = given.minutes is None
    trials = given.turns * TURN_TRIALS if in_turns else given.minutes * 60 / (CUE_S + GAP_S)
    with tempfile.TemporaryDirectory() as scratch:
        home = Path(scratch)
        with _console(home) as console, chromium() as browser:
            memory_mb = _run(console, browser, max(round(trials / CLASSES), 1), in_turns)
        (folder,) = console.root.glob("*/*")
        session, truth = Session(folder), Truth(home / "truth", folder)
        _print_timing(session, truth, in_turns)
        _print_memory(memory_mb)
        _print_alignment(session, truth)


@contextlib.contextmanager
def _console(home: Path) -> Iterator[ConsoleProcess]:
    markers = f"speechrig-{uuid.uuid4().hex[:12]}"
    with (
        virtual_screen() as screen,
        virtual_bedside(BEDSIDE, markers, screen.framebuffer, home / "truth") as bedside,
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


def _is_open(trial: int) -> bool:
    """Open, closed, closed, open: a trend in the computer's load favours neither."""
    return trial // TURN_TRIALS % 4 in (0, 3)


def _run(console: ConsoleProcess, browser: BrowserContext, repeats: int, in_turns: bool) -> Memory:
    page: Page | None = _start(console, browser, repeats)
    mailbox = Mailbox(console.mailbox)
    memory_mb: Memory = defaultdict(list)
    processes: dict[str, psutil.Process] = {}
    while (progress := mailbox.get(Progress)) and progress.step != "done":
        if progress.step == "recording" and (status := progress.status):
            if status.waiting and not status.alarms:
                mailbox.send(Request(action="resume"))
            wants_page = not in_turns or _is_open(status.trials_done)
            if wants_page and not page:
                page = browser.new_page()
                page.goto(console.address)
            elif page and not wants_page:
                page.close()
                page = None
            if status.phase == "cues":
                processes = processes or _processes(console)
                _observe(processes, memory_mb)
        time.sleep(1.0)
    if not progress or progress.error:
        raise SystemExit(progress.error if progress else "The session did not start.")
    return memory_mb


def _start(console: ConsoleProcess, browser: BrowserContext, repeats: int) -> Page:
    page = browser.new_page()
    page.goto(console.address)
    page.select_option("#task", "isolated-phonemes")
    page.wait_for_selector("#setting-band_low_hz", state="attached")
    page.wait_for_selector("#plan >> text=isolated-phonemes")
    settings = {"repeats": repeats, "cue_s": CUE_S, "gap_s": GAP_S, "gap_jitter": 0}
    for name, value in settings.items():
        page.fill(f"#setting-{name}", str(value))
    page.fill("#participant", "BENCH")
    page.click("#start")
    page.wait_for_selector("#check-again:enabled:visible, #problem:visible")
    if not page.is_visible("#begin:enabled"):
        raise SystemExit(page.inner_text("#problem-text") or page.inner_text("#checks"))
    page.click("#begin")
    return page


def _processes(console: ConsoleProcess) -> dict[str, psutil.Process]:
    own = psutil.Process(console.process.pid)
    (engine,) = own.children()
    found = {"console": own, "engine": engine}
    for child in engine.children():
        if any(file.path.endswith("samples.bin") for file in child.open_files()):
            found["recorder"] = child
        elif any("libGL" in mapped.path for mapped in child.memory_maps()):
            found["stage"] = child
    return found


def _observe(processes: dict[str, psutil.Process], memory_mb: Memory) -> None:
    with contextlib.suppress(psutil.Error):
        tabs = [p for p in psutil.Process().children(True) if p.name().startswith("chrom")]
        for name, members in ({k: [p] for k, p in processes.items()} | {"Chromium": tabs}).items():
            memory_mb[name].append(sum(p.memory_info().rss for p in members) / 1e6)


def _print_timing(session: Session, truth: Truth, in_turns: bool) -> None:
    def condition(trial: int) -> str:
        if not in_turns:
            return "open"
        turned = _is_open(trial) != _is_open(max(trial - SETTLING_TRIALS, 0))
        return "opening or closing" if turned else "open" if _is_open(trial) else "closed"

    trials = session.manifest.blocks[0].trials
    pauses_s = [pause.host_s for pause in session.events(Paused)]
    late_ms: dict[str, list[float]] = defaultdict(list)
    for before, cue in itertools.pairwise(session.events(CueShown)):
        if not any(before.host_s < pause_s < cue.host_s for pause_s in pauses_s):
            planned_s = trials[before.trial].cues[before.cue].duration_s
            late_ms[condition(cue.trial)].append(1e3 * abs(cue.host_s - before.host_s - planned_s))
    ends = session.events(TrialEnded)
    print("| Console | Cues | Error, median (ms) | 95th percentile | Worst | Dropped frames |")
    print("|---|---|---|---|---|---|")
    for name, errors_ms in late_ms.items():
        median, high, worst = np.percentile(errors_ms, [50, 95, 100])
        dropped = sum(end.dropped_frames for end in ends if condition(end.trial) == name)
        print(
            f"| {name} | {len(errors_ms)} | {median:.2f} | {high:.2f} | {worst:.2f} | {dropped} |"
        )
    print("\n| Stream | Channels | Samples | Lost or doubled | Alarms |\n|---|---|---|---|---|")
    for name, stream in session.streams.items():
        lost = sum(abs(missing) for _, missing in truth.gaps(name))
        alarms = sum(a.source == name and not a.cleared for a in session.events(Alarm))
        print(f"| {name} | {len(stream.channel_names)} | {stream.samples} | {lost} | {alarms} |")


def _print_alignment(session: Session, truth: Truth) -> None:
    # A starved virtual patient can miss a marker, and the truth then lacks that trial.
    true_cues = {f"b{cue.block + 1:02}-t{cue.trial + 1:03}": cue for cue in truth.trials}
    rows = read_events(session.derived)
    errors = [
        abs(row.sample - true)
        for row in rows
        if row.sample is not None
        and (cue := true_cues.get(row.trial))
        and (true := cue.trigger_sample if row.timed_by == "trigger" else cue.light_sample)
    ]
    print("\n| Trials | Compared with the truth | Error, median (samples) | Worst |")
    print("|---|---|---|---|")
    print(f"| {len(rows)} | {len(errors)} | {np.median(errors):g} | {max(errors)} |")


def _print_memory(memory_mb: Memory) -> None:
    print("\n| Peak memory (MB), by fifth of the session | 1 | 2 | 3 | 4 | 5 |")
    print("|---|---|---|---|---|---|")
    for name, sizes_mb in memory_mb.items():
        peaks = (f"{fifth.max():.0f}" for fifth in np.array_split(np.array(sizes_mb), 5))
        print(f"| {name} | {' | '.join(peaks)} |")


if __name__ == "__main__":
    main()
