"""Draws a value for each electrode: on its coordinates, or else on its grid."""

import textwrap
from collections.abc import Callable, Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import ListedColormap, Normalize

from decoding.results import ElectrodeMap
from runner.offline.report.canvas import (
    GREY,
    HALF_IN,
    INK,
    WIDE_IN,
    canvas,
    finite_range,
    panels,
    picture,
    short,
)
from runner.offline.report.document import Picture
from runner.offline.report.electrode_layout import View, views_of
from sessions.contact import Contact

_CROSSES = "A cross marks an unused electrode."


def draw_maps(
    title: str,
    maps: Sequence[tuple[ElectrodeMap, Sequence[Contact]]],
    classes: Mapping[str, str] | None = None,
) -> Picture:
    """Each map on its own contacts and under its own title, side by side on one colour scale.

    With `classes`, which are names with their colours, each value is the place of one of them.
    """
    shown, captions = [], []
    for own, contacts in maps:
        views, caption = views_of(own.channels, contacts, from_above=len(maps) == 1)
        shown += [(own, view) for view in views]
        captions.append(caption)
    low, high = finite_range(np.concatenate([own.values for own, _ in maps]))
    if classes:
        palette = ListedColormap(list(classes.values()))
        colour = ScalarMappable(Normalize(-0.5, len(classes) - 0.5), palette)
    elif low < 0 < high and min(-low, high) > 0.5 * max(-low, high):
        colour = ScalarMappable(Normalize(-max(-low, high), max(-low, high)), "RdBu_r")
    else:
        colour = ScalarMappable(Normalize(low, high), "viridis")
    count, views = len(shown), [view for _, view in shown]
    columns, size_in = _page_room(views)
    with canvas(*size_in) as figure:
        axes_list, naming = panels(figure, count, columns, gridspec_kw={"wspace": 0.12}), []
        for axes, (own, view) in zip(axes_list, shown, strict=True):
            values = dict(zip(own.channels, map(float, own.values), strict=True))
            naming.append(_draw_view(axes, view, values, colour))
            lines = filter(None, [own.title if own.title != title else "", view.name])
            axes.set_title("\n".join(textwrap.fill(line, 120 // columns) for line in lines))
        below = count > 1 or views[0].aspect > 1.3
        bar = figure.colorbar(
            colour,
            ax=axes_list,
            label=textwrap.fill(maps[0][0].value_label, 62 if below else 42),
            location="bottom" if below else "right",
            shrink=0.4 if size_in[0] > HALF_IN and below else 0.85,
            pad=0.03,
            aspect=28,
        )
        if classes:
            bar.set_ticks(range(len(classes)), labels=list(classes))
        # The dots are sized to the room that the layout leaves them.
        figure.draw_without_rendering()
        figure.set_layout_engine("none")
        for fit in naming:
            fit()
        return picture(figure, title, " ".join([*dict.fromkeys(captions), _CROSSES]))


def _page_room(views: Sequence[View]) -> tuple[int, tuple[float, float]]:
    """How many panels go in a row, and the figure's width and height in inches."""
    count, aspect = len(views), min(view.aspect for view in views)
    electrodes_across = abs(views[0].x_limits[1] - views[0].x_limits[0]) / views[0].spacing
    if count == 1 and (aspect < 2.2 or electrodes_across < 14):
        return 1, (
            HALF_IN,
            min(3.5, 1.3 + 0.45 * electrodes_across / aspect + bool(views[0].axis_labels)),
        )
    columns = min(count, 4 if count % 4 == 0 or count == 7 else 3)
    panel_in = float(np.clip(8.4 / columns / aspect, 1.0, 3.0))
    return columns, (WIDE_IN, -(-count // columns) * (panel_in + 0.6) + 0.6)


def _draw_view(
    axes: Axes, view: View, values: dict[str, float], colour: ScalarMappable
) -> Callable[[], None]:
    """Returns a function that draws the electrodes, once the panel's size is known."""
    if view.brain:
        # Slow to import, and needed only for a montage in MNI space.
        from nilearn.plotting.glass_brain import plot_brain_schematics

        plot_brain_schematics(axes, view.brain, alpha=0.45, linewidth=0.7)
        for outline in axes.patches:
            outline.set_in_layout(False)
    axes.set(xlim=view.x_limits, ylim=view.y_limits, aspect="equal")
    if view.axis_labels:
        axes.set(xlabel=view.axis_labels[0], ylabel=view.axis_labels[1])
        axes.locator_params(nbins=4)
    else:
        axes.set_axis_off()
    for text, x, y in view.headings:
        axes.text(x, y, short(text), size=8, color=INK, va="center", in_layout=False)

    def draw_electrodes() -> None:
        width_pt = axes.get_window_extent().width * 72 / axes.figure.dpi
        spacing_pt = view.spacing * width_pt / abs(view.x_limits[1] - view.x_limits[0])
        size_pt = float(np.clip(0.92 * spacing_pt, 3, 30))
        own = np.array([values.get(name, np.nan) for name in view.channels])
        known = np.isfinite(own)
        across, down = view.xy.T
        axes.scatter(
            across[~known], down[~known], s=(size_pt / 2.2) ** 2, marker="x", color=GREY, lw=0.8
        )
        # Where electrodes hide each other, the highest values come out on top.
        order = np.flatnonzero(known)[np.argsort(own[known])]
        faces = colour.to_rgba(own[order])
        axes.scatter(
            across[order], down[order], s=size_pt**2, c=faces, edgecolors=GREY, lw=0.3, zorder=3
        )
        names = [_under_heading(name, view) for name in view.channels]
        font_pt = min(7.0, 1.3 * size_pt / max(map(len, names), default=1))
        for index, face in zip(order if font_pt >= 5 else (), faces, strict=False):
            ink = "white" if face[:3] @ [0.3, 0.6, 0.1] < 0.55 else INK
            x, y = view.xy[index]
            name = short(names[index])
            axes.text(x, y, name, size=font_pt, color=ink, ha="center", va="center_baseline")

    return draw_electrodes


def _under_heading(name: str, view: View) -> str:
    """The number is enough where the group's name stands above it."""
    numbers = (name.removeprefix(heading) for heading, _, _ in view.headings)
    return next((number for number in numbers if number.isdigit()), name)
