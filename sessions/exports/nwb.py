"""Writes a session as one NWB file, wholly or not at all."""

import math
import uuid
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from pynwb import NWBHDF5IO, NWBFile
from pynwb.file import Subject

from sessions.careful import discard, move
from sessions.errors import InputError
from sessions.exports.bids_text import plain
from sessions.exports.contents import OLDEST_YEARS, SIMULATED, Contents, Track, software_version
from sessions.exports.nwb_series import TrackSeries, free_name
from sessions.exports.nwb_tables import add_intervals, add_units
from sessions.table_text import MISSING

_ELECTRODE_COLUMNS = {
    "channel_name": "The channel's name in its stream.",
    "kind": "ecog, seeg or micro.",
    "status": "good or bad, or n/a if it was not checked.",
    "status_description": "Why speechrig's analysis left the channel out, if it did.",
    "grid_row": "The contact's row in its group, from the montage or else from its name.",
    "grid_column": "The contact's place in its row, counted from 1.",
}
# NWB's own x, y and z are in microns, and point backward, down and right.
_POSITION_COLUMNS = {
    **{f"{axis}_mm": f"The montage's {axis}, in millimetres, or NaN." for axis in "xyz"},
    "space": "The coordinate system of x_mm, y_mm and z_mm, by its BIDS name.",
}


def check_file(path: Path) -> None:
    if path.exists():
        raise InputError(
            f"{path} exists, and nothing is ever overwritten. "
            "Give --out the name of a new file, ending in .nwb."
        )


def write_nwb(path: Path, contents: Contents, progress: Callable[[str, float], None]) -> Path:
    file = _new_file(contents)
    rows = _add_electrodes(file, contents)
    series = {
        track.stream.name: TrackSeries(file, track, _rows_of(track, rows))
        for track in (*contents.neural, *contents.microphones)
    }
    add_intervals(file, contents)
    add_units(file, contents, rows)
    path.parent.mkdir(parents=True, exist_ok=True)
    unfinished = path.with_name(f".partial-{file.identifier}.nwb")
    try:
        with NWBHDF5IO(unfinished, "w-") as io:
            io.write(file)
            for name, own in series.items():
                own.fill(partial(progress, f"Writing {name}"))
        check_file(path)
        path.touch(exist_ok=False)  # of two exports to one name, only one gets past this
        move(unfinished, path)
    finally:
        discard(unfinished)
    return path


def _rows_of(track: Track, rows: dict[tuple[str, str], int]) -> list[int]:
    return [rows[track.stream.name, line.channel.name] for line, _ in track.electrodes]


def _new_file(contents: Contents) -> Any:
    years = contents.age_years
    age = None if years is None else f"P{years}Y" if years <= OLDEST_YEARS else "P90Y/"
    reference = [f", {track.stream.name}" for track in contents.neural if track.is_reference]
    who = "patient" if contents.is_known_task else "subject"
    notes = [
        f"Times count from the first sample of the reference stream{''.join(reference)}."
        if contents.neural
        else "There is no continuous signal. Trials and spikes are on one clock.",
        "The start time is that of the import; the recording's own was not kept."
        if contents.imported
        else "The start time is when the session was set up, shortly before that sample.",
        "Dates are shifted." if contents.date_shifted else "",
        f"The analysis warned of: {', '.join(contents.warning_codes) or 'nothing'}.",
    ]
    return NWBFile(
        session_description=contents.description,
        identifier=str(uuid.uuid4()),
        session_id=contents.session_id,
        session_start_time=contents.started,
        # An export often follows its session at once, so today would give the true date away.
        file_create_date=contents.started if contents.date_shifted else None,
        experiment_description=contents.description,
        notes=" ".join(filter(None, notes)),
        keywords=[
            *["speech"] * contents.is_known_task,
            "iEEG" if contents.neural else "units",
            *["simulated"] * contents.simulated,
        ],
        was_generated_by=[["speechrig", software_version()]],
        subject=Subject(
            subject_id=contents.participant,
            species="Homo sapiens" if contents.is_known_task else None,
            description=SIMULATED if contents.simulated else f"A {who} with implanted electrodes.",
            age=age,
            sex=contents.sex[0].upper() if contents.sex else "U",
        ),
    )


def _add_electrodes(file: Any, contents: Contents) -> dict[tuple[str, str], int]:
    """Returns the row of each stream's channels."""
    contacts = [contact for track in contents.neural for _, contact in track.electrodes]
    if not contacts:
        return {}
    has_positions = any(contact.position_mm for contact in contacts)
    for name, about in (_ELECTRODE_COLUMNS | (_POSITION_COLUMNS if has_positions else {})).items():
        file.add_electrode_column(name, about)
    rows: dict[tuple[str, str], int] = {}
    for track in contents.neural:
        stream, groups = track.stream.name, {}
        device = file.create_device(name=stream, description=f"The amplifier of {stream}.")
        for line, contact in track.electrodes:
            if contact.group not in groups:
                groups[contact.group] = file.create_electrode_group(
                    name=free_name(f"{stream}_{contact.group}", file.electrode_groups),
                    description="A grid, strip or shaft.",
                    location="unknown",
                    device=device,
                )
            position = (*(contact.position_mm or [math.nan] * 3), contact.space or MISSING)
            rows[stream, line.channel.name] = len(file.electrodes)
            file.add_electrode(
                group=groups[contact.group],
                location="unknown",
                channel_name=plain(line.channel.name),
                kind=contact.type,
                status=line.status or MISSING,
                status_description=line.why or MISSING,
                grid_row=contact.row,
                grid_column=contact.column,
                **(dict(zip(_POSITION_COLUMNS, position, strict=True)) if has_positions else {}),
            )
    return rows
