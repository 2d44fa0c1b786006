"""The tables under `derived/`: trials, words and phones. Times are session times, in seconds."""

import csv
from collections.abc import Sequence
from pathlib import Path
from typing import Self, TypeVar

from sessions.record import Record
from sessions.table_text import MISSING, Cell, program_table, spreadsheet_table
from sessions.trials import ScrollingText, Trial

EVENTS = "events.tsv"
EVENTS_FOR_SPREADSHEETS = "trials.csv"
WORDS = "words.tsv"
PHONES = "phones.tsv"


class EventRow(Record):
    """A trial at its main cue, or one word of a scrolling text as it crossed the centre."""

    onset: float | None = None
    """None only if the alignment failed."""
    duration: float
    sample: int | None = None
    trial_type: str
    value: int | None = None
    timed_by: str | None = None
    voice_onset: float | None = None
    voice_offset: float | None = None
    trial: str
    """The showing's name, as in `b01-t007`."""
    word: int | None = None
    """Its place in a scrolling text, counted from 1."""
    block: int
    """Counted from 1."""
    paradigm: str
    response: str
    verdict: str
    remark: str | None = None
    voice_timed_by: str | None = None
    left_out: str | None = None
    dropped_frames: int = 0

    def later(self, by_s: float) -> Self:
        times = self.model_dump(include={"onset", "voice_onset", "voice_offset"}, exclude_none=True)
        return self.model_copy(update={name: time_s + by_s for name, time_s in times.items()})


class SpokenRow(Record):
    """A word or a phone as it was said."""

    onset: float
    duration: float
    text: str
    trial: str
    word: int
    """The word's place among those heard in its trial, counted from 1."""


R = TypeVar("R", bound=Record)


def scrolling_word(trial: Trial, index: int) -> tuple[str, float]:
    """The label of one word of a scrolling text, and how many seconds it should take to pass."""
    text = trial.cues[trial.main]
    assert isinstance(text, ScrollingText)
    labels = trial.words if len(trial.words) == len(text.words) else text.words
    return labels[index], (len(text.words[index]) + 1) / text.characters_per_s


def table_files(
    trials: Sequence[EventRow], words: Sequence[SpokenRow], phones: Sequence[SpokenRow]
) -> dict[str, str]:
    """The text of each table, by its file's name."""
    columns, spoken = list(EventRow.model_fields), list(SpokenRow.model_fields)
    return {
        EVENTS: program_table(columns, _cells(trials)),
        EVENTS_FOR_SPREADSHEETS: spreadsheet_table(columns, _cells(trials)),
        WORDS: program_table(spoken, _cells(words)),
        PHONES: program_table(spoken, _cells(phones)),
    }


def read_events(derived: Path) -> list[EventRow]:
    return read_rows(derived / EVENTS, EventRow)


def _cells(rows: Sequence[Record]) -> list[list[Cell]]:
    return [list(row.model_dump().values()) for row in rows]


def read_rows(path: Path, model: type[R]) -> list[R]:
    # A label can be the very text that stands for a missing value.
    required = {name for name, field in model.model_fields.items() if field.is_required()}
    with path.open(encoding="utf-8", newline="") as file:
        return [
            model.model_validate({k: v for k, v in row.items() if v != MISSING or k in required})
            for row in csv.DictReader(file, delimiter="\t")
        ]
