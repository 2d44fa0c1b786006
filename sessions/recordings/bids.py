"""iEEG-BIDS: finds the signal file, and applies the tables that lie beside it."""

import re
from dataclasses import replace
from pathlib import Path

from sessions.contact import Contact, name_key, overlaid
from sessions.errors import InputError
from sessions.raw.stream_format import NEURAL
from sessions.recordings.channel_types import StatedChannel, describe, stream_kind
from sessions.recordings.recording import RecordedStream, Recording
from sessions.user_files.montage import read_contacts, with_statuses
from sessions.user_files.table import Row, read_table
from sessions.user_files.text import read_json_object

_SIGNAL_ENDINGS = (".edf", ".bdf", ".vhdr", ".fif", ".nwb", ".mefd", ".set")
_SIDECAR = re.compile(r"_(ieeg\.json|channels\.tsv|events\.tsv)$")
_DEPTHS = ("", "ieeg/", "ses-*/ieeg/", "sub-*/ieeg/", "sub-*/ses-*/ieeg/")


def within(folder: Path) -> list[Path]:
    """The recordings of a dataset, a subject or a session."""
    found = (file for depth in _DEPTHS for file in folder.glob(f"{depth}*_ieeg.*"))
    return sorted(file for file in found if file.suffix.lower() in _SIGNAL_ENDINGS)


def beside(path: Path) -> Path:
    """The recording that a table belongs to. Any other file is itself."""
    if not _SIDECAR.search(path.name):
        return path
    stem = _SIDECAR.sub("_ieeg", path.name)
    if found := [file for file in within(path.parent) if file.stem == stem]:
        return found[0]
    raise InputError(
        f"{path} has no BIDS recording (a file ending in _ieeg.edf or _ieeg.vhdr) beside it. "
        "Name the file that holds the signals."
    )


def with_sidecars(path: Path, recording: Recording) -> Recording:
    if not path.stem.endswith("_ieeg"):
        return recording
    stem = path.stem.removesuffix("_ieeg")
    contacts = overlaid(recording.montage, _electrodes(path))
    if (channels := path.with_name(f"{stem}_channels.tsv")).is_file():
        rows = {name_key(row.cells["name"]): row for row in read_table(channels, ("name",)).rows}
        recording = replace(recording, streams=tuple(_typed(s, rows) for s in recording.streams))
        contacts = with_statuses(contacts, [channels])
    recorded = {name_key(c.name) for stream in recording.streams for c in stream.info.channels}
    return replace(
        recording,
        montage=tuple(contact for contact in contacts if name_key(contact.name) in recorded),
        line_hz=_line_hz(path.with_suffix(".json")) or recording.line_hz,
    )


def _typed(stream: RecordedStream, rows: dict[str, Row]) -> RecordedStream:
    """The table's types hold. The scales stay those of the signal file's own header."""
    info = stream.info
    own = [rows.get(name_key(channel.name)) for channel in info.channels]
    stated = [
        StatedChannel(c.name, c.unit, c.scale, c.offset, (row and row.text("type")) or c.type)
        for c, row in zip(info.channels, own, strict=True)
    ]
    typed = describe(stated, info.rate_hz, info.sample_type, "").channels
    # A line that was taken for codes or sound has lost its scale, and cannot be an electrode.
    channels = tuple(
        old if new.type in NEURAL and old.unit in ("code", "full-scale") else new
        for old, new in zip(info.channels, typed, strict=True)
    )
    return stream.with_info(channels=channels, kind=stream_kind([c.type for c in channels]))


def _electrodes(path: Path) -> tuple[Contact, ...]:
    """From the first table that belongs to this recording, by preference one in MNI space."""
    entities = set(path.stem.split("_"))
    tables = [
        file
        for file in sorted(path.parent.glob("sub-*_electrodes.tsv"))
        if all(part in entities or part.startswith("space-") for part in file.stem.split("_")[:-1])
    ]
    tables.sort(key=lambda file: "space-mni" not in file.name.lower())
    return read_contacts(tables[0]) if tables else ()


def _line_hz(sidecar: Path) -> float | None:
    stated = read_json_object(sidecar).get("PowerLineFrequency") if sidecar.is_file() else None
    return float(stated) if stated is not None and stated in (50, 60) else None
