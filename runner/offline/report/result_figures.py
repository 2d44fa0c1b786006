"""Draws confusion matrices, curves, templates and bars."""

import textwrap

import numpy as np

from decoding.results import Bars, Confusion, Curves, Templates
from runner.offline.report.canvas import (
    HALF_IN,
    INK,
    SKY,
    WIDE_IN,
    canvas,
    finite_range,
    legend_above,
    mark_levels,
    name_ticks,
    panels,
    picture,
    short,
)
from runner.offline.report.document import Picture

_MOST_TEMPLATES = 15


def draw_confusion(confusion: Confusion) -> Picture:
    counts, labels = np.asarray(confusion.counts, np.float64), confusion.labels
    totals = counts.sum(axis=1, keepdims=True)
    percent = np.divide(100 * counts, totals, out=np.full(counts.shape, np.nan), where=totals > 0)
    few = len(labels) <= 10
    top = 100 if few else max(finite_range(percent)[1], 1)
    with canvas(HALF_IN, 3.5) as figure:
        axes = figure.subplots()
        image = axes.imshow(percent, cmap="Blues", vmin=0, vmax=top)
        figure.colorbar(image, label="Share of the true class (%)", shrink=0.85)
        for axis in (axes.xaxis, axes.yaxis):
            name_ticks(axis, labels, 26)
        axes.set(xlabel="Decoded class", ylabel="True class")
        axes.tick_params(length=0, labelsize=8 if len(labels) <= 16 else 6.5)
        if len(labels) * (1 + max(map(len, labels), default=0)) > 36:
            axes.tick_params("x", rotation=90)
        for (row, column), value in np.ndenumerate(percent if few else np.empty((0, 0))):
            if np.isfinite(value):
                axes.text(
                    column,
                    row,
                    f"{value:.0f}",
                    ha="center",
                    va="center",
                    size=8,
                    color="white" if value > 55 else INK,
                    in_layout=False,
                )
        return picture(
            figure, confusion.title, "Each row adds up to 100%. The diagonal is correct."
        )


def draw_curves(curves: Curves) -> Picture:
    with canvas(HALF_IN, 3.5) as figure:
        axes = figure.subplots()
        for name, values in curves.lines.items():
            marker = "o" if len(curves.x) <= 16 else ""
            axes.plot(curves.x, values, marker=marker, markersize=3.5, label=short(name, 48))
        mark_levels(axes, curves.levels)
        axes.set(xlabel=_wrapped(curves.x_label), ylabel=_wrapped(curves.y_label, 40))
        legend_above(figure, axes)
        return picture(figure, curves.title)


def draw_bars(bars: Bars) -> Picture:
    names, values = list(bars.values), np.array(list(bars.values.values()), np.float64)
    wide = len(names) > 12
    with canvas(WIDE_IN if wide else HALF_IN, 3.0 if wide else 3.5) as figure:
        axes = figure.subplots()
        axes.bar(range(len(names)), values, color=SKY, width=0.7)
        spans = [
            (i, *bars.intervals[name]) for i, name in enumerate(names) if name in bars.intervals
        ]
        if spans:
            axes.vlines(*np.array(spans).T, color=INK, lw=1.3, label="95% interval")
        mark_levels(axes, bars.levels)
        name_ticks(axes.xaxis, names, 48)
        if len(names) * (1 + max(map(len, names), default=0)) > 12 * figure.get_figwidth():
            for label in axes.get_xticklabels():
                label.set(rotation=40, ha="right", rotation_mode="anchor")
        axes.set_ylabel(_wrapped(bars.y_label, 36))
        legend_above(figure, axes)
        return picture(figure, bars.title)


def draw_templates(templates: Templates) -> Picture:
    shown = dict(list(templates.classes.items())[:_MOST_TEMPLATES])
    magnitudes = np.abs(np.array(list(shown.values()), np.float64))
    limit = float(np.percentile(np.nan_to_num(magnitudes, posinf=0), 99.8)) or 1.0
    columns = min(len(shown), 5)
    rows = -(-len(shown) // columns)
    extent = (templates.times_s[0], templates.times_s[-1], len(templates.channels) - 0.5, -0.5)
    with canvas(WIDE_IN, 0.8 + 2.4 * rows) as figure:
        grid = panels(figure, len(shown), columns)
        for index, (axes, (name, values)) in enumerate(zip(grid, shown.items(), strict=True)):
            image = axes.imshow(values, cmap="RdBu_r", vmin=-limit, vmax=limit, extent=extent)
            if extent[0] < 0 < extent[1]:
                axes.axvline(0, color=INK, lw=0.6)
            axes.set_title(short(name))
            axes.locator_params("x", nbins=3)
            name_ticks(axes.yaxis, () if index % columns else templates.channels, 16)
        figure.supxlabel(templates.time_label, size=9)
        figure.supylabel("Electrode", size=9)
        figure.colorbar(image, ax=grid, label=_wrapped(templates.value_label, 36), pad=0.02)
        cut = len(shown) < len(templates.classes)
        caption = f"The first {len(shown)} of {len(templates.classes)} classes." if cut else ""
        return picture(figure, templates.title, caption)


def _wrapped(label: str, width: int = 56) -> str:
    return textwrap.fill(label, width)
