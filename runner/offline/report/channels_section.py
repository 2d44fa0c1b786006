"""Channel quality, spectra and acoustic contamination."""

from collections.abc import Iterator

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import LogLocator

from decoding.channels.contamination import Contamination
from runner.offline.decode.outcome import ALPHA
from runner.offline.prepare.channels.result import ChannelCheck, StreamCheck
from runner.offline.prepare.preparation import Prepared
from runner.offline.report import canvas as look
from runner.offline.report.canvas import HALF_IN, WIDE_IN, canvas, legend_above, name_ticks, picture
from runner.offline.report.document import Listing, Paragraph, Part, Picture
from runner.offline.report.wording import p_value
from runner.offline.wording import counted, duration, listed
from sessions.edits import CHANNELS

_MOST_SPECTRA = 128
_MOST_FREQUENCIES = 600


def channel_parts(prepared: Prepared) -> Iterator[Part]:
    if prepared.channels is None or not prepared.stream_checks:
        yield Paragraph("No neural channel was checked.")
        return
    artefacts_s = prepared.channels.artefacts_s
    length = duration(sum(stop_s - start_s for start_s, stop_s in artefacts_s))
    yield Paragraph(
        " ".join(_overview(check) for check in prepared.stream_checks)
        + (
            f" The search for artefacts found {len(artefacts_s)}, which last {length} in all."
            if artefacts_s
            else " No large artefact was found."
        )
    )
    yield _listing(prepared.channels)
    for check in prepared.stream_checks:
        if check.channels:
            yield _draw_levels(check)
        if check.contamination is None:
            yield Paragraph(f"{check.name} was not tested for a leak of sound, for lack of audio.")
        if np.size(check.spectra):
            yield _draw_spectra(check)
        if check.contamination:
            yield _draw_contamination(check.name, check.contamination)


def _listing(channels: ChannelCheck) -> Listing:
    """Every channel of every neural stream, under what was done with it."""
    fates: dict[tuple[str, str], list[str]] = {}
    for check in channels.streams:
        for channel in sorted(check.channels, key=lambda own: bool(own.left_out)):
            fate = f"Left out: {channel.left_out}" if channel.left_out else "Analysed"
            fates.setdefault((check.name, fate), []).append(channel.name)
    for choice in channels.choices:
        for name, what in choice.others.items():
            fates.setdefault((choice.stream, f"Not analysed: {what}"), []).append(name)
    return Listing(
        "What became of each channel",
        ("Stream", "What", "Channels"),
        [(*key, ", ".join(names)) for key, names in fates.items()],
        "A type in the montage overrules a guess from a name. To keep an electrode or to leave "
        f"one out, mark it good or bad in edits/{CHANNELS}.",
    )


def _overview(check: StreamCheck) -> str:
    usable = sum(not channel.left_out for channel in check.channels)
    source = ", as found in the data" if check.line_detected else ""
    return (
        f"In {check.name}, {usable} of {counted(len(check.channels), 'channel')} can be used "
        f"(mains at {check.line_hz:g} Hz{source})."
    )


def _draw_levels(check: StreamCheck) -> Picture:
    places = np.arange(len(check.channels))
    dropped = np.array([bool(channel.left_out) for channel in check.channels])
    rms_uv, line_uv = np.array([(c.rms_uv, c.line_uv) for c in check.channels]).T
    # A flat channel has no place on a log axis, so it is drawn at the foot.
    floor_uv = float(np.min(line_uv, where=line_uv > 0.01, initial=1.0)) / 2
    rms_uv, line_uv = (np.fmax(values, floor_uv) for values in (rms_uv, line_uv))
    with canvas(WIDE_IN, 2.4) as figure:
        axes = figure.subplots()
        axes.plot(places[~dropped], rms_uv[~dropped], "o", ms=3.5, color=look.BLUE, label="Signal")
        axes.plot(places, line_uv, "_", ms=5, color=look.GREY, label="Mains hum alone")
        if dropped.any():
            axes.plot(places[dropped], rms_uv[dropped], "X", ms=6, color=look.RED, label="Left out")
        _log_axis(axes, "y")
        name_ticks(axes.xaxis, [channel.name for channel in check.channels], 16)
        if max(len(channel.name) for channel in check.channels) > 6:
            axes.tick_params("x", rotation=90)
        axes.set(xlabel="Channel", ylabel="RMS (µV)", xlim=(-1, len(places)))
        legend_above(figure, axes)
        return picture(figure, f"Level of each channel in {check.name}")


def _draw_spectra(check: StreamCheck) -> Picture:
    # Evenly spread on the log axis, with the highest of the bins between, so that no line is lost.
    first = int(np.searchsorted(check.frequencies_hz, 0, "right"))
    last = len(check.frequencies_hz) - 1
    bins = np.unique(np.geomspace(max(first, 1), last, _MOST_FREQUENCIES).astype(np.intp))
    power = np.fmax.reduceat(check.spectra, bins, axis=1)[:, :-1]
    frequencies_hz = check.frequencies_hz[bins[:-1]]
    decibels = 10 * np.log10(np.where(power > 0, power, np.nan))
    dropped = np.array([bool(channel.left_out) for channel in check.channels])
    usable = decibels[~dropped & np.isfinite(decibels).all(axis=1)]
    with canvas(HALF_IN, 3.3) as figure:
        axes = figure.subplots()
        for rows, colour, label in (
            (usable, look.SKY, "Used"),
            (decibels[dropped], look.RED, "Left out"),
        ):
            thinned = rows[:: 1 + len(rows) // (_MOST_SPECTRA + 1)]
            # One line with breaks is drawn much faster than one for each channel.
            joined = np.column_stack([thinned, np.full(len(thinned), np.nan)]).ravel()
            if len(thinned):
                x = np.tile(np.r_[frequencies_hz, np.nan], len(thinned))
                axes.plot(x, joined, color=colour, lw=0.5, label=label, rasterized=True)
        if len(usable):
            axes.plot(frequencies_hz, np.median(usable, 0), color=look.INK, lw=1, label="Median")
            axes.set_ylim(bottom=max(axes.get_ylim()[0], np.percentile(usable, 0.5) - 30))
            _log_axis(axes, "x")
        axes.set(xlabel="Frequency (Hz)", ylabel="Power (dB re 1 µV²/Hz)", xmargin=0)
        legend_above(figure, axes)
        return picture(figure, f"Spectra of {check.name}", "As recorded, before any referencing.")


def _log_axis(axes: Axes, which: str) -> None:
    axes.set(**{f"{which}scale": "log"})
    axis = axes.xaxis if which == "x" else axes.yaxis
    low, high = axis.get_view_interval()
    axis.set_major_locator(LogLocator(subs=(1, 2, 5) if high < 2000 * low else (1,), numticks=12))
    axis.set_major_formatter("{x:g}")
    axes.minorticks_off()


def _draw_contamination(stream: str, test: Contamination) -> Picture:
    low_hz, high_hz = test.frequencies_hz[[0, -1]]
    with canvas(HALF_IN, 3.3) as figure:
        axes = figure.subplots()
        image = axes.imshow(
            test.matrix,
            origin="lower",
            extent=(low_hz, high_hz) * 2,
            cmap="viridis",
        )
        figure.colorbar(image, label="Highest correlation in any channel")
        axes.set(xlabel="Neural frequency (Hz)", ylabel="Audio frequency (Hz)")
        return picture(figure, f"Acoustic contamination of {stream}", _leak_caption(test))


def _leak_caption(test: Contamination) -> str:
    """The p is of the whole diagonal, and a leak is named only by one electrode's sharp peak."""
    low_hz, high_hz = test.frequencies_hz[[0, -1]]
    band, p = f"{low_hz:.0f} to {high_hz:.0f} Hz", f"p = {p_value(test.p_value)}"
    if test.found:
        finding = f"Sound leaks into {listed(test.channels, 12)}"
        finding += f" ({p})." if test.p_value < ALPHA else ", at one or a few frequencies."
    elif test.p_value < ALPHA:
        finding = (
            f"This test cannot tell whether sound leaks from {band}. The diagonal stands out "
            f"({p}), which strong high gamma can cause too, but no electrode has a leak's sharp "
            "peak."
        )
    else:
        finding = f"This test shows no leak from {band} ({p})."
    return (
        f"{finding} A leak shows as a bright diagonal, where the electrodes follow the voice "
        "frequency by frequency."
    )
