"""The trials that a person should listen to, with their sound."""

import io
from dataclasses import dataclass
from typing import Any

import numpy as np
import soundfile
from numpy.typing import NDArray

from runner.offline.prepare.exclusions import REASONS
from runner.offline.prepare.freshness import is_analysed
from sessions.edits import decide_trial, read_trial_decisions
from sessions.errors import InputError
from sessions.events_table import EventRow, read_events
from sessions.session import Session
from sessions.timing_file import read_timing

_DOUBTS = {
    "doubtful": "The voice may not be what was asked for",
    "no-response": "No voice was found",
    "unexpected-voice": "A voice was heard in a silent trial",
}
_BEFORE_S, _AFTER_S, _LONGEST_S = 0.5, 1.5, 60.0
_WAVEFORM_BINS = 600


@dataclass(frozen=True)
class TrialSound:
    samples: NDArray[np.float32]
    rate_hz: float
    cue_s: float
    onsets_s: list[float]
    """Like `cue_s`, from the first sample."""

    def waveform(self) -> dict[str, Any]:
        peak = max(float(np.abs(self.samples).max()), 0.05)
        parts = np.array_split(100 * self.samples / peak, min(_WAVEFORM_BINS, len(self.samples)))
        return {
            "bins": [[int(part.min()), int(part.max())] for part in parts],
            "duration_s": len(self.samples) / self.rate_hz,
            "cue_s": self.cue_s,
            "onsets_s": self.onsets_s,
        }

    def wav(self) -> bytes:
        content = io.BytesIO()
        soundfile.write(content, self.samples.clip(-1, 1), round(self.rate_hz), format="WAV")
        return content.getvalue()


def list_trials(session: Session) -> list[dict[str, Any]]:
    decisions = read_trial_decisions(session)
    return [
        {
            "trial": name,
            "label": " ".join(row.trial_type for row in rows),
            "doubt": _doubt(rows[0]),
            "left_out": REASONS.get(rows[0].left_out or "", rows[0].left_out),
            "decision": decisions.get(name),
        }
        for name, rows in _rows_by_trial(session).items()
    ]


def decide(session: Session, trial: str, accept: bool | None) -> None:
    _rows_of(session, trial)
    decide_trial(session, trial, accept)


def trial_sound(session: Session, trial: str) -> TrialSound:
    from runner.offline.prepare.speech.microphone import microphone_of

    rows = _rows_of(session, trial)
    placed = read_timing(session).streams if is_analysed(session) else {}
    streams = [s for s in session.streams.values() if s.name in placed and s.info.columns("audio")]
    if not streams or rows[0].onset is None or rows[-1].onset is None:
        raise InputError("This session has no aligned sound to listen to.")
    stream = min(streams, key=lambda own: own.info.kind != "audio")
    microphone = microphone_of(session, stream, placed[stream.name].time_map)
    start_s = rows[0].onset - _BEFORE_S
    # The next trial's voice would be taken for this one's.
    later_s = [
        r.onset for r in read_events(session.derived) if r.onset and r.onset > rows[-1].onset
    ]
    stop_s = min([rows[-1].onset + rows[-1].duration + _AFTER_S, *later_s])
    stop_s = max(stop_s, rows[-1].voice_offset or 0)
    start, stop = (
        int(microphone.sample_at(s)) for s in (start_s, min(stop_s, start_s + _LONGEST_S))
    )
    if stop <= start:
        raise InputError("The sound of this trial was lost.")

    def within_s(time_s: float) -> float:
        return (microphone.sample_at(time_s) - start) / stream.rate_hz

    onsets_s = [within_s(row.voice_onset) for row in rows if row.voice_onset is not None]
    samples = microphone.read(start, stop)
    return TrialSound(samples, stream.rate_hz, within_s(rows[0].onset), onsets_s)


def _doubt(row: EventRow) -> str:
    doubt = _DOUBTS.get(row.verdict, "")
    return f"{doubt} ({row.remark.rstrip('.')})" if doubt and row.remark else doubt


def _rows_of(session: Session, trial: str) -> list[EventRow]:
    if rows := _rows_by_trial(session).get(trial):
        return rows
    raise InputError("This session has no such trial.")


def _rows_by_trial(session: Session) -> dict[str, list[EventRow]]:
    try:
        rows = read_events(session.derived)
    except (OSError, ValueError):
        raise InputError("The session's trials are not listed yet. Make its report.") from None
    by_trial: dict[str, list[EventRow]] = {}
    for row in rows:
        by_trial.setdefault(row.trial, []).append(row)
    return by_trial
