"""Draws a value for each electrode: on its coordinates, or else on its grid."""

import textwrap
from collections.abc import Callable, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize

from decoding.results import ElectrodeMap
from runner.report.canvas import (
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
from runner.report.document import Picture
from runner.report.electrode_layout import View, views_of
from sessions.contact import Contact


def draw_maps(maps: Sequence[ElectrodeMap], contacts: Sequence[Contact]) -> Picture:
    """Maps of one stream, side by side on one colour scale."""
    channels = list(dict.fromkeys(name for own in maps for name in own.channels))
    views, caption = views_of(channels, contacts)
    low, high = finite_range(np.concatenate([own.values for own in maps]))
    if low < 0 < high and min(-low, high) > 0.5 * max(-low, high):
        colour = ScalarMappable(Normalize(-max(-low, high), max(-low, high)), "RdBu_r")
    else:
        colour = ScalarMappable(Normalize(low, high), "viridis")
    count = len(maps) * len(views)
    columns = len(views) if len(views) > 1 else min(count, 3 if count in (5, 6, 9) else 4)
    rows = -(-count // columns)
    if count == 1:
        size_in = (HALF_IN, 3.5) if views[0].aspect < 2 else (WIDE_IN, 3.5)
    else:
        panel_in = min(3.0, 7.6 / columns / min(view.aspect for view in views))
        size_in = (WIDE_IN, rows * (max(panel_in, 1.2) + 0.7))
    with canvas(*size_in) as figure:
        grid = iter(axes_list := panels(figure, count, columns))
        naming = []
        for own in maps:
            values = dict(zip(own.channels, map(float, own.values), strict=True))
            for view in views:
                axes = next(grid)
                naming.append(_draw_view(axes, view, values, colour))
                heading = ": ".join(filter(None, [own.title if len(maps) > 1 else "", view.name]))
                axes.set_title(textwrap.fill(heading, 120 // columns))
        label = textwrap.fill(maps[0].value_label, 40)
        figure.colorbar(colour, ax=axes_list, label=label, shrink=0.85, pad=0.03, aspect=25)
        # The dots are sized to the room that the layout leaves them.
        figure.draw_without_rendering()
        figure.set_layout_engine("none")
        for fit in naming:
            fit()
        title = maps[0].title if len(maps) == 1 else maps[0].value_label
        return picture(figure, title, caption)


def _draw_view(
    axes: Axes, view: View, values: dict[str, float], colour: ScalarMappable
) -> Callable[[], None]:
    """Returns a function that draws the electrodes, once the panel's size is known."""
    if view.brain:
        # Slow to import, and needed only for a montage in MNI space.
        from nilearn.plotting.glass_brain import plot_brain_schematics

        plot_brain_schematics(axes, view.brain, alpha=0.45, linewidth=0.7)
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
        font_pt = min(7.0, 1.45 * size_pt / max(map(len, view.channels), default=1))
        for index, face in zip(order if font_pt >= 5 else (), faces, strict=False):
            ink = "white" if face[:3] @ [0.3, 0.6, 0.1] < 0.55 else INK
            x, y = view.xy[index]
            name = short(view.channels[index])
            axes.text(x, y, name, size=font_pt, color=ink, ha="center", va="center_baseline")

    return draw_electrodes
