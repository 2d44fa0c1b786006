"""The general decoder on real sorted units: a macaque seeing objects, and one human neuron."""

import argparse
import os
import tempfile
from pathlib import Path

import numpy as np
from joblib import Parallel, delayed
from scipy.io import loadmat
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.model_selection import KFold, cross_val_score

from decoding import Score, decode_events
from decoding.spikes.units import count_spikes
from paradigms import TaskData
from runner import load_task
from runner.offline.importing.importing import Import, import_session

_BEST_WINDOW_S = (0.1, 0.5)


def general(data: TaskData, window_s: tuple[float, float], permutations: int) -> str:
    results = decode_events(
        (),
        [trial.cue_s for trial in data.trials],
        [trial.trial.label for trial in data.trials],
        window_s=window_s,
        runs=[trial.block for trial in data.trials],
        seed=data.seed,
        units=data.units,
        permutations=permutations,
    )
    score = next(result for result in results if isinstance(result, Score))
    return f"{score.score:.1%} (p = {score.p_value:.3f})"


def macaque(source: Path, out: Path, permutations: int) -> str:
    import_session(
        out, Import("general", None, source / "events.tsv", spikes=source / "spikes.tsv")
    )
    data = load_task(out)
    cues_s = np.array([trial.cue_s for trial in data.trials])
    counts = [count_spikes(unit.times_s, cues_s, np.array([_BEST_WINDOW_S])) for unit in data.units]
    labels = [trial.trial.label for trial in data.trials]
    lda = LinearDiscriminantAnalysis("lsqr", "auto")
    told = cross_val_score(lda, np.sqrt(np.hstack(counts)), labels, cv=KFold(5)).mean()
    during, before = (general(data, window_s, permutations) for window_s in ((0, 0.5), (-0.5, 0)))
    return f"| {source.name} | {len(data.units)} | {during} | {told:.1%} | {before} |"


def human(source: Path, scratch: Path, permutations: int) -> str:
    """Its trials of 2 s are laid end to end."""
    stored, spikes, events = loadmat(source), scratch / "spikes.tsv", scratch / "events.tsv"
    times_s = (np.flatnonzero(stored["train"]) + 0.5) / 1000
    spikes.write_text("unit\ttime\n" + "".join(f"1\t{s}\n" for s in times_s), encoding="utf-8")
    rows = (f"{2 * n}\t2\t{side}\n" for n, side in enumerate(stored["direction"].ravel()))
    events.write_text("onset\tduration\ttrial_type\n" + "".join(rows), encoding="utf-8")
    import_session(scratch / "human", Import("general", None, events, spikes=spikes))
    return general(load_task(scratch / "human"), (0, 2), permutations)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--permutations", type=int, default=199)
    count = parser.parse_args().permutations
    data = Path(os.environ.get("SPEECHRIG_TEST_DATA", "../shared/data")) / "spikes"
    if not (sessions := sorted((data / "macaque_it").glob("*/"))):
        raise SystemExit(f"{data} has no macaque_it. Set SPEECHRIG_TEST_DATA.")
    print("| Session | Units | General decoder | LDA told the window | Before the stimulus |")
    print("|---|---|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        jobs = (delayed(macaque)(one, Path(folder, one.name), count) for one in sessions)
        print("\n".join(Parallel(n_jobs=-1)(jobs)))
        score = human(data / "human_stn/10_spikes-1.mat", Path(folder), count)
    print(f"\nOne human subthalamic unit, left or right: {score}")


if __name__ == "__main__":
    main()
