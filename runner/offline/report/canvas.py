"""The look of every figure, and how one is put into the page."""

import base64
import io
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

import matplotlib.style
import numpy as np
from cycler import cycler
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.backends.backend_svg import FigureCanvasSVG
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from runner.offline.report.document import Picture

WIDE_IN, HALF_IN = 9.0, 4.3
# Okabe and Ito's colours, which stay apart with every common kind of colour blindness.
BLUE, ORANGE, GREEN, RED, PINK, SKY = (
    "#0072b2",
    "#e69f00",
    "#009e73",
    "#d55e00",
    "#cc79a7",
    "#56b4e9",
)
INK, GREY, PALE = "#1b2430", "#7a8491", "#d9dee5"
COLOURS = (BLUE, ORANGE, GREEN, RED, PINK, SKY, INK)

_STYLE = {
    "font.size": 9,
    "font.sans-serif": ["DejaVu Sans", "Verdana", "Arial"],
    "axes.titlesize": 9.5,
    "axes.titley": 1.0,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": GREY,
    "axes.formatter.useoffset": False,
    "axes.prop_cycle": cycler(linestyle=["-", "--", ":"]) * cycler(color=COLOURS),
    "xtick.labelsize": 8,
    "ytick.labelsize": 8,
    "legend.fontsize": 8,
    "legend.frameon": False,
    "image.interpolation": "none",
    "image.aspect": "auto",
    # Labels are people's text, so a dollar sign starts no formula.
    "text.parse_math": False,
    # The browser draws the text, and has fonts for more scripts than matplotlib does.
    "svg.fonttype": "none",
    "svg.hashsalt": "speechrig",
}


@contextmanager
def canvas(width_in: float, height_in: float) -> Iterator[Figure]:
    """A figure in the report's style, whatever the user's own settings of matplotlib."""
    with matplotlib.style.context(["default", _STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        yield Figure(figsize=(width_in, height_in), layout="constrained")


def picture(figure: Figure, title: str, caption: str = "") -> Picture:
    """Call this inside `canvas`."""
    svg = io.BytesIO()
    figure.set_dpi(150)
    # `savefig` would draw everything twice.
    metadata = {"Date": None, "Creator": None}
    FigureCanvasSVG(figure).print_svg(svg, metadata=metadata)  # type: ignore[no-untyped-call]
    uri = "data:image/svg+xml;base64," + base64.b64encode(svg.getvalue()).decode()
    return Picture(title, uri, figure.get_figwidth(), caption)


def panels(figure: Figure, count: int, columns: int, **shared: Any) -> list[Axes]:
    rows = -(-count // columns)
    grid = list(figure.subplots(rows, columns, squeeze=False, **shared).flat)
    for index in range(count, len(grid)):
        grid[index].remove()
        grid[index - columns].tick_params(labelbottom=True)
    return grid[:count]


def name_ticks(axis: Axis, names: Sequence[str], most: int) -> None:
    """Names the rows or columns of a picture, or every few of them if there are too many."""
    step = max(1, -(-len(names) // most))
    axis.set_ticks(range(0, len(names), step), [short(name) for name in names[::step]])


def short(label: str, most: int = 24) -> str:
    """Also drops control characters, which no SVG may hold."""
    text = "".join(letter if letter.isprintable() else " " for letter in str(label))
    return text if len(text) <= most else text[: most - 1] + "…"


def mark_levels(axes: Axes, levels: Mapping[str, float]) -> None:
    dashes = ("--", ":", "-.")
    for index, (name, level) in enumerate(levels.items()):
        axes.axhline(level, color=INK, lw=0.9, ls=dashes[index % 3], label=short(name, 48))


def legend_above(figure: Figure, axes: Axes) -> None:
    handles, labels = axes.get_legend_handles_labels()
    if labels:
        fitting = int(figure.get_figwidth() / (0.55 + 0.062 * max(map(len, labels))))
        figure.legend(handles, labels, loc="outside upper center", ncols=max(1, fitting))


def finite_range(values: ArrayLike) -> tuple[float, float]:
    numbers = np.asarray(values, np.float64)
    numbers = numbers[np.isfinite(numbers)]
    low, high = (float(numbers.min()), float(numbers.max())) if len(numbers) else (0.0, 1.0)
    return (low, high) if high > low else (low, low + 1)
