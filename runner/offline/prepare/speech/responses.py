"""Which voice answers which cue."""

from bisect import bisect_left
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import groupby, pairwise
from statistics import median

import soundfile

from decoding.speech.voice import VoiceSpan
from runner.offline.prepare.showings import Showing
from runner.offline.prepare.speech.scripts import can_be_aligned
from sessions.time_map import TimeMap
from sessions.trials import Sound, Trial

_LATE_S = 1.0
"""How long after its trial's end a response may begin, if no other cue has come."""
LAG_S = 3.0
"""How far a reader may be from the times given for the words of a passage."""
_EARLY_S = 0.15  # An imported event may mark the voice itself, give or take.
_REACTION_S = 0.1  # Nobody answers a cue faster.
_AT_ONCE_S = 0.2
_ECHO_S = 0.3  # the loudspeaker's delay, and the room's ringing


@dataclass(frozen=True)
class Turn:
    """One go at speaking: a trial, or all the one-word trials of a passage."""

    trials: tuple[Showing, ...]
    voice: tuple[VoiceSpan, ...] = ()
    run_over_s: float = 0.0
    """How long after the cue a voice that began earlier went on."""
    passage_s: tuple[float, float] | None = None
    """For a passage, when it may be read."""

    @property
    def cue_s(self) -> float:
        return self.trials[0].cue_s

    @property
    def end_s(self) -> float:
        return self.trials[-1].end_s

    @property
    def aloud(self) -> bool:
        return self.trials[0].trial.response == "aloud"

    @property
    def words(self) -> list[str]:
        return [word for shown in self.trials for word in shown.trial.words]

    @property
    def asked(self) -> list[Trial]:
        return [shown.trial for shown in self.trials]


def find_turns(trials: Sequence[Showing], imported: bool, audio: TimeMap) -> list[Turn]:
    """The turns of one block. A passage is parted where the audio has a gap."""
    if not (imported and _is_passage(trials)):
        return [Turn((shown,)) for shown in trials]

    def stretch_s(shown: Showing) -> tuple[float, float]:
        edges_s = ((float(part.knot_s[0]), float(part.knot_s[-1])) for part in audio.stretches)
        return next(((a, b) for a, b in edges_s if a <= shown.cue_s < b), (shown.cue_s,) * 2)

    turns = []
    for (start_s, stop_s), group in groupby(trials, stretch_s):
        own = tuple(group)
        window_s = max(own[0].cue_s - LAG_S, start_s), min(own[-1].end_s + LAG_S, stop_s)
        turns.append(Turn(own, passage_s=window_s))
    return turns


def share_out(voice: Sequence[VoiceSpan], turns: Sequence[Turn], next_cue_s: float) -> list[Turn]:
    """Give each turn the utterances that begin in it. They may end at any time."""
    onsets_s = [span.onset_s for span in voice]
    shared, taken = [], 0
    for turn, next_s in zip(turns, [*(t.cue_s for t in turns[1:]), next_cue_s], strict=True):
        start_s = turn.cue_s - _EARLY_S if turn.aloud else turn.cue_s + _REACTION_S
        end_s = min(turn.end_s + (_LATE_S if turn.aloud else 0), next_s + _REACTION_S)
        start_s, end_s = turn.passage_s or (start_s, end_s)
        first, stop = max(bisect_left(onsets_s, start_s), taken), bisect_left(onsets_s, end_s)
        # Around the next cue, a voice is this turn's only if it is reading or has not yet spoken.
        sure = bisect_left(onsets_s, min(end_s, next_s - _EARLY_S))
        if not (turn.passage_s or turn.trials[0].word_cues_s or (turn.aloud and sure <= first)):
            stop = sure
        run_over_s = max(voice[first - 1].offset_s - turn.cue_s, 0) if first else 0
        shared.append(replace(turn, voice=tuple(voice[first:stop]), run_over_s=run_over_s))
        taken = max(first, stop)
    return shared


def without_played_sounds(voice: Sequence[VoiceSpan], trials: Sequence[Showing]) -> list[VoiceSpan]:
    """Take out what the microphone heard of the loudspeaker."""
    kept = list(voice)
    for shown in trials:
        for start_s, stop_s in _played_s(shown, voice):
            kept = [
                replace(span, onset_s=stop_s, doubtful=True) if during else span
                for span in kept
                if not (during := start_s - _REACTION_S < span.onset_s < stop_s)
                or span.offset_s > stop_s + _ECHO_S
            ]
    return kept


def _played_s(shown: Showing, voice: Sequence[VoiceSpan]) -> Iterator[tuple[float, float]]:
    """A main cue may outlast its sound, to leave time for the answer."""
    sounds = [(i, cue) for i, cue in enumerate(shown.trial.cues) if isinstance(cue, Sound)]
    for (index, cue), (start_s, stop_s) in zip(sounds, shown.sounds_s, strict=False):
        if index == shown.trial.main and shown.trial.response == "aloud":
            try:
                stop_s = start_s + soundfile.info(cue.file).duration
            except soundfile.LibsndfileError:  # With no file, the sound is what came at once.
                heard = (span for span in voice if abs(span.onset_s - start_s) < _AT_ONCE_S)
                stop_s = next((span.offset_s for span in heard), start_s)
        yield start_s, stop_s


def _is_passage(trials: Sequence[Showing]) -> bool:
    """Whether the words come too close together to be answered one by one."""
    if len(trials) < 2 or not can_be_aligned([shown.trial for shown in trials]):
        return False
    pace_s = median(after.cue_s - shown.cue_s for shown, after in pairwise(trials))
    rest_s = median(after.cue_s - shown.end_s for shown, after in pairwise(trials))
    return pace_s < 1 or (pace_s < 2 and rest_s < 0.05)
