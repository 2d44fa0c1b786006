"""How often a simulated confound gets a plain yes, how often production does, and at what cost.

The sessions are those of `benchmarks.confounded`, and the general decoder gives their headline.
Each kind runs once for every seed, and the seeds take its three strengths in turn.
"""

import argparse
import subprocess
import sys
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from time import perf_counter

from joblib import Parallel, delayed
from threadpoolctl import threadpool_limits

from benchmarks.confounded import confounded_task
from decoding import Curves, Result, Score, decode_events
from devices.virtual.settings import BedsideSettings, Faults
from paradigms.blocks import make_blocks
from paradigms.catalog import find_paradigm
from paradigms.settings import Settings
from paradigms.task_data import TaskData
from runner.offline.decode.controls import controlled
from runner.offline.decode.headline import decode_task
from runner.offline.decode.result_store import read_results
from runner.offline.decode.tasks import Task, gather_tasks
from runner.offline.prepare.preparation import prepare_session
from runner.offline.report.decoding_section import figure_parts
from runner.offline.steps import Steps
from runner.virtual.simulation import simulate_session
from sessions.session import open_session

STRENGTHS = (0.5, 1.0, 2.0)
KINDS: dict[str, Callable[[int, float], Task]] = {
    "production": lambda seed, x: confounded_task(seed, x),
    "production, seeing and hearing": lambda seed, x: confounded_task(
        seed, x, Faults(seeing_uv=10 * x, hearing_uv=10 * x)
    ),
    "drift in blocks": lambda seed, x: confounded_task(
        seed, 0, Faults(gain_drift=0.3 * x), order="blocks"
    ),
    "seeing": lambda seed, x: confounded_task(seed, 0, Faults(seeing_uv=15 * x)),
    "hearing": lambda seed, x: confounded_task(seed, 0, Faults(hearing_uv=15 * x)),
    "loudness": lambda seed, x: confounded_task(seed, 0, Faults(loudness_uv=15 * x)),
    "one response to all": lambda seed, x: confounded_task(seed, 0, Faults(alike_uv=10 * x)),
    "muscle": lambda seed, x: confounded_task(seed, 0, Faults(muscle_uv=20 * x)),
    "formants in needles": lambda seed, x: confounded_task(
        seed, 0, Faults(sound_leak_uv=60 * x, sound_leak_above_hz=400), needles=True
    ),
}
_PERMUTATIONS = 39


def headline_only(data: TaskData, settings: Settings) -> Iterator[Result]:
    results = decode_events(
        data.signals,
        [trial.cue_s for trial in data.trials],
        [trial.trial.label for trial in data.trials],
        window_s=(0.0, 1.2),
        runs=[trial.block for trial in data.trials],
        seed=data.seed,
        headline=True,
        permutations=_PERMUTATIONS,
    )
    yield next(result for result in results if isinstance(result, Score))


def verdicts(seed: int) -> list[tuple[str, float, str]]:
    found: list[tuple[str, float, str]] = []
    strength = STRENGTHS[seed % len(STRENGTHS)]
    with threadpool_limits(1):
        for kind, make in KINDS.items():
            task, steps = make(seed, strength), Steps()
            outcome = decode_task(
                replace(task, analyst=replace(task.analyst, analyze=headline_only)), steps
            )
            if steps.failures:
                raise RuntimeError(steps.failures[0].details)
            found.append((kind, strength, outcome.verdict))
    return found


def print_verdicts(seeds: int) -> None:
    runs = Parallel(n_jobs=-1)(delayed(verdicts)(seed) for seed in range(seeds))
    counts = Counter(one for run in runs for one in run)
    columns = " | ".join(f"At {strength:g}" for strength in STRENGTHS)
    print("Each cell is: plain yes / significant / sessions.\n")
    print(f"| The recording holds | {columns} | All |\n{'|---' * (len(STRENGTHS) + 2)}|")
    for kind in KINDS:
        cells = []
        for chosen in (*([strength] for strength in STRENGTHS), STRENGTHS):
            yes, qualified, no = (
                sum(counts[kind, strength, verdict] for strength in chosen)
                for verdict in ("yes", "qualified", "no")
            )
            cells.append(f"{yes} / {yes + qualified} / {yes + qualified + no}")
        print(f"| {kind} | {' | '.join(cells)} |", flush=True)


def print_cost(name: str, folder: Path) -> None:
    """The controls and their figures, run again alone, against a whole first `analyze`."""
    found = find_paradigm(name)
    bedside = BedsideSettings(electrodes=found.paradigm.electrodes)
    simulate_session(folder, make_blocks(found, found.paradigm.demo, 0), 0, bedside)
    start_s = perf_counter()
    command = [sys.executable, "-m", "runner", "analyze", str(folder)]
    subprocess.run(command, stdout=subprocess.DEVNULL, check=True)
    whole_s = perf_counter() - start_s

    (outcome,) = read_results(folder / "derived").outcomes
    (task,) = gather_tasks(prepare_session(open_session(folder), Steps()), full=False)
    # The first round loads what the report's other figures would have loaded.
    for _ in range(2):
        start_s = perf_counter()
        added = controlled(task, outcome, Steps())[0].results[len(outcome.results) :]
        list(figure_parts([one for one in added if isinstance(one, Curves)], {}, Steps()))
        own_s = perf_counter() - start_s
    print(
        f"| {name} | {outcome.verdict} | {whole_s:.1f} | {own_s:.2f} "
        f"| {own_s / (whole_s - own_s):.0%} |",
        flush=True,
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=100)
    parser.add_argument(
        "--cost",
        nargs="*",
        default=["isolated-phonemes", "vowel-cv"],
        metavar="PARADIGM",
        help="the demos on which the controls are timed",
    )
    options = parser.parse_args()
    print_verdicts(options.seeds)
    print("\n| Demo | Verdict | Report (s) | Controls (s) | Added |\n|---|---|---|---|---|")
    for name in options.cost:
        with TemporaryDirectory() as scratch:
            print_cost(name, Path(scratch) / "session")


if __name__ == "__main__":
    main()
