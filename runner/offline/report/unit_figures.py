"""Draws sorted units: waveform, raster and firing rate."""

import math

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import NDArray

from decoding.results import Unit, Units
from runner.offline.report.canvas import BLUE, COLOURS, GREY, INK, WIDE_IN, canvas, picture, short
from runner.offline.report.document import Listing, Paragraph, Part
from runner.offline.wording import duration, number

_COLUMNS = 6
_MOST_DRAWN = 12
_BIN_S = 0.1


def draw_units(units: Units) -> list[Part]:
    if not units.units:
        return [Paragraph(f"{units.title}: no unit was found in {units.signal}.")]
    numbered = list(enumerate(units.units, start=1))
    largest = sorted(numbered, key=lambda item: -np.ptp(item[1].waveform_uv))[:_MOST_DRAWN]
    drawn = sorted(largest, key=lambda item: item[0])
    parts: list[Part] = []
    rows_needed = math.ceil(len(drawn) / _COLUMNS)
    columns = max(3, math.ceil(len(drawn) / rows_needed))
    for at in range(0, len(drawn), columns):
        last = at + columns >= len(drawn)
        caption = _caption(len(drawn), len(numbered)) if last else ""
        title = f"{units.title}, continued" if at else units.title
        parts.append(_draw_row(units, drawn[at : at + columns], columns, title, caption))
    rows = [
        (
            str(place),
            unit.channel,
            f"{len(unit.spike_times_s):,}",
            number(float(np.ptp(unit.waveform_uv))),
            f"{number(100 * unit.refractory_violations, 1)}%",
        )
        for place, unit in numbered
    ]
    headings = (
        "Unit",
        "Channel",
        "Spikes",
        "Peak to peak (µV)",
        "Intervals too short for one neuron",
    )
    return [*parts, Listing(f"Units in {units.signal}", headings, rows)]


def _caption(drawn: int, found: int) -> str:
    which = f" These are the {drawn} largest of {found} units." if drawn < found else ""
    return (
        "For each unit: its mean waveform ± 1 SD, its spikes in each trial grouped by class, and "
        f"the firing rate of each class in bins of {duration(_BIN_S)}.{which}"
    )


def _draw_row(
    units: Units, drawn: list[tuple[int, Unit]], columns: int, title: str, caption: str
) -> Part:
    classes = sorted(set(units.labels))
    # Laid out by hand, since fitting so many panels automatically takes seconds.
    with canvas(WIDE_IN, 4.5) as figure:
        figure.set_layout_engine("none")
        shapes = figure.add_gridspec(1, columns, left=0.07, right=0.99, bottom=0.76, top=0.94)
        spikes = figure.add_gridspec(2, columns, left=0.07, right=0.99, bottom=0.1, top=0.64)
        shapes.update(wspace=0.42)
        spikes.update(wspace=0.42, hspace=0.1)
        for column, (place, unit) in enumerate(drawn):
            shape = figure.add_subplot(shapes[column])
            raster, rate = (figure.add_subplot(spikes[row, column]) for row in (0, 1))
            _waveform(shape, unit, units.rate_hz)
            shape.set_title(f"Unit {place} ({short(unit.channel, 8)})")
            middles = _raster(raster, rate, unit, units, classes)
            if column == 0:
                shape.set_ylabel("Voltage (µV)")
                raster.set_ylabel("Trials")
                rate.set_ylabel("Rate (spikes/s)")
                raster.set_yticks(middles, [short(name, 4) for name in classes])
                for index, label in enumerate(raster.get_yticklabels()):
                    label.set(color=COLOURS[index % len(COLOURS)], weight="bold")
        return picture(figure, title, caption)


def _waveform(axes: Axes, unit: Unit, rate_hz: float) -> None:
    mean, spread = unit.waveform_uv, unit.waveform_sd_uv
    times_ms = 1000 * np.arange(len(mean)) / rate_hz
    axes.fill_between(times_ms, mean - spread, mean + spread, color=BLUE, alpha=0.25, lw=0)
    axes.plot(times_ms, mean, color=INK, lw=1.1)
    axes.locator_params(nbins=2)
    axes.set_xlabel("Time (ms)", size=8, labelpad=1)


def _raster(raster: Axes, rate: Axes, unit: Unit, units: Units, classes: list[str]) -> list[float]:
    """Returns the middle row of each class."""
    start_s, stop_s = units.window_s
    edges_s = np.linspace(start_s, stop_s, max(1, round((stop_s - start_s) / _BIN_S)) + 1)
    row, middles = 0, []
    for index, name in enumerate(classes):
        cues_s = np.asarray(units.cues_s)[[label == name for label in units.labels]]
        trains = [_around(unit.spike_times_s, cue_s, units.window_s) for cue_s in cues_s]
        times_s = np.concatenate(trains)
        rows = row + np.repeat(np.arange(len(trains)), [len(train) for train in trains])
        colour = COLOURS[index % len(COLOURS)]
        raster.plot(times_s, rows, "|", color=colour, markersize=1.6, mew=0.6, rasterized=True)
        rates_hz = np.histogram(times_s, edges_s)[0] / np.diff(edges_s) / len(trains)
        rate.plot((edges_s[1:] + edges_s[:-1]) / 2, rates_hz, color=colour, lw=1, ls="-")
        middles.append(row + (len(trains) - 1) / 2)
        row += len(trains)
    raster.set(xlim=units.window_s, ylim=(row + 0.5, -1), xticks=[], yticks=[])
    rate.set(xlim=units.window_s, ylim=(0, None))
    rate.set_xlabel("From cue (s)", size=8)
    rate.locator_params(nbins=3)
    for axes in (raster, rate):
        axes.axvline(0, color=GREY, lw=0.6)
    return middles


def _around(
    spikes_s: NDArray[np.float64], cue_s: float, window_s: tuple[float, float]
) -> NDArray[np.float64]:
    first, stop = np.searchsorted(spikes_s, np.add(cue_s, window_s))
    return spikes_s[first:stop] - cue_s
