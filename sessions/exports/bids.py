"""Adds a session to an iEEG-BIDS dataset, wholly or not at all."""

import contextlib
import itertools
import re
from collections.abc import Callable
from functools import partial
from pathlib import Path

from filelock import FileLock

from sessions.careful import discard, move
from sessions.errors import InputError
from sessions.exports.bids_participants import TABLE, label_for, subjects_in, table_with
from sessions.exports.bids_recording import task_name, write_recording, write_sound
from sessions.exports.bids_text import write_json, write_table
from sessions.exports.contents import Contents, software_version
from sessions.folder import replace_file

_DESCRIPTION = "dataset_description.json"
_LOCK, _STAGE = ".speechrig-lock", ".speechrig-partial"
_README = """\
Speech experiments with intracranial recordings, exported by speechrig.

Each session has one recording for each amplifier, as it was stored: not filtered, re-referenced
or resampled. Lost samples are not filled in. A BAD_gap event marks each seam, and the
session_time column of the events runs on through it.

Voice onsets, words and phones were labelled by software, unless timed_by says "corrected".
Each session's scans.tsv says whether it is of a person or from the virtual bedside.
"""
_SCAN_COLUMNS = {
    "acq_time": {"Description": "When the session was set up, shortly before its first sample."},
    "origin": {
        "Description": "Where the data come from.",
        "Levels": {
            "recorded": "Recorded during a speechrig session.",
            "imported": "Recorded without speechrig, on a date that was not kept.",
            "simulated": "Made by the virtual bedside. No person was recorded.",
        },
    },
}


def check_dataset(root: Path) -> None:
    if not root.exists() or (root / _DESCRIPTION).is_file():
        return
    if not root.is_dir() or any(not entry.name.startswith(".") for entry in root.iterdir()):
        raise InputError(
            f"{root} is neither an empty folder nor a BIDS dataset (it has no {_DESCRIPTION}). "
            "Give --out a new folder, or the top folder of a dataset."
        )


def write_bids(root: Path, contents: Contents, progress: Callable[[str, float], None]) -> Path:
    """Returns the session's folder."""
    was_new = not root.exists()
    root.mkdir(parents=True, exist_ok=True)
    try:
        with FileLock(root / _LOCK):
            check_dataset(root)
            discard(root / _STAGE)  # of an export that was killed
            try:
                return _add_session(root, root / _STAGE, contents, progress)
            finally:
                discard(root / _STAGE)
    except BaseException:
        if was_new and {entry.name for entry in root.iterdir()} <= {_LOCK}:
            discard(root)
        raise


def _add_session(
    root: Path, stage: Path, contents: Contents, progress: Callable[[str, float], None]
) -> Path:
    subject = f"sub-{label_for(contents.participant, subjects_in(root))}"
    session = _next_session(root, subject, contents.session_id)
    participants = table_with(root, subject, contents)
    own = Path(subject, session)
    _write_session(stage, own, contents, progress)
    made = [own, Path("sourcedata", own)] if contents.microphones else [own]
    if not (root / _DESCRIPTION).exists():
        made = [*_write_top_files(stage), *made]
    with contextlib.ExitStack() as undo:
        for path in made:
            for parent in reversed(path.parents):
                if not (root / parent).exists():
                    (root / parent).mkdir()
                    undo.callback((root / parent).rmdir)
            move(stage / path, root / path)
            undo.callback(move, root / path, stage / path)
        replace_file(root / TABLE, participants)
        undo.pop_all()
    return root / own


def _next_session(root: Path, subject: str, session_id: str) -> str:
    """Sessions are numbered, since a label made from the date would give the date away."""
    for sidecar in (root / subject).glob("ses-*/ieeg/*_ieeg.json"):
        if session_id.encode() in sidecar.read_bytes():
            raise InputError(
                f"This session is in the dataset already, as {sidecar.parents[1]}, and nothing is "
                "ever overwritten. Delete that folder first, or give --out another dataset."
            )
    if any(not entry.name.startswith(("ses-", ".")) for entry in (root / subject).glob("*/")):
        raise InputError(
            f"{root / subject} keeps its data outside ses- folders, and BIDS allows no mixture. "
            "Give --out another dataset."
        )
    names = (f"ses-{number:02}" for number in itertools.count(1))
    homes = (root / subject, root / "sourcedata" / subject)
    return next(name for name in names if not any((home / name).exists() for home in homes))


def _write_session(
    stage: Path, own: Path, contents: Contents, progress: Callable[[str, float], None]
) -> None:
    prefix = "_".join(own.parts)
    stem = f"{prefix}_task-{re.sub(r'[^A-Za-z0-9]', '', task_name(contents)) or 'speech'}"
    origin = "simulated" if contents.simulated else "imported" if contents.imported else "recorded"
    started = None if contents.imported else f"{contents.started:%Y-%m-%dT%H:%M:%S}Z"
    signals, sounds = stage / own / "ieeg", stage / "sourcedata" / own
    scans: list[dict[str, str | None]] = []
    labels: list[str] = []
    for track in (*contents.neural, *contents.microphones):
        labels.append(label_for(track.stream.name, labels))
        named = f"{stem}_acq-{labels[-1]}"
        advance = partial(progress, f"Writing {track.stream.name}")
        if track.stream.info.kind == "audio":
            sounds.mkdir(parents=True, exist_ok=True)
            write_sound(sounds, named, track, contents, advance)
        else:
            signals.mkdir(parents=True, exist_ok=True)
            own_stem = named if contents.neural[1:] else stem
            header = write_recording(signals, own_stem, track, contents, advance)
            scans.append({"filename": f"ieeg/{header.name}", "acq_time": started, "origin": origin})
    write_table(stage / own / f"{prefix}_scans.tsv", ["filename", *_SCAN_COLUMNS], scans)
    write_json(stage / own / f"{prefix}_scans.json", _SCAN_COLUMNS)


def _write_top_files(stage: Path) -> list[Path]:
    description = {
        "Name": "Speech experiments recorded with speechrig",
        "BIDSVersion": "1.10.0",
        "DatasetType": "raw",
        "GeneratedBy": [{"Name": "speechrig", "Version": software_version()}],
    }
    write_json(stage / _DESCRIPTION, description)
    (stage / "README").write_text(_README, encoding="utf-8")
    return [Path(_DESCRIPTION), Path("README")]
