"""The general decoder against plain Hilbert high gamma with LDA, on weak simulated effects."""

import argparse
from collections.abc import Sequence

import numpy as np
from joblib import Parallel, delayed
from numpy.typing import NDArray
from scipy.signal import butter, hilbert, sosfiltfilt
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.model_selection import KFold, cross_val_score

from benchmarks.cortices import CORTICES, WINDOW_S, Cortex, Speaker, record, speak
from decoding import Score, Signal, decode_events
from decoding.statistics.permutations import Labels

SPEAKERS = {
    "at the voice, very weak": Speaker(5),
    "at the voice, weak": Speaker(7),
    "slow patient": Speaker(7, delay_s=(0.8, 1.4)),
    "steady background, very weak": Speaker(4, drifts=False),
    "steady background, weak": Speaker(5.5, drifts=False),
}
NO_EFFECT = {
    "noise": Speaker(0, electrodes=10),
    "untuned responses, and each class 100 ms later than the last": Speaker(
        0, later_by_class_s=0.1, untuned_uv=20, electrodes=10
    ),
}
# The methods were settled on seeds below this one.
_FIRST_SEED = 1000
_AROUND_THE_PEAK_S = (-0.25, 0.25)
_PEAK_OF_CORTICES_S = 0.5


def general(
    signal: Signal,
    cues_s: NDArray[np.float64],
    voices_s: NDArray[np.float64] | None,
    labels: Labels,
    permutations: int,
) -> Score:
    results = decode_events(
        [signal],
        cues_s,
        [str(label) for label in labels],
        window_s=WINDOW_S if voices_s is None else (0.0, 0.6),
        runs=np.zeros(len(labels)),
        seed=0,
        voices_s=None if voices_s is None else list(voices_s),
        permutations=permutations,
    )
    return next(result for result in results if isinstance(result, Score))


def baseline(signal: Signal, peaks_s: NDArray[np.float64], labels: Labels) -> list[float]:
    """It is told when the effect peaks. One score is for one bin there, and one for five."""
    samples = signal.read(*signal.stretches[0]).T
    band = butter(4, (70, 150), "bandpass", fs=signal.rate_hz, output="sos")
    envelope = np.abs(hilbert(sosfiltfilt(band, samples - samples.mean(axis=0))))
    first, stop = (round(end_s * signal.rate_hz) for end_s in _AROUND_THE_PEAK_S)
    cut = envelope[:, np.round(peaks_s * signal.rate_hz).astype(int)[:, None] + range(first, stop)]
    scores = []
    for bins in (1, 5):
        means = cut.reshape(len(cut), len(labels), bins, -1).mean(axis=3).swapaxes(0, 1)
        table = np.log(means.reshape(len(labels), -1))
        lda = LinearDiscriminantAnalysis("lsqr", "auto")
        scores.append(float(cross_val_score(lda, table, labels, cv=KFold(5)).mean()))
    return scores


def compare(case: Cortex | Speaker, seed: int) -> list[float]:
    if isinstance(case, Speaker):
        signal, cues_s, voices_s, labels = speak(case, seed)
        ours = general(signal, cues_s, voices_s, labels, 1)
        return [ours.score, *baseline(signal, voices_s, labels)]
    signal, cues_s, labels = record(case, seed)
    ours = general(signal, cues_s, None, labels, 1)
    return [ours.score, *baseline(signal, cues_s + _PEAK_OF_CORTICES_S, labels)]


def p_value(speaker: Speaker, seed: int) -> float:
    return general(*speak(speaker, seed), 39).p_value


def main(arguments: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=8, help="for each effect")
    parser.add_argument("--null-seeds", type=int, default=60, help="for each case with no effect")
    options = parser.parse_args(arguments)
    cases: dict[str, Cortex | Speaker] = {**SPEAKERS, **CORTICES}
    with Parallel(n_jobs=-1) as parallel:
        print(
            "| Simulated accuracy, % | General decoder | Baseline, one bin | Baseline, five bins |"
        )
        print("|---|---|---|---|")
        for name, case in cases.items():
            seeds = range(_FIRST_SEED, _FIRST_SEED + options.seeds)
            means = 100 * np.mean(parallel(delayed(compare)(case, seed) for seed in seeds), axis=0)
            print(f"| {name} | {' | '.join(f'{mean:.0f}' for mean in means)} |", flush=True)
        print("\n| No effect, simulated | Sessions with p ≤ 0.05 |\n|---|---|")
        for name, speaker in NO_EFFECT.items():
            seeds = range(_FIRST_SEED, _FIRST_SEED + options.null_seeds)
            p_values = np.array(parallel(delayed(p_value)(speaker, seed) for seed in seeds))
            print(f"| {name} | {np.sum(p_values <= 0.05)} of {len(p_values)} |", flush=True)


if __name__ == "__main__":
    main()
