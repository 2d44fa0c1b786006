"""The map on planted contacts and on drifting noise, and the time that it adds to a report."""

import argparse
import tempfile
import time
from collections import Counter
from pathlib import Path

from joblib import Parallel, delayed

from decoding.mapping.detection import decode_task_or_baseline
from decoding.mapping.levels import trial_levels
from decoding.mapping.roles import contact_responses
from decoding.results import Score
from devices.virtual.settings import BedsideSettings
from paradigms.blocks import blocks_for
from runner.offline.decode.contact_map import map_task
from runner.offline.decode.tasks import gather_tasks
from runner.offline.pipeline import analyze_session, tuned_process
from runner.offline.prepare.preparation import prepare_session
from runner.offline.report.map_section import map_parts
from runner.offline.steps import Steps
from runner.virtual.simulation import simulate_session
from sessions.session import open_session
from tests.decoding.mapping.planted import SHAPES, planted_task

ROLES = [*SHAPES] * 3 + ["none"]


def planted(seed: int) -> list[tuple[str, str]]:
    *task, _ = planted_task(1000 + seed, ROLES)
    found = contact_responses(trial_levels(*task), speaks=True)
    return [(role, contact.role) for role, contact in zip(ROLES, found, strict=True)]


def noise(seed: int) -> tuple[bool, bool]:
    """Whether any contact got a role, and whether the headline was significant."""
    signal, *times, _ = planted_task(5000 + seed, ["none"] * len(ROLES))
    found = contact_responses(trial_levels(signal, *times), speaks=True)
    results = decode_task_or_baseline([signal], *times, seed=seed)
    score = next(result for result in results if isinstance(result, Score))
    return any(contact.role != "none" for contact in found), score.p_value < 0.05


def times_s(folder: Path) -> tuple[float, float]:
    """Of a whole analysis, and of its map with the figures."""
    settings = BedsideSettings(seed=1, channels=128, rate_hz=2000)
    simulate_session(folder, blocks_for("isolated-phonemes", {}, 1), 1, settings)
    start_s = time.perf_counter()
    analyze_session(folder)
    whole_s = time.perf_counter() - start_s
    prepared = prepare_session(open_session(folder), Steps())
    (task,) = gather_tasks(prepared, full=False)
    with tuned_process():
        start_s = time.perf_counter()
        list(map_parts(list(map_task(task, prepared, {})), prepared))
        return whole_s, time.perf_counter() - start_s


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=100)
    seeds = range(parser.parse_args().seeds)
    pairs = Counter(p for own in Parallel(-1)(map(delayed(planted), seeds)) for p in own)
    print("| Planted | Contacts | Given that role | Given another |\n|---|---|---|---|")
    for role in SHAPES:
        total = ROLES.count(role) * len(seeds)
        others = ", ".join(f"{b} {n}" for (a, b), n in pairs.items() if a == role != b)
        print(f"| {role} | {total} | {pairs[role, role] / total:.1%} | {others} |")
    roles, headlines = map(sum, zip(*Parallel(-1)(map(delayed(noise), seeds)), strict=True))
    print(f"\nOf {len(seeds)} sessions of noise, {roles} have a role and {headlines} a headline.")
    with tempfile.TemporaryDirectory() as scratch:
        whole_s, map_s = times_s(Path(scratch, "session"))
    print(f"The map takes {map_s:.1f} s of the {whole_s:.1f} s of an analysis.")


if __name__ == "__main__":
    main()
