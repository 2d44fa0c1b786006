"""Draws a calibration: each measurement's readings over time."""

import textwrap
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes

from calibration.latency.stored import Calibration, Measurement
from runner.offline.report.canvas import BLUE, GREY, INK, WIDE_IN, canvas, panels, short

_COLUMNS, _ROW_IN = 2, 2.3
_LINE_CHARACTERS = 58


def plot_calibration(calibration: Calibration, path: Path) -> None:
    count = len(calibration.measurements) + 1
    with canvas(WIDE_IN, 0.4 + _ROW_IN * -(-count // _COLUMNS)) as figure:
        simulated = " (simulated)" if calibration.simulated else ""
        made = f"{calibration.made:%Y-%m-%d %H:%M}"
        figure.suptitle(f"Calibration of {short(calibration.rig, 40)}{simulated}, {made}")
        *grid, last = panels(figure, count, _COLUMNS)
        for axes, measurement in zip(grid, calibration.measurements, strict=True):
            axes.set_title(f"{measurement.name}: {measurement.result}", loc="left")
            if measurement.readings_ms:
                _draw(axes, measurement)
            else:
                _write(axes, [measurement.remark])
        last.set_title("Wiring", loc="left")
        wiring = [f"{c.name}, {c.level}: {c.message.split('. ')[0]}" for c in calibration.checks]
        _write(last, wiring or ["The rig has no trigger box and no photodiode."])
        figure.savefig(path, dpi=130)


def _draw(axes: Axes, measurement: Measurement) -> None:
    is_drift = measurement.unit == "ppm"
    axes.plot(measurement.times_s, measurement.readings_ms, ".", color=BLUE, markersize=4)
    axes.set(xlabel="Time (s)", ylabel="Gained on the host (ms)" if is_drift else "Delay (ms)")
    if measurement.value is not None:
        ends_s = np.array([0, measurement.times_s[-1]])
        line_ms = measurement.value * (ends_s / 1e3 if is_drift else np.ones(2))
        axes.plot(ends_s, line_ms, "-", color=INK, linewidth=1)


def _write(axes: Axes, paragraphs: list[str]) -> None:
    text = "\n".join(textwrap.fill(paragraph, _LINE_CHARACTERS) for paragraph in paragraphs)
    axes.axis("off")
    axes.text(0, 0.92, text, color=GREY, va="top", linespacing=1.5, transform=axes.transAxes)
