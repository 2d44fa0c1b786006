"""What each alignment rests on, how well it fits, and how steadily the cues came."""

from collections import Counter
from collections.abc import Iterator

import numpy as np

from calibration.results import Alignment
from runner.offline.prepare.preparation import Prepared
from runner.offline.report.canvas import BLUE, GREY, HALF_IN, canvas, legend_above, picture, short
from runner.offline.report.document import Listing, Paragraph, Part, Picture
from runner.offline.wording import NONE, counted, listed, number
from sessions.events import DisplayOpened

CUE_EVIDENCE = {
    "photodiode": "the photodiode",
    "microphone": "their own sound",
    "trigger": "the trigger pulses",
    "fit": "the pulses around them",
    "host-clock": "the host clock",
    "given": "the times in the imported table",
}
STREAM_EVIDENCE = {
    "trigger": "the trigger pulses",
    "sync": "the pulses on a sync channel",
    "voice": "the voice that the amplifier also recorded",
    "host-clock": "the host clock",
    "given": "the timing stated at import",
}
_MARKERS = "o^sDv"


def timing_parts(prepared: Prepared) -> Iterator[Part]:
    alignment = prepared.alignment
    if alignment is None or not alignment.streams:
        yield Paragraph("No stream was aligned.")
    else:
        yield _stream_listing(alignment)
    if prepared.trials:
        yield Paragraph(_cue_sentences(prepared))
    if alignment:
        if any(len(stream.residuals_ms) for stream in alignment.streams.values()):
            yield _draw_residuals(alignment)
        yield from _draw_jitter(prepared, alignment)


def _stream_listing(alignment: Alignment) -> Listing:
    rows = [
        (
            name,
            STREAM_EVIDENCE[stream.method],
            f"{stream.pulses_matched} of {stream.pulses_sent}" if stream.pulses_matched else NONE,
            number(stream.residual_ms, 2) if len(stream.residuals_ms) else NONE,
            NONE if stream.method == "given" else number(stream.drift_ppm, 1),
            number(stream.uncertainty_ms, 2),
        )
        for name, stream in alignment.streams.items()
    ]
    return Listing(
        "",
        ("Stream", "Placed by", "Pulses found", "Residual (ms)", "Drift (ppm)", "Good to (ms)"),
        rows,
        "The residual is the root mean square distance of the evidence from the fitted clock. The "
        "drift is how much faster than its stated rate the stream ran, by the computer's clock, "
        "and it is corrected. “Good to” adds what the residuals cannot show, such as delays.",
    )


def _cue_sentences(prepared: Prepared) -> str:
    showings = prepared.trials
    cues = Counter(cue.timed_by for s in showings for cue in s.word_cues or [s.cue])
    text = []
    if prepared.alignment:
        evidence = [f"{CUE_EVIDENCE[name]} ({count})" for name, count in cues.most_common()]
        text.append(f"The cues were timed by {listed(evidence)}.")
    for display in prepared.session.events(DisplayOpened)[-1:]:
        paced = "with" if display.vsync else "paced by the clock, as it has no"
        text.append(f"The screen ran at {display.refresh_hz:.4g} Hz, {paced} vertical sync.")
        dropped = [showing.dropped_frames for showing in showings if showing.dropped_frames]
        text.append(
            f"It dropped {counted(sum(dropped), 'frame')}, in {counted(len(dropped), 'trial')}."
            if dropped
            else "No frame was dropped."
        )
    if latencies := prepared.session.manifest.latencies:
        measured = {
            "trigger delay": latencies.trigger_delay_s,
            "display lag": latencies.display_lag_s,
            "audio latency": latencies.audio_latency_s,
        }
        if known := [f"{k} {1000 * s:.1f} ms" for k, s in measured.items() if s is not None]:
            text.append(f"The rig's calibration gave: {listed(known)}.")
    return " ".join(text)


def _draw_residuals(alignment: Alignment) -> Picture:
    with canvas(HALF_IN, 2.7) as figure:
        axes = figure.subplots()
        axes.axhline(0, color=GREY, lw=0.6)
        for index, (name, stream) in enumerate(alignment.streams.items()):
            if len(stream.residuals_ms):
                axes.plot(
                    stream.residual_times_s,
                    stream.residuals_ms,
                    _MARKERS[index % len(_MARKERS)],
                    markersize=2,
                    alpha=0.7,
                    label=short(name),
                    rasterized=len(stream.residuals_ms) > 2000,
                )
        axes.set(xlabel="Session time (s)", ylabel="Residual (ms)")
        legend_above(figure, axes)
        return picture(figure, "Residuals of the clock fits", "A good fit leaves no trend or step.")


def _draw_jitter(prepared: Prepared, alignment: Alignment) -> Iterator[Picture]:
    cues = [cue for t in prepared.trials for cue in t.word_cues or [t.cue]]
    for evidence, seen in (("photodiode", "light"), ("trigger", "pulse")):
        if len(own := [cue for cue in cues if cue.timed_by == evidence]) > 1:
            flips_s = alignment.from_host([cue.event.host_s for cue in own])
            lags_ms = 1000 * (np.array([cue.onset_s for cue in own]) - flips_s)
            caption = (
                f"Median {np.median(lags_ms):.1f} ms, standard deviation "
                f"{np.std(lags_ms):.2f} ms, range {np.ptp(lags_ms):.1f} "
                f"ms. Each cue is timed by its own {seen}, so this jitter is not in the onsets."
            )
            if evidence == "trigger":
                caption += " Only a photodiode could show the screen's own jitter."
            with canvas(HALF_IN, 2.7) as figure:
                axes = figure.subplots()
                axes.hist(lags_ms, bins="sqrt", histtype="stepfilled", color=BLUE)
                axes.set(xlabel="From the screen's flip to the cue's onset (ms)", ylabel="Cues")
                axes.locator_params("y", integer=True)
                axes.locator_params("x", nbins=6)
                drawn = picture(figure, "Cue jitter", caption)
            yield drawn
            return
