"""`speechrig analyze` on full-length simulated sessions, from the raw data to the report.

The grid has 128 channels at 2 kHz; vowel-cv wears the hybrid electrode. Each analysis runs in a
process of its own, with nothing cached, and with no limit on threads, as a user's would.
"""

import argparse
import os
import shutil
import subprocess
import sys
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from time import perf_counter, sleep
from typing import NamedTuple

import psutil

from devices.virtual.settings import BedsideSettings
from paradigms.blocks import make_blocks
from paradigms.catalog import find_paradigm
from runner.virtual.simulation import simulate_session
from sessions.folder import DERIVED
from sessions.session import open_session

NO_AUDIO = "no-audio"
"""isolated-phonemes with no microphone."""
PARADIGMS = (NO_AUDIO, "isolated-phonemes", "cvc-words", "rhyme-test", "scrolling-text", "vowel-cv")
DEPTHS = ("default", "full")
LONG_FACTOR = 10
SEED = 0


class Cost(NamedTuple):
    wall_s: float
    cpu_s: float
    peak_gb: float


def simulate(paradigm: str, factor: int, session: Path) -> None:
    found = find_paradigm("isolated-phonemes" if paradigm == NO_AUDIO else paradigm)
    repeats = factor * found.paradigm.settings.model_fields["repeats"].default
    bedside = BedsideSettings(
        seed=SEED,
        channels=128,
        rate_hz=2000.0,
        electrodes=found.paradigm.electrodes,
        microphone=paradigm != NO_AUDIO,
    )
    simulate_session(session, make_blocks(found, {"repeats": repeats}, SEED), SEED, bedside)


def measure(session: Path, depth: str) -> Cost:
    flags = ["--full"] if depth == "full" else []
    command = [sys.executable, "-m", "runner", "analyze", str(session), *flags]
    unusual = ("NUM_THREADS", "DONTWRITEBYTECODE")
    environment = {name: value for name, value in os.environ.items() if not name.endswith(unusual)}
    shutil.rmtree(session / DERIVED, ignore_errors=True)
    start_s, cpu_s, peak_bytes = perf_counter(), 0.0, 0
    process = psutil.Popen(command, stdout=subprocess.DEVNULL, env=environment)
    while process.poll() is None:
        with suppress(psutil.Error):
            cpu_s = sum(process.cpu_times()[:4])
            peak_bytes = max(peak_bytes, process.memory_info().rss)
        sleep(0.05)
    if process.returncode:
        raise subprocess.CalledProcessError(process.returncode, command)
    return Cost(perf_counter() - start_s, cpu_s, peak_bytes / 1e9)


def print_rows(paradigm: str, factor: int, depths: Sequence[str], folder: Path) -> None:
    session = folder / (paradigm if factor == 1 else f"{paradigm}-long")
    if not session.exists():
        simulate(paradigm, factor, session)
    recording_s = max(s.samples / s.rate_hz for s in open_session(session).streams.values())
    for depth in depths:
        cost = measure(session, depth)
        print(
            f"| {paradigm} | {recording_s:.0f} | {depth} | {cost.wall_s:.1f} "
            f"| {cost.wall_s / recording_s:.1%} "
            f"| {cost.cpu_s:.1f} | {cost.peak_gb:.2f} |",
            flush=True,
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--paradigm", choices=PARADIGMS, action="append")
    parser.add_argument("--depth", choices=DEPTHS, action="append")
    parser.add_argument("--keep", type=Path, metavar="DIR", help="keep the sessions, to use again")
    parser.add_argument(
        "--long", action="store_true", help=f"add sessions {LONG_FACTOR} times the usual length"
    )
    options = parser.parse_args()
    print("| Paradigm | Recording (s) | Depth | Wall (s) | Share | CPU (s) | Peak (GB) |")
    print("|---|---|---|---|---|---|---|")
    for paradigm in options.paradigm or PARADIGMS:
        for factor in (1, LONG_FACTOR) if options.long else (1,):
            with TemporaryDirectory() as scratch:
                depths = options.depth or DEPTHS
                print_rows(paradigm, factor, depths, options.keep or Path(scratch))


if __name__ == "__main__":
    main()
