"""How fast sessions are simulated, and what each headline scores at the default effect."""

import argparse
import tempfile
import time
from pathlib import Path

from decoding.results import Score
from devices.virtual.settings import BedsideSettings
from paradigms.blocks import make_blocks
from paradigms.catalog import find_paradigm
from runner.offline.decode.tasks import gather_tasks
from runner.offline.prepare.preparation import prepare_session
from runner.offline.steps import Steps
from runner.virtual.simulation import simulate_session
from sessions.session import open_session

PARADIGMS = ("isolated-phonemes", "cvc-words", "rhyme-test", "scrolling-text", "vowel-cv")


def headline(name: str, demo: bool, seed: int) -> Score:
    found = find_paradigm(name)
    blocks = make_blocks(found, found.paradigm.demo if demo else {}, seed)
    bedside = BedsideSettings(seed=seed, electrodes=found.paradigm.electrodes)
    with tempfile.TemporaryDirectory() as folder:
        simulate_session(Path(folder), blocks, seed, bedside)
        (task,) = gather_tasks(prepare_session(open_session(folder), Steps()), full=False)
        results = task.analyst.analyze(task.data, task.analyst.settings)
        return next(result for result in results if isinstance(result, Score) and result.headline)


def times_real_time() -> float:
    """By CPU time, for 128 channels at 2 kHz and 20 minutes."""
    blocks = make_blocks(find_paradigm("isolated-phonemes"), {"repeats": 80}, 1)
    with tempfile.TemporaryDirectory() as folder:
        start_s = time.process_time()
        simulate_session(Path(folder), blocks, 1, BedsideSettings(channels=128, rate_hz=2000))
        return sum(block.duration_s for block in blocks) / (time.process_time() - start_s)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("paradigms", nargs="*", default=PARADIGMS)
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--demo", action="store_true", help="the demo's settings")
    options = parser.parse_args()
    print("| Paradigm | Simulated scores | Chance | Largest p |\n|---|---|---|---|")
    for name in options.paradigms:
        scores = [headline(name, options.demo, seed + 1) for seed in range(options.seeds)]
        listed = ", ".join(f"{score.score:.2f}" for score in scores)
        largest_p = max(score.p_value for score in scores)
        print(f"| {name} | {listed} | {scores[0].chance:.2f} | {largest_p:.3f} |", flush=True)
    print(f"\n128 channels at 2 kHz for 20 minutes: {times_real_time():.0f} times real time")


if __name__ == "__main__":
    main()
