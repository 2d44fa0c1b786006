"""Draws sorted units: waveform, raster and firing rate."""

import math

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import NDArray

from decoding.results import Unit, Units
from runner.offline.report.canvas import BLUE, COLOURS, GREY, INK, WIDE_IN, canvas, picture, short
from runner.offline.report.document import Listing, Paragraph, Part
from runner.offline.wording import number

_COLUMNS = 6
_MOST_DRAWN = 12
_BINS = 15


def draw_units(units: Units) -> list[Part]:
    if not units.units:
        return [Paragraph(f"{units.title}: no unit was found in {units.signal}.")]
    numbered = list(enumerate(units.units, start=1))
    # Units that came sorted have no waveform, and are in the order in which to draw them.
    shaped = all(len(unit.waveform_uv) for unit in units.units)
    ranked = sorted(numbered, key=lambda item: -np.ptp(item[1].waveform_uv)) if shaped else numbered
    drawn = sorted(ranked[:_MOST_DRAWN], key=lambda item: item[0])
    parts: list[Part] = []
    rows_needed = math.ceil(len(drawn) / _COLUMNS)
    columns = max(3, math.ceil(len(drawn) / rows_needed))
    for at in range(0, len(drawn), columns):
        last = at + columns >= len(drawn)
        caption = _caption(units, len(drawn), shaped) if last else ""
        title = f"{units.title}, continued" if at else units.title
        parts.append(_draw_row(units, drawn[at : at + columns], columns, title, caption))
    columns_of = {
        "Unit": [str(place) if shaped else unit.channel for place, unit in numbered],
        "Channel": [unit.channel for unit in units.units if shaped],
        "Spikes near the trials": [f"{len(unit.spike_times_s):,}" for unit in units.units],
        "Peak to peak (µV)": [number(float(np.ptp(u.waveform_uv))) for u in units.units if shaped],
        "Intervals too short for one neuron": [
            f"{number(100 * unit.refractory_violations, 1)}%" for unit in units.units
        ],
    }
    filled = {heading: cells for heading, cells in columns_of.items() if cells}
    title = f"Units in {units.signal}" if units.signal else "Sorted units"
    return [*parts, Listing(title, tuple(filled), list(zip(*filled.values(), strict=True)))]


def _caption(units: Units, drawn: int, shaped: bool) -> str:
    best = "largest" if shaped else "that differ most between the classes"
    which = f" Of {len(units.units)} units, these are the {drawn} {best}."
    return (
        f"For each unit: {'its mean waveform ± 1 SD, ' * shaped}its spikes in each trial grouped "
        f"by class, and the firing rate of each class.{which * (drawn < len(units.units))}"
    )


def _draw_row(
    units: Units, drawn: list[tuple[int, Unit]], columns: int, title: str, caption: str
) -> Part:
    classes = sorted(set(units.labels))
    # Laid out by hand, since fitting so many panels automatically takes seconds.
    shaped = bool(len(drawn[0][1].waveform_uv))
    with canvas(WIDE_IN, 4.5 if shaped else 3.8) as figure:
        figure.set_layout_engine("none")
        sides = {"left": 0.1, "right": 0.99, "wspace": 0.42}
        shapes = figure.add_gridspec(1, columns, bottom=0.76, top=0.94, **sides)
        top = 0.64 if shaped else 0.92
        spikes = figure.add_gridspec(2, columns, bottom=0.12, top=top, hspace=0.1, **sides)
        for column, (place, unit) in enumerate(drawn):
            raster, rate = (figure.add_subplot(spikes[row, column]) for row in (0, 1))
            if shaped:
                shape = figure.add_subplot(shapes[column])
                _waveform(shape, unit, units.rate_hz)
                shape.set_title(f"Unit {place} ({short(unit.channel, 8)})")
                shape.set_ylabel("" if column else "Voltage (µV)")
            else:
                raster.set_title(f"Unit {short(unit.channel, 12)}")
            middles = _raster(raster, rate, unit, units, classes)
            if column == 0:
                raster.set_ylabel("Trials")
                rate.set_ylabel("Rate (spikes/s)")
                raster.set_yticks(middles, [short(name, 7) for name in classes])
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
    edges_s = np.linspace(start_s, stop_s, _BINS + 1)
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
    rate.set_xlabel("Time (s)", size=8)
    rate.locator_params(nbins=2)
    for axes in (raster, rate):
        axes.axvline(0, color=GREY, lw=0.6)
    return middles


def _around(
    spikes_s: NDArray[np.float64], cue_s: float, window_s: tuple[float, float]
) -> NDArray[np.float64]:
    first, stop = np.searchsorted(spikes_s, np.add(cue_s, window_s))
    return spikes_s[first:stop] - cue_s
