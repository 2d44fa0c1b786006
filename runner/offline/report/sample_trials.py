"""A few trials' waveforms, with the voice onset and phones that were found in them."""

import base64
import io
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import soundfile
from matplotlib.axes import Axes
from numpy.typing import NDArray

from runner.offline.prepare.preparation import Prepared
from runner.offline.prepare.showings import Showing
from runner.offline.report.canvas import (
    BLUE,
    GREY,
    INK,
    RED,
    WIDE_IN,
    canvas,
    panels,
    picture,
    short,
)
from runner.offline.report.document import Part, Picture, Recording

_MARGIN_S = 0.2
_LONGEST_S = 1.6
# An outline this coarse cannot be turned back into the voice, which would identify the patient.
_OUTLINE_STEP_S = 0.01


@dataclass(frozen=True)
class _Sample:
    trial: Showing
    start_s: float
    audio: NDArray[np.float32]
    rate_hz: float

    @property
    def name(self) -> str:
        return f"{self.trial.id}: “{short(self.trial.trial.label, 30)}”"


def sample_parts(prepared: Prepared, audio: bool) -> Iterator[Part]:
    heard = [t for t in prepared.trials if not t.left_out and t.speech.voice_onset_s is not None]
    samples = [sample for trial in _spread(heard) if (sample := _cut(prepared, trial))]
    if samples:
        yield _draw(samples, audio)
    for sample in samples if audio else ():
        wav = io.BytesIO()
        loud = sample.audio / (1.1 * np.abs(sample.audio).max() or 1)
        soundfile.write(wav, loud, round(sample.rate_hz), "PCM_16", format="WAV")
        uri = "data:audio/wav;base64," + base64.b64encode(wav.getvalue()).decode()
        yield Recording(sample.name, uri)


def _spread(trials: Sequence[Showing]) -> list[Showing]:
    """Evenly through each paradigm, whatever their quality, so that they flatter nothing."""
    by_paradigm: dict[str, list[Showing]] = {}
    for trial in trials:
        by_paradigm.setdefault(trial.paradigm, []).append(trial)
    each = 4 if len(by_paradigm) == 1 else 2
    chosen: list[Showing] = []
    for own in by_paradigm.values():
        for part in np.array_split(np.arange(len(own)), min(each, len(own))):
            seen = {trial.trial.label for trial in chosen}
            fresh = (own[index] for index in part if own[index].trial.label not in seen)
            chosen.append(next(fresh, own[part[0]]))
    return chosen


def _cut(prepared: Prepared, trial: Showing) -> _Sample | None:
    microphone = prepared.speech.microphone if prepared.speech else None
    onset_s, offset_s = trial.speech.voice_onset_s, trial.speech.voice_offset_s
    if not (microphone and prepared.alignment) or onset_s is None:
        return None
    stream = prepared.session.stream(microphone[0])
    time_map = prepared.alignment.streams[stream.name].time_map
    onset = float(time_map.samples(onset_s))
    for stretch in time_map.stretches:
        if stretch.start <= onset < stretch.stop:
            length_s = min((offset_s or onset_s) - onset_s + _MARGIN_S, _LONGEST_S)
            start = max(stretch.start, round(onset - _MARGIN_S * stream.rate_hz))
            stop = min(stretch.stop, stream.samples, round(onset + length_s * stream.rate_hz))
            audio = np.nan_to_num(stream.read(start, stop, [microphone[1]])[:, 0])
            start_s = float(time_map.seconds(start))
            return _Sample(trial, start_s, audio - audio.mean(), stream.rate_hz)
    return None


def _draw(samples: Sequence[_Sample], audio: bool) -> Picture:
    with canvas(WIDE_IN, 0.3 + 1.65 * -(-len(samples) // 2)) as figure:
        for axes, sample in zip(panels(figure, len(samples), 2), samples, strict=True):
            _draw_sample(axes, sample)
        figure.supxlabel("Time from the cue (s)", size=9)
        figure.supylabel("Sound (share of its peak)", size=9)
        has_phones = any(sample.trial.speech.words for sample in samples)
        phones = ", and grey lines part the phones" if has_phones else ""
        caption = f"The thick line is the voice onset{phones}. " + (
            "This report holds these recordings, and the voice can identify the patient."
            if audio
            else "The voice can identify the patient, so this report holds no audio."
        )
        return picture(figure, "Sample trials", caption)


def _draw_sample(axes: Axes, sample: _Sample) -> None:
    cue_s, speech = sample.trial.cue_s, sample.trial.speech
    starts = np.arange(0, len(sample.audio), max(1, round(_OUTLINE_STEP_S * sample.rate_hz)))
    times_s = sample.start_s - cue_s + starts / sample.rate_hz
    scaled = sample.audio / (np.abs(sample.audio).max() or 1)
    low, high = np.minimum.reduceat(scaled, starts), np.maximum.reduceat(scaled, starts)
    axes.fill_between(times_s, low, high, step="post", color=BLUE, lw=0.4)
    phones = [p for word in speech.words for p in word.phones if p.end_s - cue_s <= times_s[-1]]
    bounds_s = np.unique([(phone.start_s, phone.end_s) for phone in phones]) - cue_s
    axes.vlines(bounds_s, -1.1, 1.5, color=GREY, lw=0.5)
    for phone in phones:
        middle_s = (phone.start_s + phone.end_s) / 2 - cue_s
        size = 8 if len(phones) < 9 else 6
        axes.text(middle_s, 1.15, phone.name, ha="center", size=size, color=INK, in_layout=False)
    axes.axvline((speech.voice_onset_s or 0) - cue_s, color=RED, lw=1.6)
    axes.set(ylim=(-1.1, 1.5), yticks=[-1, 0, 1], xmargin=0)
    axes.locator_params("x", nbins=6)
    axes.set_title(sample.name, loc="left")
