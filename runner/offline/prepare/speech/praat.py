"""The round trip with Praat: a WAV and a TextGrid for each block, and the corrections."""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from difflib import SequenceMatcher
from pathlib import Path

import numpy as np
import soundfile
import soxr

from decoding.speech.lexicon import is_english
from decoding.speech.phones import PHONES
from decoding.speech.voice import VoiceSpan
from paradigms.task_data import SpokenWord
from runner.offline.prepare.showings import Showing, TrialSpeech
from runner.offline.prepare.speech.labels import AUTOMATIC, from_tiers, to_tiers
from runner.offline.prepare.speech.microphone import Microphone
from runner.offline.prepare.speech.outside_aligner import (
    from_aligner,
    utterances,
    write_for_aligner,
)
from runner.offline.prepare.speech.responses import LAG_S, Turn, share_out
from runner.offline.prepare.speech.verdicts import Heard
from sessions.errors import InputError
from sessions.session import Session
from sessions.user_files.textgrid import Interval, TextGrid, read_textgrid, write_unless_edited

_WAV_RATE_HZ = 16_000
_PIECE_SAMPLES = 1 << 20
_SAME_S = 0.0005
_ORIGIN = re.compile(r"(block-\d+) from sample (\d+)")


def block_name(block: int) -> str:
    return f"block-{block + 1:02d}"


def edited_grids(session: Session) -> list[Path]:
    found = (path for path in session.edits.rglob("[!.]*") if path.suffix.lower() == ".textgrid")
    return sorted(found)


class BlockFiles:
    """Their times count the microphone's stored samples, which no later alignment changes."""

    def __init__(self, session: Session, microphone: Microphone, trials: Sequence[Showing]) -> None:
        self._microphone, self._name = microphone, block_name(trials[0].block)
        self.automatic = session.derived / "speech" / f"{self._name}.TextGrid"
        edits = [path for path in edited_grids(session) if path.stem.lower() == self._name]
        if len(edits) > 1:
            raise InputError(f"{edits[0]} and {edits[1]} correct the same block. Keep one.")
        self._edited = (edits[0], read_textgrid(edits[0])) if edits else None
        self._speaker = session.manifest.participant
        start_s = math.floor(microphone.sample_at(trials[0].cue_s - LAG_S) / microphone.rate_hz)
        self._start = round(start_s * microphone.rate_hz)
        self._stop = round(microphone.sample_at(trials[-1].end_s + LAG_S))
        if self._edited:
            self._start = self._origin(*self._edited)

    def corrected(self, heard: Sequence[Heard], next_cue_s: float) -> list[Heard]:
        """A turn whose labels nobody changed stays automatic, and keeps its doubts."""
        if self._edited is None:
            return list(heard)
        path, grid = self._edited
        own = {p.name for entry in heard for _, word in entry.words for p in word.phones}
        english = PHONES.issuperset(own) and all(
            is_english(trial.language or "en") for entry in heard for trial in entry.turn.asked
        )
        realigned = from_aligner(grid)
        intervals, words = from_tiers(
            realigned or grid, path, self._to_session, None if english else own
        )
        voice = [VoiceSpan(*interval[:2], 0, True, False, False) for interval in intervals]
        turns = share_out(voice, [entry.turn for entry in heard], next_cue_s)
        if realigned:
            return [_realigned(old, turn, words) for old, turn in zip(heard, turns, strict=True)]
        edited = (Heard(turn, tuple(_place_words(turn, words)), corrected=True) for turn in turns)
        return [old if _same(old, new) else new for old, new in zip(heard, edited, strict=True)]

    def write(self, heard: Sequence[Heard], verdicts: Sequence[TrialSpeech]) -> bool:
        """Returns False if the automatic TextGrid was changed in place, and so was kept."""
        if self._stop <= self._start:
            return True
        self._write_wav()
        voice = (
            Interval(span.onset_s, span.offset_s, AUTOMATIC)
            for entry in heard
            for span in entry.turn.voice
        )
        tiers = to_tiers(voice, (word for entry in heard for _, word in entry.words))
        trials = (shown for entry in heard for shown in entry.turn.trials)
        tiers["trials"] = [
            Interval(shown.cue_s, shown.end_s, _caption(shown, verdict))
            for shown, verdict in zip(trials, verdicts, strict=True)
        ]
        tiers = {name: [self._to_file(entry) for entry in tier] for name, tier in tiers.items()}
        end_s = (self._stop - self._start) / self._microphone.rate_hz
        if said := [self._to_file(entry) for entry in utterances(heard)]:
            wav = self.automatic.with_suffix(".wav")
            write_for_aligner(wav, TextGrid(end_s, {self._speaker: said}))
        origin = f"{self._name} from sample {self._start} of {self._microphone.stream.name}"
        tiers["source"] = [Interval(0, end_s, origin)]
        return write_unless_edited(self.automatic, TextGrid(end_s, tiers))

    def _origin(self, path: Path, grid: TextGrid) -> int:
        stated = _ORIGIN.search(" ".join(entry.label for entry in grid.tiers.get("source", ())))
        start = int(stated[2]) if stated else self._start
        length_s = (self._stop - start) / self._microphone.rate_hz
        # Without the tier, only the length shows that the file starts where this block does.
        leeway_s = 2.0 if stated else 0.3
        if (stated and stated[1] != self._name) or (
            abs(grid.end_s - length_s) > leeway_s
            and (not stated or abs(start - self._start) > leeway_s * self._microphone.rate_hz)
        ):
            raise InputError(
                f"{path} was not made for {self._name} of this session: its tier 'source' or its "
                f"length does not fit. Correct a copy of {self.automatic}."
            )
        return start

    def _to_file(self, interval: Interval) -> Interval:
        start, stop = (self._microphone.sample_at(time_s) - self._start for time_s in interval[:2])
        rate_hz = self._microphone.rate_hz
        return Interval(start / rate_hz, stop / rate_hz, interval.label)

    def _to_session(self, interval: Interval) -> Interval:
        start, stop = (self._start + time_s * self._microphone.rate_hz for time_s in interval[:2])
        time_of = self._microphone.time_of
        return Interval(time_of(start), time_of(stop), interval.label)

    def _write_wav(self) -> None:
        microphone, path = self._microphone, self.automatic.with_suffix(".wav")
        starts = range(self._start, self._stop, _PIECE_SAMPLES)
        pieces = [(start, min(start + _PIECE_SAMPLES, self._stop)) for start in starts]
        peak = max(float(np.abs(microphone.read(*piece)).max()) for piece in pieces) or 1.0
        resampler = soxr.ResampleStream(microphone.rate_hz, _WAV_RATE_HZ, 1)
        path.parent.mkdir(parents=True, exist_ok=True)
        with soundfile.SoundFile(path, "w", _WAV_RATE_HZ, 1, "PCM_16") as file:
            for piece in pieces:
                scaled = microphone.read(*piece) * np.float32(0.9 / peak)
                file.write(resampler.resample_chunk(scaled, last=piece == pieces[-1]))


def _caption(shown: Showing, speech: TrialSpeech) -> str:
    remark = f" ({speech.verdict}: {speech.reason})" if speech.reason else ""
    return f"{shown.index + 1} {shown.trial.label}{remark}"


def _place_words(turn: Turn, words: list[SpokenWord]) -> Iterator[tuple[int | None, SpokenWord]]:
    """The words within the turn's voice, matched by their spelling to those asked for."""
    if not turn.voice:
        return
    start_s, end_s = turn.voice[0].onset_s, turn.voice[-1].offset_s
    own = [word for word in words if start_s < word.end_s and word.start_s < end_s]
    said, asked = [w.text.casefold() for w in own], [word.casefold() for word in turn.words]
    matcher = SequenceMatcher(None, said, asked, autojunk=False)
    for _, first, stop, first_asked, stop_asked in matcher.get_opcodes():
        for place, word in enumerate(own[first:stop], first_asked):
            yield place if place < stop_asked else None, word


def _realigned(old: Heard, turn: Turn, words: list[SpokenWord]) -> Heard:
    """An aligner does not check what was said, so doubts stay, and so does a turn it left out."""
    if not (turn.voice and old.turn.voice):
        return old
    first = replace(turn.voice[0], doubtful=old.turn.voice[0].doubtful)
    turn = replace(turn, voice=(first, *turn.voice[1:]))
    return replace(old, turn=turn, words=tuple(_place_words(turn, words)), realigned=True)


def _same(old: Heard, new: Heard) -> bool:
    def labels(heard: Heard) -> list[Interval]:
        voice = (Interval(span.onset_s, span.offset_s, "") for span in heard.turn.voice)
        tiers = to_tiers(voice, (word for _, word in heard.words))
        return [interval for tier in tiers.values() for interval in tier]

    before, after = labels(old), labels(new)
    return len(before) == len(after) and all(
        a.label == b.label and max(abs(a.start_s - b.start_s), abs(a.end_s - b.end_s)) < _SAME_S
        for a, b in zip(before, after, strict=True)
    )
