"""The result of one check."""

from collections.abc import Sequence
from typing import Literal

from sessions.record import Record

Level = Literal["pass", "warning", "error"]

_MOST_NAMED = 12


class Finding(Record):
    """An error turns a patient away, so it is kept for what would make a recording worthless."""

    name: str
    level: Level
    message: str
    """What was found, and unless it passed, the remedy."""

    @classmethod
    def of(cls, name: str, level: Level, *sentences: str) -> "Finding":
        return cls(name=name, level=level, message=" ".join(sentences))


def listing(names: Sequence[object]) -> str:
    named = ", ".join(map(str, names[:_MOST_NAMED]))
    return f"{named} and {len(names) - _MOST_NAMED} more" if len(names) > _MOST_NAMED else named
