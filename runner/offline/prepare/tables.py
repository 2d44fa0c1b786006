"""The tables and time maps that other programs read."""

import math
import warnings
from collections.abc import Iterator

from calibration.results import StreamAlignment
from runner.offline.prepare.preparation import Prepared, prepare_to_read
from runner.offline.prepare.showings import Showing
from sessions import events_table, timing_file
from sessions.events_table import EventRow, SpokenRow
from sessions.session import Session
from sessions.time_map import Gap
from sessions.timing_file import Knots, Spoilt, StreamTiming, Timing
from sessions.trials import ScrollingText

TABLES = (
    events_table.EVENTS,
    events_table.EVENTS_FOR_SPREADSHEETS,
    events_table.WORDS,
    events_table.PHONES,
    timing_file.FILE_NAME,
)


def table_files(prepared: Prepared) -> dict[str, str]:
    """The text of each, by its name in `derived/`."""
    tables = events_table.table_files(list(event_rows(prepared)), *spoken_rows(prepared))
    return tables | {timing_file.FILE_NAME: timing_of(prepared).model_dump_json()}


def mark_session(session: Session) -> tuple[list[EventRow], Timing]:
    """The trials and gaps for `Session.to_mne`, which finds this by an entry point."""
    prepared, failures = prepare_to_read(session)
    for failure in failures:
        warnings.warn(f"{failure.sentence} The annotations lack what it finds.", stacklevel=5)
    return list(event_rows(prepared)), timing_of(prepared)


def spoken_rows(prepared: Prepared) -> tuple[list[SpokenRow], list[SpokenRow]]:
    """The words, and the phones."""
    words, phones = [], []
    for trial in prepared.trials:
        for number, word in enumerate(trial.speech.words, start=1):
            words.append(_spoken(trial, number, word.text, word.start_s, word.end_s))
            phones += [_spoken(trial, number, p.name, p.start_s, p.end_s) for p in word.phones]
    return words, phones


def _seams(stream: StreamAlignment) -> tuple[Gap, ...]:
    """A pause of unknown length is a gap of no samples."""
    missing = dict.fromkeys(stream.pauses, 0) | {
        g.at_sample: g.missing_samples for g in stream.gaps
    }
    return tuple(Gap(at, missing[at]) for at in sorted(missing))


def spoilt_spans(prepared: Prepared, name: str) -> Iterator[Spoilt]:
    for check in prepared.stream_checks:
        if check.name == name:
            for loss in check.losses:
                if loss.costs_time:
                    yield Spoilt(reason="lost-signal", start_s=loss.start_s, stop_s=loss.stop_s)
            for episode in check.episodes:
                yield Spoilt(reason="artefact", start_s=episode.start_s, stop_s=episode.stop_s)


def timing_of(prepared: Prepared) -> Timing:
    timings = {
        name: StreamTiming(
            method=stream.method,
            uncertainty_ms=finite(stream.uncertainty_ms),
            gaps=_seams(stream),
            spoilt=tuple(spoilt_spans(prepared, name)),
            stretches=tuple(
                Knots(samples=tuple(part.knot_samples), seconds=tuple(part.knot_s))
                for part in stream.time_map.stretches
            ),
        )
        for name, stream in (prepared.alignment.streams if prepared.alignment else {}).items()
    }
    return Timing(streams=timings)


def finite(value: float) -> float | None:
    return float(value) if math.isfinite(value) else None


def event_rows(prepared: Prepared) -> Iterator[EventRow]:
    for trial in prepared.trials:
        yield from rows_of(trial, prepared)


def rows_of(trial: Showing, prepared: Prepared) -> Iterator[EventRow]:
    row = _trial_row(trial)
    scrolls = isinstance(trial.trial.cues[trial.trial.main], ScrollingText)
    for own in _word_rows(trial, row, prepared) if scrolls else [row]:
        yield own if prepared.alignment else own.model_copy(update=_UNPLACED)


_UNPLACED = {"onset": None, "timed_by": None}


def _trial_row(trial: Showing) -> EventRow:
    speech = trial.speech
    return EventRow(
        onset=trial.cue_s,
        duration=trial.cue_duration_s,
        sample=trial.cue.sample,
        trial_type=trial.trial.label,
        value=trial.cue.event.code,
        timed_by=trial.cue.timed_by,
        voice_onset=speech.voice_onset_s,
        voice_offset=speech.voice_offset_s,
        trial=trial.id,
        block=trial.block + 1,
        paradigm=trial.paradigm,
        response=trial.trial.response,
        verdict=speech.verdict,
        remark=speech.reason or None,
        voice_timed_by=None if speech.voice_onset_s is None else speech.source,
        left_out=trial.left_out,
        dropped_frames=trial.dropped_frames,
    )


def _word_rows(trial: Showing, sentence: EventRow, prepared: Prepared) -> Iterator[EventRow]:
    """A word lasts from its crossing of the centre until the next one's."""
    speech = trial.speech
    onsets_s = dict(enumerate(speech.word_onsets_s))
    offsets_s = {word.start_s: word.end_s for word in speech.words}
    artefacts = [span for span in prepared.interruptions if span.reason == "artefact"]
    for place, cue in enumerate(trial.word_cues):
        index = cue.event.word or 0
        following = trial.word_cues[place + 1 : place + 2]
        label, own_length_s = events_table.scrolling_word(trial.trial, index)
        stop_s = following[0].onset_s if following else cue.onset_s + own_length_s
        voice_onset_s = onsets_s.get(index)
        spoilt = not trial.accepted and any(a.touches(cue.onset_s, stop_s) for a in artefacts)
        own = {
            "onset": cue.onset_s,
            "duration": stop_s - cue.onset_s,
            "sample": cue.sample,
            "trial_type": label,
            "value": cue.event.code,
            "timed_by": cue.timed_by,
            "voice_onset": voice_onset_s,
            "voice_offset": None if voice_onset_s is None else offsets_s.get(voice_onset_s),
            "word": index + 1,
            "left_out": trial.left_out or ("artefact" if spoilt else None),
            "dropped_frames": 0 if place else trial.dropped_frames,
        }
        yield EventRow.model_validate(sentence.model_dump() | own)


def _spoken(trial: Showing, word: int, text: str, start_s: float, end_s: float) -> SpokenRow:
    return SpokenRow(onset=start_s, duration=end_s - start_s, text=text, trial=trial.id, word=word)
