"""A track's `events.tsv`. The file holds no filler for a gap, so onsets follow stored samples."""

import math
import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from sessions.exports import contents as columns
from sessions.exports.bids_text import plain, write_json, write_table
from sessions.exports.contents import Contents, Track
from sessions.table_text import Cell
from sessions.timing_file import StreamTiming

Row = dict[str, Cell]

# Labels that MNE would cut out, a reader take for missing or for another kind of event, or a
# spreadsheet run as a formula.
_MISLEADING = re.compile(r"bad|edge|n/a$|voice_onset$|word:|phone:|[-=+@＝＋－＠]|$", re.IGNORECASE)
_DESCRIBED: dict[str, dict[str, object]] = {
    "trial_type": {
        "Description": "A cue's label (after cue/ where it could be mistaken), voice_onset, "
        "word: and the word, phone: and its ARPAbet or IPA, or BAD_ and a reason. A gap has both "
        "BAD_gap and EDGE_gap, so that MNE neither cuts epochs nor filters across it."
    },
    "event_type": {
        "Description": "The kind of event. Voice onsets, words and phones are labelled "
        "automatically, unless timed_by says corrected.",
        "Levels": {
            "cue": "A trial's main cue appeared, or a scrolling word crossed the centre.",
            "voice": "The voice began. The duration runs to its end.",
            "word": "A spoken word.",
            "phone": "A spoken phone.",
            **columns.REASONS,
        },
    },
    "sample": {
        "Description": "The index into the data file, counted from 0. For a gap, the first sample "
        "after it. Like onset, it is n/a for an event whose sample was not recorded."
    },
    "session_time": {
        "Description": "The time on the clock that all of the session's recordings share. Unlike "
        "onset, it runs on through gaps.",
        "Units": "s",
    },
    "timed_by": {
        "Description": "What the event's time rests on.",
        "Levels": columns.CUE_TIMED_BY | columns.SPEECH_TIMED_BY,
    },
    "trigger_code": {"Description": columns.TRIGGER_CODE},
    **{name: {"Description": text} for name, text in columns.TRIAL_COLUMNS.items()},
    "missing_samples": {"Description": "How many samples a gap lost. Nothing stands in for them."},
}


def write_events(path: Path, track: Track, contents: Contents) -> None:
    """Writes the table and its sidecar, unless the track has no events."""
    rows = list(_rows(track, track.timing, contents)) if track.timing else []
    rows.sort(key=lambda row: math.inf if row["sample"] is None else int(row["sample"]))
    if rows:
        write_table(path, ["onset", "duration", *_DESCRIBED], rows)
        write_json(path.with_suffix(".json"), _DESCRIBED)


class _Placer:
    def __init__(self, track: Track, timing: StreamTiming) -> None:
        self.samples, self.rate_hz = track.stream.samples, track.stream.rate_hz
        self.time_map = timing.time_map
        self.knot_samples = np.concatenate([part.samples for part in timing.stretches])
        self.knot_s = np.maximum.accumulate(np.concatenate([p.seconds for p in timing.stretches]))

    def sample(self, time_s: float | None) -> int | None:
        place = math.nan if time_s is None else float(self.time_map.samples(time_s))
        return min(round(place), self.samples - 1) if math.isfinite(place) else None

    def stored_before(self, time_s: float) -> float:
        return float(np.interp(time_s, self.knot_s, self.knot_samples))

    def row(self, sample: int | None, time_s: float | None, duration_s: float) -> Row:
        """An event that runs into a gap, or past the end, is as long as what was stored of it."""
        if sample is not None and time_s is not None:
            if not self.time_map.covers(time_s, time_s + duration_s):
                duration_s = (self.stored_before(time_s + duration_s) - sample) / self.rate_hz
            duration_s = max(0.0, min(duration_s, (self.samples - sample) / self.rate_hz))
        onset_s = None if sample is None else sample / self.rate_hz
        return {"onset": onset_s, "duration": duration_s, "sample": sample, "session_time": time_s}


def _rows(track: Track, timing: StreamTiming, contents: Contents) -> Iterator[Row]:
    placer = _Placer(track, timing)
    yield from _task_rows(track, placer, contents)
    for gap in timing.gaps:
        last_s = float(placer.time_map.seconds(gap.at_sample - 1))
        row: Row = {
            **placer.row(gap.at_sample, None, 0.0),
            "event_type": "gap",
            "session_time": last_s + 1 / placer.rate_hz,
            "missing_samples": gap.missing_samples,
        }
        for name in ("BAD_gap", "EDGE_gap"):
            yield {**row, "trial_type": name}
    for span in contents.spans:
        first, stop = round(placer.stored_before(span.start_s)), placer.stored_before(span.stop_s)
        if span.stream in (None, track.stream.name) and first < stop:
            yield placer.row(first, None, (math.ceil(stop) - first) / placer.rate_hz) | {
                "trial_type": f"BAD_{span.reason}",
                "event_type": span.reason,
                "session_time": span.start_s,
            }


def _task_rows(track: Track, placer: _Placer, contents: Contents) -> Iterator[Row]:
    timed_by, of_trial = contents.speech_timed_by, {}

    def heard(kind: str, name: str, start_s: float, duration_s: float, trial: str) -> Row:
        own: Row = {"trial_type": name, "event_type": kind, "timed_by": timed_by.get(trial)}
        return placer.row(placer.sample(start_s), start_s, duration_s) | own

    for cue in contents.trials:
        shared = of_trial[cue.trial] = cue.model_dump(include=set(columns.TRIAL_COLUMNS))
        sample = cue.sample if track.is_reference else placer.sample(cue.onset)
        label = plain(cue.trial_type)
        yield {
            **placer.row(sample, cue.onset, cue.duration),
            **shared,
            "trial_type": f"cue/{label}" if _MISLEADING.match(label) else label,
            "event_type": "cue",
            "timed_by": cue.timed_by,
            "trigger_code": cue.value,
        }
        if cue.voice_onset is not None:
            voiced_s = (cue.voice_offset or cue.voice_onset) - cue.voice_onset
            yield heard("voice", "voice_onset", cue.voice_onset, voiced_s, cue.trial) | shared
    # With a slash, MNE would select the word "bat" along with the cue "bat".
    for kind, spoken in (("word", contents.words), ("phone", contents.phones)):
        for said in spoken:
            row = heard(kind, f"{kind}:{said.text}", said.onset, said.duration, said.trial)
            yield row | of_trial.get(said.trial, {})
