"""Reads a participant's montage: a BIDS electrodes or channels file, or a lab's own sheet."""

import re
from collections.abc import Iterable
from pathlib import Path
from typing import Literal, TypeVar

from sessions.contact import Contact, ContactStatus, ContactType, name_key
from sessions.errors import InputError
from sessions.user_files.table import Row, read_table
from sessions.user_files.text import read_json_object

T = TypeVar("T")

_ALIASES = {
    "name": ("channel", "channel_name", "label", "contact_name", "electrode_name"),
    "type": ("kind", "electrode_type", "channel_type"),
    "group": ("grid", "shaft", "strip", "array"),
    "column": ("col", "place"),
    "status": ("state", "quality"),
    **{axis: (f"{axis}_mm", f"{axis}_(mm)") for axis in "xyz"},
}
_TYPE_WORDS: dict[ContactType, str] = {
    "ecog": "ecog grid strip surface subdural",
    "seeg": "seeg depth shaft dbs",
    "micro": "micro microwire needle utah",
    "misc": "misc other eeg ecg ekg emg eog heog veog trig trigger stim audio pd adc dac ref resp "
    "mic microphone voice scalp gsr temp ppg pupil eyegaze sysclock",
}
_STATUS_WORDS: dict[ContactStatus, str] = {
    "good": "good ok",
    "bad": "bad broken noisy dead",
    "reference": "reference ref",
    "ground": "ground gnd",
    "excluded": "excluded exclude",
}
_TYPES = {word: kind for kind, words in _TYPE_WORDS.items() for word in words.split()}
_STATUSES = {word: status for status, words in _STATUS_WORDS.items() for word in words.split()}
_ROLES: dict[str, Literal["audio", "emg"]] = {
    "audio": "audio",
    "mic": "audio",
    "microphone": "audio",
    "voice": "audio",
    "emg": "emg",
}
# What clinical systems call inputs that nobody named, often several of them alike.
_NO_NAME = re.compile(r"[\W_]+|n/?[ac]|empty|unused|none|xx*|e", re.IGNORECASE)
# How far from the origin, in millimetres, the furthest contact of an implant can be.
_REACH_MM = (0.5, 500.0)
_MILLIMETRES = {"mm": 1.0, "cm": 10.0, "m": 1000.0, "pixels": None, "n/a": None}
_MOST_CONTACTS = 20_000
# The parts of a BIDS name that say how positions were found, and not whose they are.
_OF_POSITIONS = ("space-", "acq-", "desc-")


def read_montage(path: Path) -> tuple[Contact, ...]:
    """BIDS keeps the statuses apart from the positions, so an electrodes file brings both."""
    return with_statuses(read_contacts(path), _channel_tables_beside(path))


def with_statuses(contacts: Iterable[Contact], tables: Iterable[Path]) -> tuple[Contact, ...]:
    """What any of these BIDS channels files marks as not good is so in the montage too."""
    listed = {name_key(contact.name): contact for contact in contacts}
    for table in tables:
        for row in read_table(table, ("name",), max_rows=_MOST_CONTACTS).rows:
            if (name := _name(row)) and (status := _status(row)) != "good":
                contact = listed.setdefault(name_key(name), Contact(name=name))
                if contact.status == "good":
                    listed[name_key(name)] = contact.model_copy(update={"status": status})
    return tuple(listed.values())


def _channel_tables_beside(path: Path) -> list[Path]:
    """Those of every run that these electrodes belong to."""
    *entities, suffix = path.stem.lower().split("_")
    if suffix != "electrodes":
        return []
    whose = {part for part in entities if not part.startswith(_OF_POSITIONS)}
    tables = []
    for file in sorted(path.parent.iterdir()):
        *parts, ending = file.name.lower().split("_")
        if ending == "channels.tsv" and (whose <= set(parts) if whose else not parts):
            tables.append(file)
    # macOS leaves a hidden twin of each file on a USB drive.
    return [file for file in tables if not file.name.startswith(".")]


def read_contacts(path: Path) -> tuple[Contact, ...]:
    """Only the column `name` is needed. Others that are not understood are not kept."""
    table = read_table(path, required=("name",), aliases=_ALIASES, max_rows=_MOST_CONTACTS)
    if not table.rows:
        raise InputError(f"{path} lists no contact. Give one row for each, under the header.")
    if "status" not in table.columns and (
        marks := {"bad", "exclude", "excluded"} & {*table.columns}
    ):
        raise InputError(
            f"{path} has a column {min(marks)!r}, which would be passed over. Call it status, and "
            "write good, bad, reference, ground or excluded in it."
        )
    positions = [_position(row) for row in table.rows]
    space, stated = _coordinate_system(path, [p for p in positions if p])
    factor, guess = _believable(stated, [p for p in positions if p])
    contacts: dict[str, Contact] = {}
    for row, position in zip(table.rows, positions, strict=True):
        name = _name(row)
        if name is None:
            raise row.error(
                "name", "it is empty. Give the channel's name, as the amplifier has it."
            )
        # In a BIDS electrodes file the type is free text.
        is_free = path.name.endswith("_electrodes.tsv")
        kind = (row.text("type") or "").casefold()
        if earlier := contacts.get(name_key(name)):
            if _NO_NAME.fullmatch(name) or earlier.type == _TYPES.get(kind) == "misc":
                continue
            raise row.error("name", f"{name!r} is listed twice. Give each contact once.")
        line, column = _place(row, name)
        contacts[name_key(name)] = Contact(
            name=name,
            type=_TYPES.get(kind) if is_free else _choice(row, "type", _TYPES),
            group=row.text("group"),
            row=line,
            column=column,
            position_mm=(factor * position[0], factor * position[1], factor * position[2])
            if position and factor
            else None,
            space=space if position and factor else None,
            status=_status(row),
            role=_ROLES.get(kind),
            guess=guess if position else None,
        )
    return tuple(contacts.values())


def _name(row: Row) -> str | None:
    """Real tables have channels that are called N/A."""
    return row.name("name") or row.cells.get("name") or None


def _status(row: Row) -> ContactStatus:
    is_reference = (row.text("type") or "").casefold() == "ref"
    return "reference" if is_reference else _choice(row, "status", _STATUSES) or "good"


def _choice(row: Row, column: str, words: dict[str, T]) -> T | None:
    text = row.text(column)
    if text is not None and text.casefold() not in words:
        known = ", ".join(map(str, dict.fromkeys(words.values())))
        raise row.error(column, f"{text!r} is not known. Use one of {known}.")
    return None if text is None else words[text.casefold()]


def _place(row: Row, name: str) -> tuple[int | None, int | None]:
    line, column = (_whole_number(row, key) for key in ("row", "column"))
    if line and not column:
        raise row.error("column", "it is empty, but row is not. Give both, or the column alone.")
    if column:
        return line or 1, column
    # BIDS gives a grid's size, as [4x8], and numbers its contacts along the rows.
    size = re.fullmatch(r"\[?(\d{1,3})\s*x\s*(\d{1,3})\]?", row.text("dimension") or "")
    number = re.search(r"(?<!\d)\d{1,6}$", name)
    if size and number and 1 <= int(number[0]) <= int(size[1]) * int(size[2]):
        line, column = divmod(int(number[0]) - 1, int(size[2]))
        return line + 1, column + 1
    return None, None


def _whole_number(row: Row, column: str) -> int | None:
    value = row.number(column)
    if value is not None and not (1 <= value <= _MOST_CONTACTS and value == int(value)):
        raise row.error(column, f"{value:g} is no place. Count in whole numbers from 1.")
    return None if value is None else int(value)


def _position(row: Row) -> tuple[float, float, float] | None:
    x, y, z = (None if row.cells.get(a, "").lower() == "nan" else row.number(a) for a in "xyz")
    if any(value is not None and abs(value) > 1e6 for value in (x, y, z)):
        raise row.error("x", "the position is far outside any head. Give x, y and z in mm.")
    return None if x is None or y is None or z is None else (x, y, z)


def _believable(
    factor: float | None, positions: list[tuple[float, float, float]]
) -> tuple[float | None, str | None]:
    """The millimetres in one unit, and a sentence if the stated unit fits no head."""
    furthest = max((abs(value) for position in positions for value in position), default=0.0)
    if not (factor and furthest) or _REACH_MM[0] <= factor * furthest <= _REACH_MM[1]:
        return factor, None
    misfit = f"As stated, a contact of the montage lies {factor * furthest:,.5g} mm from the origin"
    remedy = "Check iEEGCoordinateUnits in its coordsystem.json."
    for unit, other in (("millimetres", 1.0), ("metres", 1000.0)):
        if _REACH_MM[0] <= other * furthest <= _REACH_MM[1]:
            return other, f"{misfit}, so the positions were read as {unit}. {remedy}"
    return factor, f"{misfit}, which fits no head. {remedy}"


def _coordinate_system(
    path: Path, positions: list[tuple[float, float, float]]
) -> tuple[str | None, float | None]:
    """The space, and the millimetres in one unit. None is for units that are no length."""
    own = path.with_name(re.sub(r"(electrodes)?$", "", path.stem, count=1) + "coordsystem.json")
    file = next((f for f in (own, path.with_name("coordsystem.json")) if f.is_file()), None)
    if file is None or not positions:
        # No implant fits within half a millimetre of the origin.
        in_metres = all(abs(value) < 0.5 for position in positions for value in position)
        return None, 1000.0 if in_metres else 1.0
    described = read_json_object(file)
    space = described.get("iEEGCoordinateSystem")
    unit = str(described.get("iEEGCoordinateUnits")).strip().lower()
    if unit not in _MILLIMETRES:
        raise InputError(
            f'{file} needs "iEEGCoordinateUnits". Set it to "mm", "cm", "m" or "pixels".'
        )
    return None if space is None else str(space), _MILLIMETRES[unit]
