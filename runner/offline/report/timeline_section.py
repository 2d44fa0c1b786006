"""The session from start to end: streams, blocks, pauses, notes and gaps."""

import math
from collections.abc import Iterator

from matplotlib.axes import Axes
from matplotlib.ticker import MultipleLocator

from calibration.results import Alignment
from runner.offline.prepare.channels.wording import loss_sentence
from runner.offline.prepare.preparation import Prepared
from runner.offline.prepare.session_notices import EPISODE_NAMES
from runner.offline.report import canvas as look
from runner.offline.report.canvas import WIDE_IN, canvas, legend_above, picture, short
from runner.offline.report.document import Listing, Paragraph, Part, Picture
from runner.offline.report.gaps import gap_entries
from runner.offline.wording import NONE, clock, duration, listed, number, sentence
from sessions import events

_SPAN_STYLES = {
    "pause": ("Pause", look.GREY),
    "alarm": ("Alarm", look.RED),
    "clinical-event": ("Clinical event", look.PINK),
    "artefact": ("Artefact", look.INK),
}
_TICK_STEPS_S = (1, 5, 15, 30, 60, 120, 300, 600, 1800)
_MOST_LOG_ROWS = 200


def timeline_parts(prepared: Prepared) -> Iterator[Part]:
    session, alignment = prepared.session, prepared.alignment
    if alignment and (alignment.streams or alignment.cues):
        yield _draw_timeline(prepared, alignment)
    placed = alignment.streams if alignment else {}
    streams = [
        (
            name,
            stream.info.kind,
            str(len(stream.channel_names)),
            number(stream.rate_hz),
            duration(stream.samples / stream.rate_hz),
            str(len(gap_entries(prepared, name))) if name in placed else NONE,
        )
        for name, stream in session.streams.items()
    ]
    if streams:
        columns = ("Stream", "Kind", "Channels", "Rate (Hz)", "Recorded", "Gaps")
        yield Listing("Streams", columns, streams)
    else:
        yield Paragraph("No stream was recorded.")
    if session.manifest.blocks:
        columns = ("Block", "Paradigm", "Run", "Trials planned", "Shown", "Used")
        yield Listing("Blocks", columns, list(_block_rows(prepared)))
    if log := sorted(_log_rows(prepared), key=lambda row: row[0]):
        rows = [(clock(time_s), *cells) for time_s, *cells in log[:_MOST_LOG_ROWS]]
        cut = f"The first {len(rows)} of {len(log)}." if len(rows) < len(log) else ""
        yield Listing("What happened", ("Time (min:s)", "What", "Details"), rows, cut)


def _block_rows(prepared: Prepared) -> Iterator[tuple[str, ...]]:
    for index, block in enumerate(prepared.session.manifest.blocks):
        own = [trial for trial in prepared.trials if trial.block == index]
        counts = (str(len(own)), str(sum(not trial.left_out for trial in own)))
        covert = ", covert" if any(trial.response == "covert" for trial in block.trials) else ""
        run = "practice" if block.practice else f"{block.run}{covert}"
        shown = (NONE, NONE) if block.practice else counts
        yield (str(index + 1), block.paradigm, run, str(len(block.trials)), *shown)


def _log_rows(prepared: Prepared) -> Iterator[tuple[float, str, str]]:
    session, alignment = prepared.session, prepared.alignment
    for span in prepared.interruptions:
        length = f"It lasted {duration(span.stop_s - span.start_s)}."
        if span.reason in ("pause", "alarm") and span.text != "instructions":
            yield span.start_s, _SPAN_STYLES[span.reason][0], f"{sentence(span.text)} {length}"
    for name, stream in (alignment.streams if alignment else {}).items():
        for time_s in stream.time_map.seconds(stream.pauses).tolist():
            yield time_s, "Recording paused", f"{name} went on here after a pause."
        for gap in stream.losses:
            time_s = float(stream.time_map.seconds(max(gap.at_sample - 1, 0)))
            lost = duration(gap.missing_samples / session.streams[name].rate_hz)
            yield time_s, "Gap", f"{name} lacks {gap.missing_samples:,} samples ({lost})."
    for check in prepared.stream_checks:
        for loss in check.losses:
            yield loss.start_s, "Gap", f"{check.name} holds {loss_sentence(loss)}."
        for episode in check.episodes:
            length = duration(episode.stop_s - episode.start_s)
            found = f"{sentence(EPISODE_NAMES[episode.kind])} It lasted {length}"
            yield episode.start_s, "Artefact", f"{found}, on {listed(episode.channels, 6)}."
    starts = session.events(events.Started)
    for event in session.event_log.records:
        if told := _told(event, starts[1:]):
            yield float(alignment.from_host(event.host_s) if alignment else event.host_s), *told


def _told(event: events.Event, resumes: list[events.Started]) -> tuple[str, str] | None:
    match event:
        case events.Noted():
            return "Clinical event" if event.clinical else "Note", event.text
        case events.MarkedBad():
            return "Marked bad", f"Trial {event.trial + 1} of block {event.block + 1}."
        case events.BlockSkipped():
            return "Skipped", f"The rest of block {event.block + 1}."
        case events.SpeedChanged():
            return "Speed", f"The text scrolls at {event.factor:.0%} of the planned rate."
        case events.Checked() if event.level != "pass":
            return f"Overridden {event.level}", f"{event.name}: {event.message}"
        case events.Started() if event in resumes:
            return "Resumed", "Recording began again."
        case events.Ended() if event.status != "complete":
            return event.status.capitalize(), event.reason
    return None


def _draw_timeline(prepared: Prepared, alignment: Alignment) -> Picture:
    blocks = prepared.session.manifest.blocks
    cues_s: dict[int, list[float]] = {}
    for cue in alignment.cues:
        cues_s.setdefault(cue.event.block, []).append(cue.onset_s)
    rows: list[str] = []
    with canvas(WIDE_IN, 0.9 + 0.25 * (len(cues_s) + len(alignment.streams) + 1)) as figure:
        axes = figure.subplots()
        for index, times_s in cues_s.items():
            own = [trial for trial in prepared.trials if trial.block == index]
            spans = [(t.start_s, t.end_s, bool(t.left_out)) for t in own]
            if blocks[index].practice:
                _bars(axes, len(rows), [(min(times_s), max(times_s))], look.SKY, "Practice")
            for dropped, colour, label in (
                (False, look.BLUE, "Used"),
                (True, look.ORANGE, "Left out"),
            ):
                _bars(axes, len(rows), [s[:2] for s in spans if s[2] == dropped], colour, label)
            rows.append(short(f"{index + 1}. {blocks[index].paradigm}"))
        for name, stream in alignment.streams.items():
            stored = [(part.knot_s[0], part.knot_s[-1]) for part in stream.time_map.stretches]
            breaks = {p.knot_s[0] for p in stream.time_map.stretches if p.start in stream.resumes}
            spoilt = [span for span in prepared.interruptions if span.stream == name]
            lost = [(span.start_s, span.stop_s) for span in spoilt if span.stop_s not in breaks]
            _bars(axes, len(rows), stored, look.PALE, "Recorded")
            _bars(axes, len(rows), lost, look.RED, "Gap or damage", hatch="////")
            rows.append(short(name))
        for reason, (label, colour) in _SPAN_STYLES.items():
            own_s = [(s.start_s, s.stop_s) for s in prepared.interruptions if s.reason == reason]
            _bars(axes, len(rows), own_s, colour, label)
        if notes := prepared.session.events(events.Noted):
            notes_s = alignment.from_host([note.host_s for note in notes])
            axes.plot(notes_s, [len(rows)] * len(notes), "v", color=look.GREEN, label="Note")
        if notes or any(span.reason in _SPAN_STYLES for span in prepared.interruptions):
            rows.append("Interruptions, notes")
        axes.set_yticks(range(len(rows)), rows)
        axes.set(ylim=(len(rows) - 0.5, -0.5), xlabel="Session time (min:s)", xmargin=0.005)
        axes.tick_params("y", length=0)
        axes.spines["left"].set_visible(False)
        least_s = (axes.get_xlim()[1] - axes.get_xlim()[0]) / 10
        step_s = next((s for s in _TICK_STEPS_S if s > least_s), 3600 * math.ceil(least_s / 3600))
        axes.xaxis.set_major_locator(MultipleLocator(step_s))
        axes.xaxis.set_major_formatter(lambda s, _: clock(s))
        legend_above(figure, axes)
        return picture(figure, "Trials, streams and interruptions")


def _bars(
    axes: Axes,
    row: int,
    spans_s: list[tuple[float, float]],
    colour: str,
    label: str,
    hatch: str = "",
) -> None:
    if spans_s:
        is_new = label not in axes.get_legend_handles_labels()[1]
        # The edge keeps a span of a few milliseconds visible.
        axes.broken_barh(
            [(start_s, stop_s - start_s) for start_s, stop_s in spans_s],
            (row - 0.32, 0.64),
            facecolor="white" if hatch else colour,
            edgecolor=colour,
            lw=0.8,
            hatch=hatch,
            label=label if is_new else None,
        )
