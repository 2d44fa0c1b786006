"""One row of a participant's montage."""

import re
from collections.abc import Iterable
from typing import Literal

from sessions.record import Record

ContactType = Literal["ecog", "seeg", "micro", "misc"]
ContactStatus = Literal["good", "bad", "reference", "ground", "excluded"]


class Contact(Record):
    name: str
    """The channel's name in its stream."""
    type: ContactType | None = None
    """None leaves the type that the stream gives."""
    group: str | None = None
    """Its grid, strip or shaft."""
    row: int | None = None
    column: int | None = None
    """Its place in the group, counted from 1."""
    position_mm: tuple[float, float, float] | None = None
    space: str | None = None
    """The coordinate system of `position_mm`, by its BIDS name."""
    status: ContactStatus = "good"
    role: Literal["audio", "emg"] | None = None
    """What a `misc` channel carries, if it is the voice or a muscle's activity."""
    guess: str | None = None
    """A sentence on what had to be guessed in reading its row."""


def name_key(name: str) -> str:
    """What spellings of one name share: "G 01" in a sheet is the amplifier's "g1"."""
    return re.sub(r"\s+|(?<!\d)0+(?=\d)", "", name).casefold()


def overlaid(under: Iterable[Contact], over: Iterable[Contact]) -> tuple[Contact, ...]:
    """Two accounts of one implant. The second holds, but a contact is good only if both agree."""
    contacts = {name_key(contact.name): contact for contact in under}
    for contact in over:
        key = name_key(contact.name)
        if key in contacts and contact.status == "good":
            contact = contact.model_copy(update={"status": contacts[key].status})
        contacts[key] = contact
    return tuple(contacts.values())
