"""The figures that only a group has."""

from collections.abc import Mapping

import numpy as np

from decoding.results import Score
from runner.offline.cohort.group_statistics import Mean
from runner.offline.report.canvas import (
    BLUE,
    HALF_IN,
    INK,
    PALE,
    RED,
    canvas,
    legend_above,
    picture,
    short,
)
from runner.offline.report.document import Picture
from runner.offline.report.wording import metric_name


def draw_subjects(scores: Mapping[str, Score], mean: Mean) -> Picture:
    scale, label = _axis(mean.metric)
    rows = np.arange(len(scores))
    own = list(scores.values())
    with canvas(HALF_IN, max(2.4, 1.5 + 0.22 * len(rows))) as figure:
        axes = figure.subplots()
        lows, highs = scale * np.array([np.quantile(s.null, (0.05, 0.95)) for s in own]).T
        axes.barh(rows, highs - lows, 0.6, lows, color=PALE, label="Null")
        axes.hlines(rows, *(scale * np.array([s.interval for s in own]).T), color=BLUE, lw=1.5)
        axes.plot([scale * s.score for s in own], rows, "o", color=BLUE, label="Score")
        names = [short(name) for name in scores]
        if len(rows) > 1:
            names.append("Mean")
            axes.plot(scale * mean.mean, len(rows), "D", color=INK)
            if mean.interval:
                axes.hlines(len(rows), *(scale * np.array(mean.interval)), color=INK, lw=1.5)
        if mean.published is not None:
            axes.axvline(scale * mean.published, color=RED, lw=1, ls="--", label="Published")
        axes.set_yticks(range(len(names)), names)
        axes.set(xlabel=label, ylim=(len(names) - 0.4, -0.6))
        if scale == 100 or mean.metric == "auc":
            axes.set_xlim(0, 1.02 * scale)
        legend_above(figure, axes)
        caption = (
            "Lines are 95% intervals. The null runs from its 5th to its 95th percentile. "
            "A published figure comes from other patients."
        )
        return picture(figure, "Each participant's headline", caption)


def draw_units_and_scores(points: Mapping[str, tuple[float, float]], mean: Mean) -> Picture:
    scale, label = _axis(mean.metric)
    with canvas(HALF_IN, 3.0) as figure:
        axes = figure.subplots()
        for name, (units, score) in points.items():
            axes.plot(units, scale * score, "o", color=BLUE)
            axes.annotate(
                short(name), (units, scale * score), (5, 3), textcoords="offset points", size=8
            )
        axes.axhline(scale * mean.chance, color=INK, lw=0.9, ls="--", label="Chance")
        axes.set(xlabel="Number of units", ylabel=f"{label}, from units alone")
        axes.locator_params("x", integer=True)
        axes.margins(y=0.15)
        axes.set_xlim(0, 1 + 1.15 * max(units for units, _ in points.values()))
        legend_above(figure, axes)
        return picture(figure, "Accuracy against the number of units")


def _axis(metric: str) -> tuple[int, str]:
    name = metric_name(metric)
    name = name[:1].upper() + name[1:]
    return (100, f"{name} (%)") if "accuracy" in metric else (1, name)
