"""Making a session folder, and where its parts go."""

import os
import re
from collections.abc import Mapping
from contextlib import ExitStack
from datetime import datetime
from pathlib import Path

from platformdirs import user_data_path

from sessions.careful import delete, discard, make_replaceable, move
from sessions.errors import InputError
from sessions.manifest import FILE_NAME, Manifest

RAW = "raw"
EDITS = "edits"
DERIVED = "derived"
EVENT_LOG = Path(RAW, "events.jsonl")

_SAFE_NAME = re.compile(r"[A-Za-z0-9][A-Za-z0-9_-]{0,39}")
_WINDOWS_DEVICE = re.compile(r"con|prn|aux|nul|(com|lpt)\d", re.IGNORECASE)


def check_name(name: str, what: str) -> str:
    """Refuse a participant code or stream name that could not be a folder's name everywhere."""
    if not _SAFE_NAME.fullmatch(name) or _WINDOWS_DEVICE.fullmatch(name):
        raise InputError(
            f"The {what} {name!r} cannot be used as a folder's name. Use up to 40 letters, "
            "digits, '-' or '_', starting with a letter or digit."
        )
    return name


def default_root() -> Path:
    return Path.home() / "speechrig-sessions"


def user_data() -> Path:
    """Where this user's calibrations and made stimuli are kept."""
    chosen = os.environ.get("SPEECHRIG_USER_DATA")
    return Path(chosen) if chosen else user_data_path("speechrig", appauthor=False)


def new_session_path(participant: str, root: Path | None = None) -> Path:
    check_name(participant, "participant code")
    return (root or default_root()) / participant / f"{datetime.now():%Y-%m-%d_%H%M%S}"


def check_unused(folder: Path) -> None:
    if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
        raise _in_use(folder)


def create_session(folder: Path, manifest: Manifest) -> None:
    """Make a new session, private to its owner. An existing one is never touched."""
    check_name(manifest.participant, "participant code")
    check_unused(folder)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        # Of two programs that both found the folder empty, only one gets past this.
        (folder / RAW).mkdir()
    except FileExistsError:
        raise _in_use(folder) from None
    except OSError as error:
        raise InputError(
            f"{folder} cannot be made ({error.strerror}). Choose another folder with --out."
        ) from None
    folder.chmod(0o700)
    (folder / EDITS).mkdir()
    replace_file(folder / FILE_NAME, manifest.model_dump_json(indent=1))


def replace_file(path: Path, text: str | bytes) -> None:
    """Write a file so that a reader, or a crash, finds either the old one or the new one."""
    partial = path.with_name(f".{path.name}.{os.getpid()}")
    try:
        _write(partial, text)
        move(partial, path)
    finally:
        discard(partial)


def replace_files(folder: Path, files: Mapping[str, str | bytes | None]) -> None:
    """Replace all of these files, or else none. None stands for a file that is to go.

    The last one goes first and comes back last, so it is there only when the set is whole. A
    reader of any other always finds it, old or new.
    """
    paths = {folder / name: content for name, content in files.items()}
    with ExitStack() as tidy, ExitStack() as undo:

        def beside(path: Path, ending: str, content: str | bytes) -> Path:
            hidden = path.with_name(f".{path.name}.{os.getpid()}.{ending}")
            tidy.callback(discard, hidden)
            _write(hidden, content)
            return hidden

        present = [path for path in paths if path.is_file()]
        for path in present:
            make_replaceable(path)
        old = {path: beside(path, "old", path.read_bytes()) for path in present}
        new = {path: beside(path, "new", own) for path, own in paths.items() if own is not None}
        last = [*paths][-1]
        for path in reversed(present):
            if path == last or path not in new:
                delete(path)
                undo.callback(move, old.pop(path), path)
        for path, partial in new.items():
            move(partial, path)
            if path in old:
                undo.callback(move, old[path], path)
            else:
                undo.callback(delete, path)
        undo.pop_all()


def _write(path: Path, content: str | bytes) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("wb") as file:
        file.write(content.encode() if isinstance(content, str) else content)
        file.flush()
        os.fsync(file.fileno())


def _in_use(folder: Path) -> InputError:
    return InputError(
        f"{folder} is not an empty folder, and nothing is ever overwritten. "
        "Give --out a new or empty folder."
    )
