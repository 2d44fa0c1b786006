"""The rows of the paper's Table 2: a classifier, a set of classes and a part of the window."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from decoding import Note, Score, make_score
from decoding.classifiers.leave_one_out_svm import LeaveOneOutSvm
from decoding.classifiers.matched_filter import LeaveOneOutMatchedFilter
from decoding.classifiers.screening import LeaveOneOutScreen
from decoding.statistics.permutations import shuffled_labels
from decoding.threads import in_threads
from paradigms.isolated_phonemes.analysis_settings import AnalysisSettings
from paradigms.task_data import TaskData

_TITLES = {
    "stmf": "Spatiotemporal matched filter",
    "smf": "Spatial matched filter",
    "svm": "Linear support vector machine",
}
_PARTS = {"": (0, 1), "before": (0, 0.5), "around": (0.25, 0.75), "after": (0.5, 1)}

REST = "rest"


@dataclass(frozen=True, eq=False)
class Trials:
    """The trials that are decoded."""

    traces: NDArray[np.float32]
    """Trials by electrodes by times."""
    times_s: NDArray[np.float64]
    labels: NDArray[np.intp]
    classes: tuple[str, ...]
    """Rest comes last, if it is there."""
    strata: NDArray[np.intp]

    @property
    def rest(self) -> int | None:
        return self.classes.index(REST) if REST in self.classes else None


@dataclass(frozen=True)
class Scheme:
    classifier: Literal["stmf", "smf", "svm"]
    classes: Literal[5, 4, 2]
    """All the classes, the phonemes alone, or speech against rest."""
    published: float | None
    part: str = ""

    @property
    def name(self) -> str:
        return f"{self.classifier}-{self.classes}class-{self.part}".rstrip("-")

    def applies_to(self, trials: Trials) -> bool:
        if trials.rest is None:
            return self.classes != 2
        return self.classes != 4 or len(trials.classes) > 2


HEADLINE = Scheme("stmf", 5, 0.755)
# The paper's two-class figures count the rest trials alone, so ours cannot be set beside them.
OTHERS = (
    Scheme("smf", 5, 0.635),
    Scheme("svm", 5, 0.772),
    Scheme("stmf", 4, 0.719),
    Scheme("smf", 4, 0.603),
    Scheme("svm", 4, 0.729),
    Scheme("stmf", 2, None),
    Scheme("smf", 2, None),
    Scheme("svm", 2, None),
    Scheme("stmf", 5, 0.640, "before"),
    Scheme("stmf", 5, 0.745, "around"),
    Scheme("stmf", 5, 0.686, "after"),
    Scheme("smf", 5, 0.597, "around"),
    Scheme("stmf", 4, 0.583, "before"),
    Scheme("stmf", 4, 0.724, "around"),
    Scheme("stmf", 4, 0.653, "after"),
    Scheme("smf", 4, 0.557, "around"),
)


def evaluate(
    scheme: Scheme, trials: Trials, settings: AnalysisSettings, rng: np.random.Generator
) -> tuple[Score, NDArray[np.intp]]:
    """The leave-one-out score with its null, and the predictions."""
    decode = decoder(scheme, trials, settings)
    metric = "balanced accuracy" if scheme.classes == 2 else "accuracy"

    def measure(labels: NDArray[np.intp]) -> float:
        truth, predicted = decode(labels)
        hits = truth == predicted
        if scheme.classes == 2:
            return float(hits[truth == 0].mean() + hits[truth == 1].mean()) / 2
        return float(hits.mean())

    # Among the phonemes alone, rest trials keep their label and serve only the screening.
    strata = 2 * trials.strata + ((trials.labels == trials.rest) & (scheme.classes == 4))
    count = settings.svm_permutations if scheme.classifier == "svm" else settings.permutations
    null = in_threads(measure, shuffled_labels(trials.labels, strata, count, rng))
    truth, predicted = decode(trials.labels)
    kinds = {5: f"{truth.max() + 1} classes", 4: f"{truth.max() + 1} phonemes"}
    title = f"{_TITLES[scheme.classifier]}, {kinds.get(scheme.classes, 'speech against rest')}"
    if scheme.part:
        title += ", {:g} to {:g} s".format(*_part_s(scheme, trials))
    published = scheme.published if truth.max() + 1 == scheme.classes else None
    scores = [measure(trials.labels), *null]
    score = make_score(scheme.name, title, scores, len(truth), metric=metric, published=published)
    return replace(score, headline=scheme == HEADLINE), predicted


def decoder(
    scheme: Scheme, trials: Trials, settings: AnalysisSettings
) -> Callable[[NDArray[np.intp]], tuple[NDArray[np.intp], NDArray[np.intp]]]:
    """From a labelling of all trials to the scheme's true and predicted classes."""
    start_s, end_s = _part_s(scheme, trials)
    inside = (trials.times_s > start_s - 1e-9) & (trials.times_s < end_s + 1e-9)
    traces = trials.traces[:, :, inside] if inside.any() else trials.traces
    if scheme.classifier == "smf":
        traces = traces.mean(axis=2, keepdims=True)
    pooled = scheme.classifier != "stmf"
    screen = LeaveOneOutScreen(traces, trials.rest, settings.screening_p, pooled)
    tested = (trials.labels != trials.rest) | (scheme.classes != 4)
    classifier = (
        LeaveOneOutSvm(traces[tested], settings.svm_cost)
        if scheme.classifier == "svm"
        else LeaveOneOutMatchedFilter(traces[tested])
    )

    def decode(labels: NDArray[np.intp]) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
        truth = (labels == trials.rest).astype(np.intp) if scheme.classes == 2 else labels[tested]
        return truth, classifier.predict(truth, screen.kept(labels)[tested])

    return decode


def _part_s(scheme: Scheme, trials: Trials) -> NDArray[np.float64]:
    return np.asarray(np.interp(_PARTS[scheme.part], (0, 1), trials.times_s[[0, -1]]).round(6))


def has_voice(data: TaskData) -> bool:
    return any(t.voice_onset_s is not None and t.trial.label != REST for t in data.trials)


def lock_delays_s(
    data: TaskData, settings: AnalysisSettings, rng: np.random.Generator
) -> tuple[NDArray[np.float64], list[Note]]:
    """How long after its cue each trial's epoch is centred.

    A trial with no voice borrows the delay of a spoken trial of its run. Were rest cut at a fixed
    delay, the response to the cue would lie elsewhere in its window, and that alone would decode.
    """
    if not has_voice(data):
        cause = "No voice was found" if data.has_audio else "There is no microphone"
        text = (
            f"{cause}, so every trial was cut around {settings.typical_delay_s:g} s after its cue."
        )
        return np.full(len(data.trials), settings.typical_delay_s), [Note(text)]

    is_rest = np.array([t.trial.label == REST for t in data.trials])
    runs = np.array([t.block for t in data.trials])
    delays_s = np.array(
        [np.nan if t.voice_onset_s is None else t.voice_onset_s - t.cue_s for t in data.trials]
    )
    voiced = ~is_rest & np.isfinite(delays_s)
    for run in np.unique(runs):
        in_run = runs == run
        lenders = voiced & in_run if np.any(voiced & in_run) else voiced
        borrowers = in_run & ~voiced
        delays_s[borrowers] = np.resize(rng.permutation(delays_s[lenders]), borrowers.sum())

    notes = []
    if settings.rest_lock == "middle":
        delays_s[is_rest] = np.array([t.cue_duration_s / 2 for t in data.trials])[is_rest]
        notes.append(
            "Rest trials were cut around the middle of the cue. A response to the cue alone can "
            "then tell them from speech, and raise the score."
        )
    if silent := int(np.sum(~is_rest & ~voiced)):
        notes.append(
            f"No voice was found in {silent} of the {np.sum(~is_rest)} trials that asked for one. "
            "They stay in, cut at the delays of other trials."
        )
    return delays_s, [Note(text) for text in notes]
