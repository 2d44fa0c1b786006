"""One regularised decoder over all electrodes, the same for every paradigm."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from decoding.classifiers.shrunken_centroids import ElectrodeWhitener, evidence_for_labellings
from decoding.general.features import MARGIN_S, Features, general_features
from decoding.general.outlook import outlook
from decoding.results import (
    Confusion,
    Curves,
    ElectrodeMap,
    Method,
    Note,
    Result,
    Score,
    TooFewTrials,
)
from decoding.signals import Signal
from decoding.statistics.folds import Fold, decodable_classes, stretch_folds, thinned
from decoding.statistics.permutations import (
    CLUMPED_WARNING,
    Labels,
    design_strata,
    is_clumped,
    shifted_labels,
    shuffled_labels,
)
from decoding.statistics.roc import auc, mean_over_folds
from decoding.statistics.scoring import (
    Metric,
    accuracy_interval,
    class_separation,
    confusion_counts,
    event_credits,
)
from decoding.threads import in_threads

_FOLDS = 5
_FEWEST_EVENTS = 3
_PERMUTATIONS, _FULL_PERMUTATIONS = 199, 999
_ABOUT_EQUAL = 1.5
_SHARES = (0.25, 0.5, 0.75)
# Short runs give noisy learning curves, so theirs are drawn until this many events were tested.
_CURVE_TESTS, _MOST_DRAWS = 300, 4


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
) -> Iterator[Result]:
    """Decode each event's label from a window around it, with a null and a learning curve.

    Events that depend on each other, such as the phones of one word, share an entry of `groups`.
    They stay in one fold, and the null then shifts the labels instead of shuffling them. A design
    that needs another null gives `null_labels`, whose rows say whose label each event takes.
    `what` and `noun` name the classes and the events in the report. `auc` is for two classes. With
    too few events, a headline raises `TooFewTrials`, and any other analysis yields a note.
    """
    try:
        signals = [signal for signal in signals if signal.channels]
        if not signals:
            raise TooFewTrials("Nothing was decoded, because there is no usable electrode.")
        features = general_features(signals, events_s, window_s, noun)
        if headline:
            yield from features.notes
        names = np.asarray(labels, dtype=str)[features.kept].tolist()
        classes, notes = decodable_classes(names, sorted(set(labels)), _FEWEST_EVENTS)
        yield from (n if headline else Note(f"General decoder: {n.text}") for n in notes)
        used = np.isin(names, classes)
        events = features.kept[used]
        times_s = np.asarray(events_s, dtype=np.float64)[events]
        group_of = _numbered(events if groups is None else np.asarray(groups)[events])
        folds = stretch_folds(times_s, group_of, _FOLDS, window_s[1] - window_s[0] + 2 * MARGIN_S)
        if min(len(train) for train, _ in folds) <= len(classes):
            raise TooFewTrials(f"Too few {noun} lie far enough apart to train and test on.")
    except TooFewTrials as error:
        if headline:
            raise
        yield Note(f"The general decoder gave no score. {error}")
        return

    rng = np.random.default_rng(seed)
    truth = _numbered(np.asarray(names)[used])
    count = _FULL_PERMUTATIONS if full else _PERMUTATIONS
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
    decoder = _Decoder(features.values[used], features.family_sizes, len(classes), metric, balanced)
    labellings = np.vstack([truth, others])
    evidence = decoder.evidence(folds, labellings)
    credits = decoder.credits(folds, truth, evidence[0])
    scores = decoder.scores(folds, labellings, evidence)
    value, null = float(scores[0]), scores[1:]
    score = Score(
        analysis="general",
        title=f"General decoder, {len(classes)} {what}",
        metric=metric,
        score=value,
        null=null,
        interval=accuracy_interval(value, len(truth), null),
        trials=len(truth),
        headline=headline,
    )
    yield score
    counts = confusion_counts(truth, evidence[0].argmax(axis=1), len(classes))
    yield Confusion("General decoder: true and decoded classes", classes, counts)
    yield from _maps(features, class_separation(decoder.values, truth))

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
    yield _method(features, window_s, len(folds), f"{len(others)} {scheme}")


@dataclass(frozen=True, eq=False)
class _Decoder:
    values: NDArray[np.float32]
    family_sizes: tuple[int, ...]
    classes: int
    metric: Metric
    balanced: bool

    def evidence(self, folds: list[Fold], labellings: Labels) -> NDArray[np.float32]:
        """Labellings by events by classes, each event from the fold that tests it."""
        evidence = np.empty((*labellings.shape, self.classes), dtype=np.float32)

        def fill(fold: Fold) -> None:
            train, test = fold
            white = ElectrodeWhitener(self.family_sizes).fit(self.values[train])
            evidence[:, test] = evidence_for_labellings(
                white.transform(self.values[train]),
                labellings[:, train],
                white.transform(self.values[test]),
                self.classes,
                self.balanced,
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


def _method(features: Features, window_s: tuple[float, float], folds: int, null: str) -> Method:
    sources = "; ".join(
        f"{len(channels)} electrodes of {signal} at "
        + ", ".join(f"{low:.0f}–{high:.0f}" for low, high in bands_hz)
        + " Hz"
        for signal, (channels, bands_hz) in features.signals.items()
    )
    return Method(
        f"The general decoder took the slow potential and log band power ({sources}) in "
        f"{features.values.shape[2]} bins from {window_s[0]:g} to {window_s[1]:g} s around each "
        "event. A linear discriminant with whitened electrodes and shrunken class means was "
        f"fitted and tested in {folds} folds that were stretches of time, and again for each of "
        f"{null} of the labels."
    )
