"""Gives each neural channel its group and place: from the montage, or else from its name."""

import re
from collections import Counter, defaultdict
from collections.abc import Sequence

from sessions.channel_names import pair_names, plain_name, scalp_places, stem_and_number
from sessions.contact import Contact, name_key
from sessions.raw.stream_format import NEURAL, Channel

UNGROUPED = "other"
"""The group of contacts whose names show no grid or shaft."""
_FEWEST_IN_GROUP = 3
# A group of this size is its own standard, since grids and shafts differ in their levels.
_FEWEST_IN_OWN_STANDARD = 8
_MUSCLE = re.compile("(?<![a-z])emg|emg(?![a-z])", re.IGNORECASE)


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

    pairs = pair_names([contact.name for contact in contacts.values()])
    split = {c.name: stem_and_number(c.name, c.name in pairs) for c in contacts.values()}
    stems = Counter(stem for stem, _ in split.values())
    groups: dict[str, list[int]] = defaultdict(list)
    for column, contact in contacts.items():
        stem, number = split[contact.name]
        fewest = 2 if contact.type == "seeg" else _FEWEST_IN_GROUP
        is_group = number is not None and stems[stem] >= fewest
        groups[contact.group or ((stem or str(contact.type)) if is_group else UNGROUPED)].append(
            column
        )
    for group, columns in groups.items():
        places = _places([contacts[column] for column in columns], group, split)
        for column, (row, place) in zip(columns, places, strict=True):
            changes_of_place = {"group": group, "row": row, "column": place}
            contacts[column] = contacts[column].model_copy(update=changes_of_place)
    return contacts


def scalp_columns(channels: Sequence[Channel], montage: Sequence[Contact]) -> set[int]:
    """The channels that have the names of scalp sites, unless the montage says what they are."""
    listed = {name_key(contact.name): contact for contact in montage if contact.type}
    named = scalp_places([channel.name for channel in channels])
    return {column for column in named if not find_contact(listed, channels[column].name)}


def muscle_columns(channels: Sequence[Channel], montage: Sequence[Contact]) -> list[int]:
    """The channels that are EMG by the montage, by the file's own types, or by their names."""
    listed = {name_key(contact.name): contact for contact in montage}
    columns = []
    for column, channel in enumerate(channels):
        given = find_contact(listed, channel.name) or Contact(name=channel.name)
        named = channel.type == "misc" and _MUSCLE.search(channel.name)
        if given.role == "emg" or (given.type not in NEURAL and (channel.role or named)):
            columns.append(column)
    return columns


def _places(
    members: list[Contact], group: str, split: dict[str, tuple[str, int | None]]
) -> list[tuple[int, int]]:
    """Contacts with no stated place go below the others, in one block for each stem of a name."""
    places = {i: (c.row or 1, c.column) for i, c in enumerate(members) if c.column}
    blocks: dict[str, dict[int, int | None]] = defaultdict(dict)
    for index, contact in enumerate(members):
        if index not in places:
            stem, number = ("", None) if group == UNGROUPED else split[contact.name]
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
