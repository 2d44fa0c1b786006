"""The CPU time of the default analysis, as a share of the recording's duration."""

import itertools
import sys
import tempfile
import time
from collections import defaultdict
from pathlib import Path

from devices.virtual.settings import BedsideSettings
from paradigms.blocks import make_blocks
from paradigms.catalog import find_paradigm, paradigm_names
from runner.analysis.pipeline import analyze_session
from runner.simulation import simulate_session
from sessions.session import open_session

SEED = 1
COLUMNS = {
    "Verify": "Reading",
    "Align": "Aligning",
    "Speech": "Finding",
    "Channels": "Checking",
    "Decode": "Decoding",
    "Report": "Drawing",
}


def cpu_seconds_by_step(folder: Path) -> dict[str, float]:
    """By the first word of each step's name."""
    marks: list[tuple[str, float]] = []
    findings = analyze_session(
        folder, progress=lambda step, _: marks.append((step.split()[0], time.process_time()))
    )
    if findings.failures:
        raise RuntimeError(findings.failures[0].sentence)
    spent_s: dict[str, float] = defaultdict(float)
    for (step, start_s), (_, stop_s) in itertools.pairwise([*marks, ("", time.process_time())]):
        spent_s[step] += stop_s - start_s
    return spent_s


def main() -> None:
    print(f"| Paradigm | Recording (s) | {' | '.join(COLUMNS)} | All (CPU s) | Share |")
    print("|---" * (len(COLUMNS) + 4) + "|")
    for name in sys.argv[1:] or paradigm_names():
        found = find_paradigm(name)
        bedside = BedsideSettings(seed=SEED, electrodes=found.paradigm.electrodes)
        with tempfile.TemporaryDirectory() as scratch:
            folder = Path(scratch, "session")
            simulate_session(folder, make_blocks(found, {}, SEED), SEED, bedside)
            recorded_s = max(s.samples / s.rate_hz for s in open_session(folder).streams.values())
            spent_s = cpu_seconds_by_step(folder)
        steps = " | ".join(f"{spent_s[step]:.1f}" for step in COLUMNS.values())
        total_s = sum(spent_s.values())
        share = total_s / recorded_s
        print(f"| {name} | {recorded_s:.0f} | {steps} | {total_s:.1f} | {share:.1%} |", flush=True)


if __name__ == "__main__":
    main()
