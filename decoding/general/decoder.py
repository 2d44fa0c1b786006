"""One regularised decoder over all electrodes, the same for every paradigm."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from decoding.general.classifier import window_evidence
from decoding.general.estimators import estimator_evidence, estimator_name, sample_features
from decoding.general.features import (
    MARGIN_S,
    VOICE_WINDOW_S,
    Features,
    general_features,
    without_drift,
)
from decoding.general.outlook import outlook
from decoding.results import (
    Confusion,
    Curves,
    ElectrodeMap,
    Examples,
    Method,
    Note,
    Result,
    Score,
    TooFewTrials,
)
from decoding.signals import Signal, SpikeTrain
from decoding.spikes.trains import rasters
from decoding.statistics.folds import Fold, decodable_classes, stretch_folds, thinned
from decoding.statistics.permutations import (
    CLUMPED_WARNING,
    Labels,
    design_strata,
    is_clumped,
    shifted_labels,
    shuffled_labels,
)
from decoding.statistics.scoring import (
    Metric,
    accuracy_interval,
    auc,
    class_separation,
    event_credits,
    mean_over_folds,
)
from decoding.threads import in_threads

_FOLDS = 5
_FEWEST_EVENTS = 3
_PERMUTATIONS, _FULL_PERMUTATIONS = 199, 999
_ABOUT_EQUAL = 1.5
_SHARES = (0.25, 0.5, 0.75)
# Short runs give noisy learning curves, so theirs are drawn until this many events were tested.
_CURVE_TESTS, _MOST_DRAWS = 300, 4
_LEAST_SHARE_VOICED = 0.25
_OUR_CLASSIFIER = (
    "A linear discriminant, which whitened the features and chose a time window for each from the "
    "training events alone,"
)

Values = NDArray[np.float32]


def decode_events(
    signals: Sequence[Signal],
    events_s: ArrayLike,
    labels: Sequence[str],
    *,
    window_s: tuple[float, float],
    runs: ArrayLike,
    seed: int,
    groups: ArrayLike | None = None,
    null_labels: NDArray[np.intp] | None = None,
    metric: Metric = "accuracy",
    what: str = "classes",
    noun: str = "trials",
    full: bool = False,
    headline: bool = False,
    units: Sequence[SpikeTrain] = (),
    voices_s: Sequence[float | None] | None = None,
    estimator: Any = None,
    features: Literal["bands", "samples"] = "bands",
    permutations: int | None = None,
) -> Iterator[Result]:
    """Decode each event's label from a window around it, with a null and a learning curve.

    Events that depend on each other, such as the phones of one word, share an entry of `groups`.
    They stay in one fold, and the null then shifts the labels instead of shuffling them. A design
    that needs another null gives `null_labels`, whose rows say whose label each event takes.
    `what` and `noun` name the classes and the events in the report. `auc` is for two classes. With
    too few events, a headline raises `TooFewTrials`, and any other analysis yields a note.

    The spike counts of `units` are decoded together with the signals. Given each event's voice
    onset in `voices_s`, or None where it was silent, the decoder also looks around the voice.

    `estimator` is any scikit-learn classifier or pipeline. A clone of it is fitted in each fold,
    and again for each of the `permutations` (199, or 999 if `full`). It gets a table of events by
    our features, or with `features="samples"` an array of events by channels by samples, in µV.
    """
    if features not in ("bands", "samples") or (features == "samples" and estimator is None):
        raise ValueError('features must be "bands", or "samples" together with an estimator')
    if len(labels) != np.size(events_s) or (voices_s is not None and len(voices_s) != len(labels)):
        raise ValueError("events_s, labels and voices_s need one entry for each event")
    if permutations is not None and permutations < 1:
        raise ValueError("permutations must be at least 1")
    all_s, found = np.asarray(events_s, dtype=np.float64), None
    delays_s = None if features == "samples" else _delays_s(all_s, voices_s, seed)
    try:
        signals = [signal for signal in signals if signal.channels]
        if not signals and not units:
            raise TooFewTrials("Nothing was decoded, because there is no usable electrode.")
        if features == "samples":
            found = sample_features(signals, all_s, window_s, noun)
        else:
            found = general_features(signals, all_s, window_s, noun, units=units, delays_s=delays_s)
        if headline:
            yield from found.notes
        names = np.asarray(labels, dtype=str)[found.kept].tolist()
        classes, notes = decodable_classes(names, sorted(set(labels)), _FEWEST_EVENTS)
        yield from (n if headline else Note(f"General decoder: {n.text}") for n in notes)
        used = np.isin(names, classes)
        events = found.kept[used]
        times_s = all_s[events]
        group_of = _numbered(events if groups is None else np.asarray(groups)[events])
        reach_s = _reach_s(window_s, delays_s) + (2 * MARGIN_S if found.signals else 0)
        folds = stretch_folds(times_s, group_of, _FOLDS, reach_s)
        if min(len(train) for train, _ in folds) <= len(classes):
            raise TooFewTrials(f"Too few {noun} lie far enough apart to train and test on.")
    except TooFewTrials as error:
        if found and found.units and len(found.kept):
            yield rasters(found.units, all_s[found.kept], names, window_s)
        if headline:
            raise
        yield Note(f"The general decoder gave no score. {error}")
        return

    rng = np.random.default_rng(seed)
    truth = _numbered(np.asarray(names)[used])
    count = permutations or (_FULL_PERMUTATIONS if full else _PERMUTATIONS)
    if null_labels is not None:
        # An event lent a class too rare to decode keeps its own, which errs on the safe side.
        lent = np.array([classes.index(n) if n in classes else -1 for n in labels])[null_labels]
        others, scheme = np.where(lent[:, events] < 0, truth, lent[:, events]), "reorderings"
    elif groups is not None:
        others, scheme = shifted_labels(truth, count, rng), "circular shifts"
    else:
        strata = design_strata(truth, np.asarray(runs)[events])
        others, scheme = shuffled_labels(truth, strata, count, rng), "shuffles"
        if headline and is_clumped(truth):
            yield Note(CLUMPED_WARNING)
    # Among classes of about equal size, priors would learn only which one the test fold took.
    sizes = np.bincount(truth)
    balanced = metric != "accuracy" or bool(sizes.max() <= _ABOUT_EQUAL * sizes.min())
    values = found.values[used]
    if features == "bands" and not is_clumped(truth):
        values = without_drift(values, found.family_sizes, times_s)
    if estimator is None:
        who = "General decoder"
        classify = partial(
            window_evidence, family_sizes=found.family_sizes, bins=found.bins, balanced=balanced
        )
    else:
        who = estimator_name(estimator)
        classify = partial(estimator_evidence, estimator=estimator, graded=metric == "auc")
    flat = estimator is not None and features == "bands"
    decoder = _Decoder(
        values.reshape(len(values), -1) if flat else values,
        partial(classify, classes=len(classes)),
        len(classes),
        metric,
    )
    labellings = np.vstack([truth, others])
    evidence = decoder.evidence(folds, labellings)
    credits = decoder.credits(folds, truth, evidence[0])
    scores = decoder.scores(folds, labellings, evidence)
    value, null = float(scores[0]), scores[1:]
    decoded = tuple(classes[label] for label in truth)
    score = Score(
        analysis="general",
        title=f"{who}, {len(classes)} {what}",
        metric=metric,
        score=value,
        null=null,
        interval=accuracy_interval(value, len(truth), null),
        trials=len(truth),
        headline=headline,
        examples=Examples(times_s, decoded, window_s if delays_s is None else None),
    )
    yield score
    yield Confusion.of(
        f"{who}: true and decoded classes", classes, truth, evidence[0].argmax(axis=1)
    )
    if features == "bands":
        separation = class_separation(values, truth)
        yield from _maps(found, separation)
        if found.units:
            best_first = [found.units[at] for at in np.argsort(-separation[-len(found.units) :])]
            yield rasters(best_first, times_s, decoded, window_s)

    # Another's estimator may need more events than a part of the training set has.
    if estimator is None:
        curve = [decoder.credits_with_share(s, folds, truth, group_of, rng) for s in _SHARES]
        yield Curves(
            title="General decoder: learning curve",
            x=np.array([*_SHARES, 1]) * np.mean([len(train) for train, _ in folds]),
            x_label=f"Training {noun}",
            lines={"General decoder": np.mean([*curve, credits], axis=1)},
            y_label="Area under the ROC curve" if metric == "auc" else metric.capitalize(),
            levels={"chance": score.chance},
        )
        rise = credits - curve[_SHARES.index(0.5)]
        yield outlook(score, np.bincount(group_of, rise).astype(np.float64) / len(rise))
    classifier = _OUR_CLASSIFIER if estimator is None else f"The estimator {who}"
    yield Method(
        f"{_taken(found, window_s)} {classifier} was fitted and tested in {len(folds)} folds that "
        f"were stretches of time, and again for each of {len(others)} {scheme} of the labels."
    )


def _delays_s(
    events_s: NDArray[np.float64], voices_s: Sequence[float | None] | None, seed: int
) -> NDArray[np.float64] | None:
    """A silent event borrows a spoken one's delay, so that its window lies as theirs do."""
    delays_s = np.array(np.nan if voices_s is None else voices_s, dtype=np.float64) - events_s
    voiced = np.isfinite(delays_s)
    if not voiced.any() or voiced.mean() < _LEAST_SHARE_VOICED:
        return None
    delays_s[~voiced] = np.random.default_rng(seed).choice(delays_s[voiced], np.sum(~voiced))
    return delays_s


def _reach_s(window_s: tuple[float, float], delays_s: NDArray[np.float64] | None) -> float:
    """Events that lie further apart than this share no moment."""
    ends_s = [window_s] if delays_s is None else [window_s, *delays_s[:, None] + VOICE_WINDOW_S]
    return float(np.ptp(ends_s))


@dataclass(frozen=True, eq=False)
class _Decoder:
    values: Values
    classify: Callable[[Values, Labels, Values], Values]
    """From training events, their labellings and test events, to the evidence for each class."""
    classes: int
    metric: Metric

    def evidence(self, folds: list[Fold], labellings: Labels) -> NDArray[np.float32]:
        """Labellings by events by classes, each event from the fold that tests it."""
        evidence = np.empty((*labellings.shape, self.classes), dtype=np.float32)

        def fill(fold: Fold) -> None:
            train, test = fold
            evidence[:, test] = self.classify(
                self.values[train], labellings[:, train], self.values[test]
            )

        in_threads(fill, folds)
        return evidence

    def scores(
        self, folds: list[Fold], labellings: Labels, evidence: NDArray[np.float32]
    ) -> NDArray[np.float64]:
        """The mean of each labelling's credits."""
        if self.metric != "auc":
            pairs = zip(labellings, evidence, strict=True)
            return np.array([event_credits(*pair, self.metric).mean() for pair in pairs])
        lean = evidence[..., 1] - evidence[..., 0]
        aucs = [auc(lean[:, test], labellings[:, test]) for _, test in folds]
        return mean_over_folds(aucs, [len(test) for _, test in folds])

    def credits(
        self, folds: list[Fold], labels: Labels, evidence: NDArray[np.float32]
    ) -> NDArray[np.float64]:
        if self.metric != "auc":
            return event_credits(labels, evidence, self.metric)
        # Each fold's evidence has its own offset, so events are ranked only within their fold.
        credits = np.full(len(labels), np.nan)
        for _, test in folds:
            if np.ptp(labels[test]):
                credits[test] = event_credits(labels[test], evidence[test], self.metric)
        ranked = credits[np.isfinite(credits)]
        return np.where(np.isnan(credits), ranked.mean() if len(ranked) else 0.5, credits)

    def credits_with_share(
        self,
        share: float,
        folds: list[Fold],
        truth: Labels,
        groups: NDArray[np.intp],
        rng: np.random.Generator,
    ) -> NDArray[np.float64]:
        draws = []
        for _ in range(int(np.clip(_CURVE_TESTS // len(truth), 1, _MOST_DRAWS))):
            smaller = [thinned(fold, groups, share, rng) for fold in folds]
            draws.append(self.credits(folds, truth, self.evidence(smaller, truth[None])[0]))
        return np.asarray(np.mean(draws, axis=0))


def _numbered(values: ArrayLike) -> NDArray[np.intp]:
    return np.unique(np.asarray(values), return_inverse=True)[1]


def _maps(features: Features, separation: NDArray[np.float64]) -> Iterator[ElectrodeMap]:
    for signal, (channels, bands_hz) in features.signals.items():
        own, separation = np.split(separation, [(1 + len(bands_hz)) * len(channels)])
        yield ElectrodeMap(
            title="General decoder: how well each electrode separates the classes",
            signal=signal,
            channels=channels,
            values=own.reshape(-1, len(channels)).max(axis=0),
            value_label="F ratio of its best band (a little over 1 with no effect)",
        )


def _taken(features: Features, window_s: tuple[float, float]) -> str:
    span = f"from {window_s[0]:g} to {window_s[1]:g} s around each event"
    if not features.bins:
        return f"The samples of {features.values.shape[1]} electrodes were cut {span}."
    sources = "; ".join(
        f"{len(channels)} electrodes of {signal} at "
        + ", ".join(f"{low:.0f}–{high:.0f}" for low, high in bands_hz)
        + " Hz"
        for signal, (channels, bands_hz) in features.signals.items()
    )
    kinds = [f"the slow potential and log band power ({sources})"] * bool(sources)
    kinds += [f"the root of the spike counts of {len(features.units)} units"] * bool(features.units)
    text = f"The general decoder took {', and '.join(kinds)} in {features.bins[0]} bins {span}"
    if len(features.bins) > 1:
        text += (
            f", and in {features.bins[1]} bins from {VOICE_WINDOW_S[0]:g} to {VOICE_WINDOW_S[1]:g} "
            "s around its voice. Silent events borrowed the delay of a spoken one. The mean "
            "responses to the event and to the voice were subtracted"
        )
    return f"{text}. Slow drift was subtracted, unless the classes came in blocks."
