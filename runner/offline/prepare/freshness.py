"""`derived/inputs.json`: what an analysis was made from, so that it need not be made again."""

import hashlib
import json
from functools import cache
from importlib import metadata
from pathlib import Path

from sessions import manifest
from sessions.folder import RAW
from sessions.session import Session

FILE_NAME = "inputs.json"

_PACKAGES = ("speechrig", "numpy", "scipy", "scikit-learn", "pocketsphinx")


@cache
def analysis_software() -> dict[str, str]:
    """The versions of the packages that decide the numbers."""
    return {name: metadata.version(name) for name in _PACKAGES}


def describe_inputs(session: Session, full: bool) -> str:
    """Take this before the analysis, so that a change made meanwhile shows afterwards."""
    sources = sorted({block.source for block in session.manifest.blocks if block.source})
    inputs = {
        "full": full,
        "software": analysis_software(),
        "session": _digest(session.path / manifest.FILE_NAME),
        # Reading every sample would take a good part of the time that skipping is to save.
        "raw": {name: _size_and_time(path) for name, path in _files(session.path / RAW).items()},
        "edits": {name: _digest(path) for name, path in _files(session.edits).items()},
        "paradigm_files": [_digest(Path(source)) for source in sources],
    }
    return json.dumps(inputs, indent=1) + "\n"


def is_up_to_date(session: Session, full: bool) -> bool:
    try:
        stored = (session.derived / FILE_NAME).read_bytes()
    except OSError:
        return False
    return stored == describe_inputs(session, full).encode()


def _files(folder: Path) -> dict[str, Path]:
    """Without hidden ones, which file managers and editors leave about."""
    found = (path for path in folder.rglob("[!.]*") if path.is_file())
    return dict(sorted((path.relative_to(folder).as_posix(), path) for path in found))


def _size_and_time(path: Path) -> tuple[int, int]:
    status = path.stat()
    return status.st_size, status.st_mtime_ns


def _digest(path: Path) -> str | None:
    try:
        return hashlib.sha256(path.read_bytes()).hexdigest()
    except OSError:
        return None
