"""`speechrig analyze` on full-length simulated sessions of the word tasks, at 128 channels, 2 kHz.

Each analysis runs in a process of its own, from the raw data to the report.
"""

import argparse
import subprocess
import sys
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from time import perf_counter, sleep

import psutil

from devices.virtual.settings import BedsideSettings
from paradigms.blocks import blocks_for
from runner.simulation import simulate_session
from sessions.session import open_session

PARADIGMS = ("cvc-words", "rhyme-test", "scrolling-text")
DEPTHS = ("default", "full")


def _measure(session: Path, depth: str) -> tuple[float, float, float]:
    """Wall seconds, CPU seconds, and the peak of resident gigabytes."""
    flags = ["--full"] if depth == "full" else []
    command = [sys.executable, "-m", "runner", "analyze", str(session), *flags]
    start_s, cpu_s, peak_bytes = perf_counter(), 0.0, 0
    process = psutil.Popen(command, stdout=subprocess.DEVNULL)
    while process.poll() is None:
        with suppress(psutil.Error):
            cpu_s = sum(process.cpu_times()[:4])
            family = [process, *process.children(recursive=True)]
            peak_bytes = max(peak_bytes, sum(member.memory_info().rss for member in family))
        sleep(0.1)
    if process.returncode:
        raise subprocess.CalledProcessError(process.returncode, command)
    return perf_counter() - start_s, cpu_s, peak_bytes / 1e9


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--paradigm", choices=PARADIGMS, action="append")
    parser.add_argument("--depth", choices=DEPTHS, action="append")
    parser.add_argument("--keep", type=Path, metavar="DIR", help="keep the sessions, to use again")
    options = parser.parse_args()
    print("| Paradigm | Recording (s) | Depth | Wall (s) | CPU (s) | CPU / recording | Peak (GB) |")
    print("|---|---|---|---|---|---|---|")
    for paradigm in options.paradigm or PARADIGMS:
        with TemporaryDirectory() as scratch:
            session = (options.keep or Path(scratch)) / paradigm
            if not session.exists():
                bedside = BedsideSettings(seed=0, channels=128, rate_hz=2000.0)
                simulate_session(session, blocks_for(paradigm, {}, 0), 0, bedside)
            recording_s = open_session(session).stream("ecog").samples / 2000
            for depth in options.depth or DEPTHS:
                wall_s, cpu_s, peak_gb = _measure(session, depth)
                print(
                    f"| {paradigm} | {recording_s:.0f} | {depth} | {wall_s:.0f} | {cpu_s:.0f} "
                    f"| {cpu_s / recording_s:.1%} | {peak_gb:.2f} |",
                    flush=True,
                )


if __name__ == "__main__":
    main()
