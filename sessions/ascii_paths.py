"""Paths for C libraries that cannot open every name.

On Windows, liblsl and eSpeak NG read a path in the system's code page, so they fail in the folder
of a user called Müller or 山田. eSpeak NG also cuts a long path short, on any system. Windows'
short names are no way out, since a disk need not have them and they need not be ASCII.
"""

import contextlib
import hashlib
import os
import shutil
import sys
import tempfile
from functools import cache
from pathlib import Path

from sessions.careful import discard, move
from sessions.errors import RigError

_LONGEST_PATH = 120
_LONGEST_TEMPORARY_PATH = 70


@cache
def plain_temporary_folder() -> Path:
    """The usual temporary folder if its name will do, or else one that all users may write to."""
    shared = [os.environ.get(name) for name in ("PUBLIC", "PROGRAMDATA")]
    for name in filter(None, [tempfile.gettempdir(), *(shared if os.name == "nt" else ["/tmp"])]):
        if is_plain(name, _LONGEST_TEMPORARY_PATH):
            # On Windows, `tempfile` takes a refusal for a clash of names, and keeps trying.
            trial = Path(name, f"speechrig-{os.urandom(8).hex()}")
            with contextlib.suppress(OSError):
                trial.mkdir()
                discard(trial)
                return Path(name)
    raise RigError(
        f"The temporary folder {tempfile.gettempdir()} has a name that LSL and eSpeak NG cannot "
        "open. Set the environment variable TEMP to a folder with a short name in plain English "
        "letters, such as C:\\Temp."
    )


@cache
def under_plain_name(folder: Path) -> Path:
    """An installed folder itself if its name will do, or else a copy, which is made only once."""
    if is_plain(str(folder)):
        return folder
    identity = os.fsencode(f"{folder} {folder.stat().st_mtime_ns} {Path.home()}")
    copy = plain_temporary_folder() / f"speechrig-{hashlib.sha256(identity).hexdigest()[:12]}"
    if _files_in(copy) != _files_in(folder):  # a clean-up may have taken some of them
        unfinished = copy.with_name(f"{copy.name}-{os.getpid()}")
        try:
            shutil.copytree(folder, unfinished, dirs_exist_ok=True)
            if _files_in(copy) != _files_in(folder):
                discard(copy)
                move(unfinished, copy)
        except OSError:
            if _files_in(copy) != _files_in(folder):  # or another process was quicker
                raise
        finally:
            discard(unfinished)
    return copy


def is_plain(name: str, longest: int = _LONGEST_PATH) -> bool:
    return len(os.fsencode(name)) <= longest and (name.isascii() or sys.platform != "win32")


def _files_in(folder: Path) -> set[Path]:
    return {path.relative_to(folder) for path in folder.rglob("*")}
