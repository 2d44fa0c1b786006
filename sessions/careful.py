"""Moving and deleting files, which Windows refuses for as long as any program has them open.

A reader, a virus scanner or the search index lets go within a moment, and is waited for. Excel
does not, and then the error names the file.
"""

import contextlib
import errno
import os
import shutil
import stat
import time
from collections.abc import Callable
from pathlib import Path

_PATIENCE_S = 3.0
_RETRY_S = 0.02


class FileInUse(PermissionError):
    def __str__(self) -> str:
        return (
            f"{self.filename} is open in another program, such as Excel, or is read-only. "
            "Close it there, and try again."
        )


def move(source: Path, target: Path, patience_s: float = _PATIENCE_S) -> None:
    """Rename a file or a folder in one step. A file takes the place of any that is there."""
    _insist(lambda: source.replace(target), patience_s, source, target)


def make_replaceable(file: Path) -> None:
    """Raises `FileInUse` now if Windows would refuse to replace the file. It stays in place."""
    _insist(lambda: file.rename(file), _PATIENCE_S, file)
    if os.name == "nt":
        file.chmod(stat.S_IWRITE)


def delete(path: Path, patience_s: float = _PATIENCE_S) -> None:
    """Delete a file, or a folder with all that it holds. It need not exist."""

    def attempt() -> None:
        if path.is_dir() and not path.is_symlink():
            shutil.rmtree(path, onerror=_delete_read_only)
        else:
            path.unlink(missing_ok=True)

    _insist(attempt, patience_s, path)


def discard(path: Path) -> None:
    """Delete what is left of some work, where a failure must not hide how that work ended."""
    with contextlib.suppress(OSError):
        delete(path)


def _insist(attempt: Callable[[], object], patience_s: float, *paths: Path) -> None:
    deadline_s = time.monotonic() + patience_s
    while True:
        try:
            attempt()
            return
        except PermissionError as error:
            if time.monotonic() >= deadline_s:
                blamed = str(_held_file(paths) or paths[-1])
                reason = f"{blamed} is open in another program, or is read-only"
                raise FileInUse(errno.EACCES, reason, blamed) from error
        time.sleep(_RETRY_S)


def _held_file(paths: tuple[Path, ...]) -> Path | None:
    """Windows blames the folder for a file in it."""
    for file in (file for path in paths for file in (path, *path.rglob("*")) if file.is_file()):
        try:
            file.open("r+b").close()
        except OSError:
            return file
    return None


def _delete_read_only(_function: object, name: str, _error: object) -> None:
    path = Path(name)
    if path.is_dir() and not path.is_symlink():
        try:
            path.rmdir()
        except OSError as error:  # a deleted file stays in its folder until its last reader closes
            raise PermissionError(error.errno, error.strerror, name) from error
        return
    with contextlib.suppress(FileNotFoundError):
        if os.name == "nt":
            path.chmod(stat.S_IWRITE)
        path.unlink()
