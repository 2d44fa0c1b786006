"""One row of a participant's montage."""

from typing import Literal

from sessions.record import Record


class Contact(Record):
    name: str
    """The channel's name in its stream."""
    type: Literal["ecog", "seeg", "micro", "misc"] | None = None
    """None leaves the type that the stream gives."""
    group: str | None = None
    """Its grid, strip or shaft."""
    row: int | None = None
    column: int | None = None
    """Its place in the group, counted from 1."""
    position_mm: tuple[float, float, float] | None = None
    space: str | None = None
    """The coordinate system of `position_mm`, by its BIDS name."""
    status: Literal["good", "bad", "reference", "ground", "excluded"] = "good"
