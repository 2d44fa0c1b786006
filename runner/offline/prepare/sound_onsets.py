"""Times each Sound cue by the moment at which a microphone or a loopback heard it begin."""

from dataclasses import replace

import numpy as np
from scipy.ndimage import uniform_filter1d

from calibration.results import Alignment, PlacedCue
from runner.offline.prepare.speech.microphone import Microphone
from runner.offline.wording import counted
from sessions.errors import Notice
from sessions.session import Session
from sessions.trials import Sound

_QUIET_S, _SEARCH_S = (-0.3, -0.05), (-0.05, 0.35)
"""From the cue's pulse. A loudspeaker is late, and nobody answers within this time."""
_SMOOTHING_S, _LASTING_S = 0.002, 0.03
_RISE = 10.0
"""In power, over the room's usual level."""


def with_sound_onsets(session: Session, alignment: Alignment) -> Alignment:
    """An import's times are kept as they were given."""
    blocks = session.manifest.blocks
    places = [
        place
        for place, cue in enumerate(alignment.cues)
        if isinstance(blocks[cue.event.block].trials[cue.event.trial].cues[cue.event.cue], Sound)
    ]
    if session.manifest.imported or not places or session.reference is None:
        return alignment
    pulses_s = [alignment.cues[place].onset_s for place in places]
    heard_s = [
        np.array([_onset_s(Microphone(stream, column, placed.time_map), s) for s in pulses_s])
        for name, placed in alignment.streams.items()
        for stream in [session.stream(name)]
        for column in stream.info.columns("audio")
    ]
    # A loopback hears every sound, and hears it first.
    none = np.full(len(places), np.nan)
    onsets_s = min([none, *heard_s], key=lambda own: (np.isnan(own).sum(), np.nansum(own)))
    heard = np.isfinite(onsets_s)
    if 2 * heard.sum() < len(places):
        text = (
            f"No microphone or loopback heard the start of the {counted(len(places), 'sound')}. "
            "They are timed by their pulses, and reached the patient later than that. With "
            "headphones, wire the sound card's output to a spare audio input."
        )
        return replace(alignment, notices=(*alignment.notices, Notice("sound-onset", text)))

    usual_s = float(np.nanmedian(onsets_s - pulses_s))
    time_map, cues = alignment.streams[session.reference.name].time_map, list(alignment.cues)
    for place, pulse_s, own_s in zip(places, pulses_s, onsets_s.tolist(), strict=True):
        onset_s = own_s if np.isfinite(own_s) else pulse_s + usual_s
        sample = np.ceil(time_map.samples(onset_s))
        cues[place] = PlacedCue(
            cues[place].event,
            onset_s,
            int(sample) if np.isfinite(sample) else None,
            "microphone" if np.isfinite(own_s) else "fit",
        )
    return replace(alignment, cues=tuple(cues))


def _onset_s(microphone: Microphone, pulse_s: float) -> float:
    """When the level first rises clear of the room's and stays there. NaN if it never does."""
    start_s, stop_s = pulse_s + _QUIET_S[0], pulse_s + _SEARCH_S[1] + _LASTING_S
    if not microphone.time_map.covers(start_s, stop_s):
        return np.nan
    start, search, stop = (
        round(microphone.sample_at(at_s)) for at_s in (start_s, pulse_s + _SEARCH_S[0], stop_s)
    )
    # Differences leave out the hum and rumble of a ward.
    squares = np.diff(microphone.read(start, stop).astype(np.float64)) ** 2
    power = uniform_filter1d(squares, max(1, round(_SMOOTHING_S * microphone.rate_hz)))
    level = max(_RISE * np.mean(power[: search - start]), 1e-5 * power.max())
    loud = power > level
    lasting = max(1, round(_LASTING_S * microphone.rate_hz))
    ahead = np.convolve(loud, np.ones(lasting) / lasting, "valid")
    (found,) = np.nonzero((loud[: len(ahead)] & (ahead > 0.5))[search - start :])
    return microphone.time_of(search + found[0]) if len(found) else np.nan
