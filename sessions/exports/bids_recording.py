"""The files of one track in a BIDS session: signals, sidecar, channels, electrodes and events."""

from collections import Counter
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import soundfile

from sessions.exports.bids_events import Row, write_events
from sessions.exports.bids_text import channel_names, write_json, write_table
from sessions.exports.brainvision import unit_of, write_brainvision
from sessions.exports.contents import OLDEST_YEARS, Contents, Line, Track, software_version
from sessions.exports.encoding import Advance, pieces

SESSION_ID = "SessionID"

# BIDS has no type for micro-electrodes, and its depth electrodes are the nearest.
_ELECTRODE_TYPES = {"ecog": "ECOG", "seeg": "SEEG", "micro": "SEEG"}
_OTHER_TYPES = {"trigger": "TRIG", "photodiode": "PD", "audio": "AUDIO"}
_COUNTED = {"ECOG": "ECOG", "SEEG": "SEEG", "TRIG": "Trigger", "MISC": "Misc"}
_SPACES = {
    *("ACPC", "ScanRAS", "Talairach", "fsaverage", "fsaverageSym", "fsLR", "IXI549Space"),
    *("ICBM452AirSpace", "ICBM452Warp5Space", "MNI305", "MNIColin27", "MNI152Lin", "NIHPD"),
    *("MNI152NLin6Sym", "OASIS30AntsOASISAnts", "OASIS30Atropos", "UNCInfant"),
    *(f"MNI152NLin2009{version}{form}" for version in "abc" for form in ("Sym", "Asym")),
}
_PLACES = {
    "row": {"Description": "The contact's row in its group, from the montage or else its name."},
    "column": {"Description": "The contact's place in its row, counted from 1."},
}
_LARGEST_WAV_BYTES = 2**32 - 1024


def write_recording(
    folder: Path, stem: str, track: Track, contents: Contents, advance: Advance
) -> Path:
    """`stem` holds the entities that the files share. Returns the header's path."""
    names = channel_names(line.channel.name for line in track.lines)
    header = folder / f"{stem}_ieeg.vhdr"
    write_brainvision(header, track, names, contents.description.splitlines()[0], advance)
    write_json(header.with_suffix(".json"), _sidecar(track, contents))
    rows = [_channel(name, line, track) for name, line in zip(names, track.lines, strict=True)]
    write_table(folder / f"{stem}_channels.tsv", list(rows[0]), rows)
    without_task = "_".join(part for part in stem.split("_") if not part.startswith("task-"))
    _write_electrodes(folder, without_task, track, names)
    write_events(folder / f"{stem}_events.tsv", track, contents)
    return header


def write_sound(
    folder: Path, stem: str, track: Track, contents: Contents, advance: Advance
) -> None:
    """Integers, since libsndfile stamps a file of floats with the time of writing."""
    info, path = track.stream.info, folder / f"{stem}_audio.wav"
    width = 2 if info.dtype.itemsize <= 2 else 4
    fits = track.stream.samples * len(info.channels) * width < _LARGEST_WAV_BYTES
    scales, offsets = np.array([(c.scale, c.offset) for c in info.channels]).T
    layout = (round(track.stream.rate_hz), len(info.channels), f"PCM_{8 * width}")
    with soundfile.SoundFile(path, "x", *layout, format="WAV" if fits else "RF64") as file:
        for _, rows in pieces(track.stream, advance):
            levels = np.nan_to_num(rows * scales + offsets).clip(-1, 1 - 2.0**-31)
            file.write((levels * 2.0**31).round().astype(np.int32))
    channels = [{"name": c.name, "type": c.type} for c in info.channels]
    write_json(path.with_suffix(".json"), _provenance(track, contents) | {"Channels": channels})
    write_events(folder / f"{stem}_events.tsv", track, contents)


def task_name(contents: Contents) -> str:
    return contents.paradigms[0] if len(contents.paradigms) == 1 else "mixed"


def _type(line: Line) -> str:
    if line.contact:
        return _ELECTRODE_TYPES[str(line.contact.type)]
    return _OTHER_TYPES.get(line.channel.type, "MISC")


def _channel(name: str, line: Line, track: Track) -> Row:
    contact, unit = line.contact, unit_of(line)
    kind = "micro-electrode" if contact and contact.type == "micro" else None
    if not contact and unit == "n/a":
        kind = f"{line.channel.type} input (unit: {line.channel.unit})"
    return {
        "name": name,
        "type": _type(line),
        "units": unit,
        "low_cutoff": None,
        "high_cutoff": track.stream.info.lowpass_hz if contact else None,
        "group": contact.group if contact else None,
        "description": kind,
        "status": line.status,
        "status_description": line.why,
    }


def _sidecar(track: Track, contents: Contents) -> dict[str, object]:
    stream, types = track.stream, Counter(map(_type, track.lines))
    reference = ", ".join(contents.reference_contacts) or "not stated"
    return {
        "TaskName": task_name(contents),
        "TaskDescription": contents.description,
        "iEEGReference": f"As recorded ({reference})",
        "PowerLineFrequency": track.line_hz or "n/a",
        "SoftwareFilters": "n/a",
        "RecordingDuration": (stream.samples - 1) / stream.rate_hz,
        "RecordingType": "discontinuous" if track.timing and track.timing.gaps else "continuous",
        **{f"{name}ChannelCount": types[kind] for kind, name in _COUNTED.items()},
        **_provenance(track, contents),
    }


def _provenance(track: Track, contents: Contents) -> dict[str, object]:
    age = contents.age_years
    return {
        "SamplingFrequency": track.stream.rate_hz,
        "Simulated": contents.simulated,
        "ParticipantCode": contents.participant,
        "ParticipantAge": "n/a" if age is None else min(age, OLDEST_YEARS),
        SESSION_ID: contents.session_id,
        "DateShifted": contents.date_shifted,
        "StreamName": track.stream.name,
        "Alignment": track.alignment,
        "SessionTimeMap": [k.model_dump() for k in track.timing.stretches] if track.timing else [],
        "AnalysisWarnings": contents.warning_codes,
        "ExportedBy": f"speechrig {software_version()}",
    }


def _write_electrodes(folder: Path, stem: str, track: Track, names: Sequence[str]) -> None:
    """A table has one coordinate system, so a position in any other is left out."""
    contacts = {n: line.contact for n, line in zip(names, track.lines, strict=True) if line.contact}
    spaces = Counter(contact.space for contact in contacts.values() if contact.position_mm)
    space = spaces.most_common(1)[0][0] if spaces else None
    rows: list[Row] = []
    for name, contact in contacts.items():
        position = contact.position_mm if contact.space == space else None
        place = contact.model_dump(include={"group", *_PLACES})
        rows.append({"name": name, **dict(zip("xyz", position or (), strict=False)), **place})
    system = {"iEEGCoordinateSystem": space, "iEEGCoordinateUnits": "mm"}
    if space in _SPACES:
        stem += f"_space-{space}"
    else:
        stated = f"As in the montage, whose coordinate system is {space or 'not stated'}."
        system["iEEGCoordinateSystem"] = "Other"
        system["iEEGCoordinateSystemDescription"] = stated if spaces else "No position is known."
    table = folder / f"{stem}_electrodes.tsv"
    write_table(table, ["name", "x", "y", "z", "size", "group", *_PLACES], rows)
    write_json(table.with_suffix(".json"), _PLACES)
    write_json(folder / f"{stem}_coordsystem.json", system)
