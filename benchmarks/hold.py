"""One whole session, with audio, the console open and the live decoder on, up to its report.

An hour of 256 channels at 2 kHz needs 9 GB of free disk. With `--hog`, other programs take every
core and the disk for as long as cues are shown.
"""

import argparse
import contextlib
import json
import multiprocessing
import os
import tempfile
import time
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import psutil
from playwright.sync_api import CDPSession

from benchmarks import live_session
from benchmarks.console_browser import ConsoleProcess, chromium
from devices.virtual.settings import BedsideSettings
from devices.virtual.truth import Truth
from sessions.events import Predicted
from sessions.session import Session

CUE_S, GAP_S = 1.0, 2.0
_LOOK_S, _MEASURE_S = 0.1, 5.0
_HOG_BLOCK_BYTES, _HOG_BLOCKS = 64 << 20, 32


class Usage:
    """Of each process, and of the page, every few seconds."""

    def __init__(self, console: ConsoleProcess, page: CDPSession) -> None:
        self._page = page
        page.send("Performance.enable")
        own = psutil.Process(console.process.pid)
        (engine,) = own.children()
        self._processes = {"console": [own], "engine": [engine]}
        for child in engine.children():
            mapped = " ".join(part.path for part in child.memory_maps())
            if "libGL" in mapped:
                self._processes["stage"] = [child]
            elif any(
                file.mode != "r" and file.path.endswith(".bin") for file in child.open_files()
            ):
                self._processes["recorder"] = [child]
            elif "scipy" in mapped:
                self._processes["live decoder"] = [child]
        descendants = psutil.Process().children(recursive=True)
        self._processes["Chromium"] = [p for p in descendants if p.name().startswith("chrom")]
        self._sizes: dict[str, list[float]] = defaultdict(list)
        self._cpu_s: dict[str, list[tuple[float, float]]] = defaultdict(list)
        self._due_s = 0.0

    def observe(self) -> None:
        if time.monotonic() < self._due_s:
            return
        self._due_s = time.monotonic() + _MEASURE_S
        for name, members in self._processes.items():
            own_mb = cpu_s = 0.0
            for process in members:
                with contextlib.suppress(psutil.Error):
                    # Without the pages of files, which the system takes back as it pleases.
                    memory = process.memory_info()
                    own_mb += (memory.rss - getattr(memory, "shared", 0)) / 1e6
                    cpu_s += sum(process.cpu_times()[:2])
            self._sizes[f"{name} (MB)"].append(own_mb)
            self._cpu_s[f"{name} (MB)"].append((time.monotonic(), cpu_s))
        page = {m["name"]: m["value"] for m in self._page.send("Performance.getMetrics")["metrics"]}
        self._sizes["the page's heap (MB)"].append(page["JSHeapUsedSize"] / 1e6)
        self._sizes["the page's nodes"].append(page["Nodes"])

    def print(self) -> None:
        print("\n| Least to most, by fifth of the session | 1 | 2 | 3 | 4 | 5 | Cores |")
        print("|---|---|---|---|---|---|---|")
        for name, sizes in self._sizes.items():
            spans = (f"{own.min():.0f}–{own.max():.0f}" for own in np.array_split(sizes, 5))
            wall_s, cpu_s = np.ptp(self._cpu_s.get(name, [(0, 0)]), axis=0)
            print(f"| {name} | {' | '.join(spans)} | {f'{cpu_s / wall_s:.2f}' if wall_s else ''} |")


def _spin() -> None:
    while True:
        pass


def _write(path: Path) -> None:
    block = os.urandom(_HOG_BLOCK_BYTES)
    with path.open("wb", buffering=0) as file:
        while True:
            file.seek(0)
            for _ in range(_HOG_BLOCKS):
                file.write(block)
                os.fsync(file.fileno())


@contextlib.contextmanager
def hog(folder: Path) -> Iterator[None]:
    spawn = multiprocessing.get_context("spawn")
    processes = [spawn.Process(target=_spin, daemon=True) for _ in range(os.cpu_count() or 2)]
    processes.append(spawn.Process(target=_write, args=(folder / "hog",), daemon=True))
    for process in processes:
        process.start()
    try:
        yield
    finally:
        for process in processes:
            process.kill()
            process.join()


def run(home: Path, bedside: BedsideSettings, minutes: float, hogged: bool) -> None:
    repeats = max(round(minutes * 60 / (CUE_S + GAP_S) / live_session.CLASSES), 1)
    settings = {"repeats": repeats, "cue_s": CUE_S, "gap_s": GAP_S, "gap_jitter": 0}
    usage, last_trial_s, verdict_s = None, 0.0, 0.0
    with (
        live_session.console_at_bedside(home, bedside) as console,
        chromium() as browser,
        contextlib.ExitStack() as load,
    ):
        page = live_session.start(console, browser, settings)
        for progress in live_session.follow(console, _LOOK_S):
            if progress.status and progress.status.phase == "cues":
                if usage is None:
                    usage = Usage(console, browser.new_cdp_session(page))
                    load.enter_context(hog(home) if hogged else contextlib.nullcontext())
                last_trial_s = time.monotonic()
                usage.observe()
            elif progress.step == "analysing" and not verdict_s:
                load.close()
                page.wait_for_selector("#headlines p", timeout=0)
                verdict_s = time.monotonic()
        report_s = time.monotonic()
    (folder,) = console.root.glob("*/*")
    session = Session(folder)
    live_session.print_timing(session, lambda _: "open")
    live_session.print_recording(session, Truth(home / live_session.TRUTH, folder))
    assert usage
    usage.print()
    print(f"\nLive predictions: {len(session.events(Predicted))}")
    print(f"From the last trial to the verdict: {verdict_s - last_trial_s:.1f} s")
    print(f"From the last trial to the report: {report_s - last_trial_s:.1f} s")
    for warning in json.loads((session.derived / "summary.json").read_bytes())["warnings"]:
        print(f"Warning, {warning['code']}: {warning['message']}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--minutes", type=float, default=60.0)
    parser.add_argument("--channels", type=int, default=256)
    parser.add_argument("--hog", action="store_true", help="take the cores and the disk meanwhile")
    parser.add_argument("--keep", type=Path, metavar="DIR", help="a new folder for the session")
    options = parser.parse_args()
    bedside = BedsideSettings(seed=1, channels=options.channels, rate_hz=2000.0)
    with tempfile.TemporaryDirectory() as scratch:
        home = options.keep or Path(scratch)
        home.mkdir(parents=True, exist_ok=True)
        run(home.absolute(), bedside, options.minutes, options.hog)


if __name__ == "__main__":
    main()
