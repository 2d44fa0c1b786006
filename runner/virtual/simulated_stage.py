"""The events that the stage would log for some blocks, with no screen and no waiting."""

import bisect
import itertools
from collections.abc import Iterator, Mapping

import numpy as np

from runner.live.stage.cue_marker import fires_pulse
from runner.live.stage.pulser import CUE_GUARD_S, pulse_codes, sync_intervals_s
from sessions.events import (
    CueShown,
    DisplayOpened,
    Ended,
    Event,
    Pulse,
    SoundPlayed,
    Started,
    TrialEnded,
    WordEntered,
)
from sessions.trials import Block, Cue, ScrollingText, Sound

_REFRESH_HZ = 60.0
_PAUSE_S = 2.0
"""Before the first block, and after each."""
_SOUND_LATENCY_S = 0.01
_FLIP_JITTER_S = 1e-4


def opening_events() -> list[Event]:
    display = DisplayOpened(host_s=0.0, refresh_hz=_REFRESH_HZ, vsync=True, size_px=(1920, 1080))
    return [Started(host_s=0.0), display]


def stage_events(
    blocks: Mapping[int, Block], start_s: float, has_box: bool, rng: np.random.Generator
) -> list[Event]:
    """Up to the session's end. The blocks go by their places in the session."""
    shown = sorted(_cue_events(blocks, start_s, rng), key=lambda event: event.host_s)
    end_s = (shown[-1].host_s if shown else start_s) + _PAUSE_S
    if has_box:
        shown = _with_pulses(shown, start_s, end_s - _PAUSE_S / 4, rng)
    return [*shown, Ended(host_s=end_s, status="complete")]


def _cue_events(
    blocks: Mapping[int, Block], start_s: float, rng: np.random.Generator
) -> Iterator[Event]:
    frame = round(start_s * _REFRESH_HZ)
    for block_index, block in blocks.items():
        frame += round(_PAUSE_S * _REFRESH_HZ)
        flip_s = frame / _REFRESH_HZ
        for trial_index, trial in enumerate(block.trials):
            for cue_index, cue in enumerate(trial.cues):
                shown = CueShown(
                    host_s=flip_s,
                    block=block_index,
                    trial=trial_index,
                    cue=cue_index,
                    flash=fires_pulse(trial, cue_index),
                )
                yield shown
                yield from _events_within(cue, shown)
                frame += max(1, round(cue.duration_s * _REFRESH_HZ))
                flip_s = frame / _REFRESH_HZ + rng.uniform(0, _FLIP_JITTER_S)
            yield TrialEnded(host_s=flip_s, block=block_index, trial=trial_index)


def _events_within(cue: Cue, shown: CueShown) -> Iterator[Event]:
    def on_frame(since_s: float) -> float:
        frames = round(cue.duration_s * _REFRESH_HZ)
        return shown.host_s + min(round(since_s * _REFRESH_HZ), frames - 1) / _REFRESH_HZ

    place = {"block": shown.block, "trial": shown.trial, "cue": shown.cue}
    if isinstance(cue, Sound):
        yield SoundPlayed(host_s=shown.host_s + _SOUND_LATENCY_S, **place)
    if isinstance(cue, ScrollingText):
        for word, entry_s in enumerate(cue.word_entries_s):
            yield WordEntered(host_s=on_frame(entry_s), word=word, **place)
        for word, centre_s in enumerate(cue.word_centres_s):
            yield shown.model_copy(update={"host_s": on_frame(centre_s), "word": word})


def _with_pulses(
    shown: list[Event], start_s: float, end_s: float, rng: np.random.Generator
) -> list[Event]:
    cues_s = [event.host_s for event in shown if isinstance(event, CueShown) and event.flash]
    times_s = (start_s + since_s for since_s in itertools.accumulate(sync_intervals_s(rng)))
    syncs = [
        Pulse(host_s=time_s, code=0, role="sync")
        for time_s in itertools.takewhile(lambda time_s: time_s < end_s, times_s)
        if bisect.bisect(cues_s, time_s - CUE_GUARD_S)
        == bisect.bisect(cues_s, time_s + CUE_GUARD_S)
    ]
    codes = pulse_codes(rng)
    events: list[Event] = []
    for event in sorted([*shown, *syncs], key=lambda event: event.host_s):
        if isinstance(event, Pulse):
            event = event.model_copy(update={"code": next(codes)})
        elif isinstance(event, CueShown) and event.flash:
            code = next(codes)
            events.append(Pulse(host_s=event.host_s, code=code, role="cue"))
            event = event.model_copy(update={"code": code})
        events.append(event)
    return events
