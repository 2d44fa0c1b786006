"""The one rule for whether anything under `derived/` can be used again.

A step leaves a stamp with a digest of each thing that it read, its code included, and of each file
that it wrote. Its work stands for as long as all of those digests hold.
"""

import hashlib
import json
import os
from collections.abc import Collection, Iterable, Mapping
from functools import cache
from importlib import metadata, util
from pathlib import Path

from paradigms.catalog import GROUP
from sessions import manifest
from sessions.folder import RAW
from sessions.session import Session

Digests = dict[str, str]

ANALYSIS_STAMP = "inputs.json"

_LIBRARIES = ("speechrig", "numpy", "scipy", "scikit-learn", "pocketsphinx")
_PREPARING_CODE = ("calibration", "decoding", "sessions", "runner/offline/prepare")
_DECODING_CODE = ("paradigms", "runner/offline", "runner/online")
_TAIL_BYTES = 1 << 18


@cache
def analysis_software() -> dict[str, str]:
    """The versions of the packages that decide the numbers."""
    return {name: metadata.version(name) for name in _LIBRARIES}


def digest(value: object) -> str:
    return hashlib.sha256(value if isinstance(value, bytes) else repr(value).encode()).hexdigest()


def recording_digest(session: Session) -> str:
    """Raw files only grow and carry checksums, so their ends stand for them, short of damage."""
    # A recording may have grown since it was opened.
    opened = len(session.event_log.records), [s.samples for s in session.streams.values()]
    ends = {name: _end_of(path) for name, path in _files(session.path / RAW).items()}
    return digest((_content(session.path / manifest.FILE_NAME), opened, ends))


def edits_digest(session: Session, but: Collection[str] = ()) -> str:
    files = _files(session.edits)
    return digest({name: _content(path) for name, path in files.items() if name not in but})


def preparing_inputs(session: Session, damage: Iterable[object]) -> Digests:
    """What every step reads. Take this before the work, so that a change made meanwhile shows."""
    return {
        "recording": recording_digest(session),
        "damage": digest(tuple(damage)),
        **preparing_code(),
    }


def preparing_code() -> Digests:
    return {"code": digest((_own_code(_PREPARING_CODE), analysis_software()))}


def decoding_inputs(session: Session) -> Digests:
    """What an analysis reads beside its prepared session."""
    used = sorted({block.source or block.paradigm for block in session.manifest.blocks})
    return {
        "edits": edits_digest(session),
        "analysis code": digest((_own_code(_DECODING_CODE), [*map(_paradigm_code, used)])),
    }


def has_plugin(session: Session) -> bool:
    installed = metadata.entry_points(group=GROUP)
    others = {entry.name for entry in installed if not entry.module.startswith("paradigms.")}
    return any(block.source or block.paradigm in others for block in session.manifest.blocks)


def stamp_text(inputs: Digests, written: Mapping[str, bytes]) -> str:
    """`written` is by each file's name within `derived/`."""
    wrote = {name: digest(content) for name, content in written.items()}
    return json.dumps({"read": inputs, "wrote": wrote}, indent=1) + "\n"


def stamped_inputs(session: Session, stamp: str) -> Digests:
    """What the stamp's step read. Empty if there is no stamp, or a file of the step has changed."""
    try:
        stored = json.loads((session.derived / stamp).read_bytes())
        intact = all(_content(session.derived / n) == own for n, own in stored["wrote"].items())
        return dict(stored["read"]) if intact else {}
    except (OSError, ValueError, KeyError, TypeError, AttributeError):
        return {}


def is_analysed(session: Session) -> bool:
    """Whether the report is of all that was recorded, whatever has been edited since."""
    return stamped_inputs(session, ANALYSIS_STAMP).get("recording") == recording_digest(session)


@cache
def _own_code(folders: tuple[str, ...]) -> str:
    root = Path(__file__).parents[3]
    return digest([_code_in(root / folder) for folder in folders])


def _paradigm_code(name_or_path: str) -> object:
    if name_or_path.lower().endswith(".py"):
        return _content(Path(name_or_path))
    found: list[object] = []
    for entry in metadata.entry_points(group=GROUP, name=name_or_path):
        if spec := util.find_spec(entry.module.partition(".")[0]):
            places = spec.submodule_search_locations or [spec.origin or ""]
            found += [entry.dist and entry.dist.version, *(_code_in(Path(p)) for p in places)]
    return found


def _code_in(place: Path) -> list[str]:
    files = [*place.rglob("*.py"), *place.rglob("templates/*")] if place.is_dir() else [place]
    return [_content(path) for path in sorted(files)]


def _files(folder: Path) -> dict[str, Path]:
    """Without the hidden files and lock files that file managers and editors leave about."""
    found = (path for path in folder.rglob("[!.~]*") if path.is_file())
    return dict(sorted((path.relative_to(folder).as_posix(), path) for path in found))


def _end_of(path: Path) -> tuple[int, str]:
    try:
        with path.open("rb") as file:
            size = file.seek(0, os.SEEK_END)
            file.seek(max(0, size - _TAIL_BYTES))
            return size, digest(file.read(_TAIL_BYTES))
    except OSError:
        return 0, ""


def _content(path: Path) -> str:
    try:
        return digest(path.read_bytes())
    except OSError:
        return ""
