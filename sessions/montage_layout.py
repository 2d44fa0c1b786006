"""Gives each neural channel its group and place: from the montage, or else from its name."""

import re
from collections import Counter, defaultdict
from collections.abc import Sequence

from sessions.contact import Contact, name_key
from sessions.raw.stream_format import NEURAL, Channel

UNGROUPED = "other"
"""The group of contacts whose names show no grid or shaft."""
_FEWEST_IN_GROUP = 3
# A group of this size is its own standard, since grids and shafts differ in their levels.
_FEWEST_IN_OWN_STANDARD = 8
_BIPOLAR = re.compile(r"(\D+?)[ _]?(\d{1,6}) ?- ?\1[ _]?\d+")
_NUMBERED = re.compile(r"(.*?)[ _-]*(?<!\d)(\d{1,6})")
# Clinical systems add the kind of input and the reference, as in "EEG G1-Ref".
_DECORATION = re.compile(r"^(EEG|POL|ECoG|SEEG) +(?=\D)|-(Ref\d?|Gnd)$", re.IGNORECASE)


def is_bipolar(name: str) -> bool:
    """Whether the name is that of a difference already, such as A1-A2."""
    return bool(_BIPOLAR.fullmatch(plain_name(name)))


def find_contact(montage: dict[str, Contact], channel: str) -> Contact | None:
    """The channel's row in a montage that is keyed by `name_key`."""
    return montage.get(name_key(channel)) or montage.get(name_key(plain_name(channel)))


def peer_groups(contacts: Sequence[Contact]) -> list[str]:
    """For each contact that was laid out, a name shared by those whose level it should have."""
    sizes = Counter(contact.group for contact in contacts)
    return [
        f"{c.type} {c.group if sizes[c.group] >= _FEWEST_IN_OWN_STANDARD else ''}" for c in contacts
    ]


def lay_out(channels: Sequence[Channel], montage: Sequence[Contact]) -> dict[int, Contact]:
    """By column, a contact for each channel that the stream or the montage calls neural."""
    listed = {name_key(contact.name): contact for contact in montage}
    contacts = {}
    for column, channel in enumerate(channels):
        given = find_contact(listed, channel.name) or Contact(name=channel.name)
        if channel.type in NEURAL or (channel.type == "misc" and given.type in NEURAL):
            changes = {"name": channel.name, "type": given.type or channel.type}
            contacts[column] = given.model_copy(update=changes)

    stems = Counter(_split(contact.name)[0] for contact in contacts.values())
    groups: dict[str, list[int]] = defaultdict(list)
    for column, contact in contacts.items():
        stem, number = _split(contact.name)
        is_group = number is not None and (
            stems[stem] >= _FEWEST_IN_GROUP or contact.type == "seeg"
        )
        groups[contact.group or ((stem or str(contact.type)) if is_group else UNGROUPED)].append(
            column
        )
    for group, columns in groups.items():
        places = _places([contacts[column] for column in columns], group)
        for column, (row, place) in zip(columns, places, strict=True):
            changes_of_place = {"group": group, "row": row, "column": place}
            contacts[column] = contacts[column].model_copy(update=changes_of_place)
    return contacts


def plain_name(name: str) -> str:
    return _DECORATION.sub("", name.strip())


def _split(name: str) -> tuple[str, int | None]:
    match = _BIPOLAR.fullmatch(plain_name(name)) or _NUMBERED.fullmatch(plain_name(name))
    return (match[1], int(match[2])) if match else ("", None)


def _places(members: list[Contact], group: str) -> list[tuple[int, int]]:
    """Contacts with no stated place go below the others, in one block for each stem of a name."""
    places = {i: (c.row or 1, c.column) for i, c in enumerate(members) if c.column}
    blocks: dict[str, dict[int, int | None]] = defaultdict(dict)
    for index, contact in enumerate(members):
        if index not in places:
            stem, number = ("", None) if group == UNGROUPED else _split(contact.name)
            blocks[stem][index] = number
    for block in blocks.values():
        numbers = [number for number in block.values() if number is not None]
        if len(set(numbers)) < len(block) or max(numbers) - min(numbers) > 8 * len(block):
            numbers = list(range(len(block)))
        first = 1 if 1 <= min(numbers) <= 8 else min(numbers)
        count = max(numbers) - first + 1
        width = count if members[0].type == "seeg" else 8 if count <= 64 else 16
        above = max((row for row, _ in places.values()), default=0)
        for index, number in zip(block, numbers, strict=True):
            row, column = divmod(number - first, width)
            places[index] = (above + row + 1, column + 1)
    return [places[index] for index in range(len(members))]
