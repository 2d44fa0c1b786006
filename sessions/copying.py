"""Copies a session to a second disk, and proves the copy by reading it back."""

import hashlib
import itertools
import os
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path

from sessions.careful import discard, move
from sessions.errors import InputError, RigError
from sessions.folder import EDITS, check_name
from sessions.manifest import read_manifest

CHECKSUMS = "SHA256SUMS"
_PIECE_BYTES = 8 << 20


def copy_session(
    folder: Path, destination: Path, progress: Callable[[str, float], None] | None = None
) -> Path:
    """Returns the copy, in `destination/<participant>/`. An earlier copy is left as it is.

    Until it is verified the copy has a hidden name, so one that was cut off cannot pass for whole.
    """
    participant = check_name(read_manifest(folder).participant, "participant code")
    _check_destination(folder, destination)
    files = sorted(_files(folder))
    total_bytes, done_bytes = 2 * sum((folder / file).stat().st_size for file in files), 0

    def pieces(path: Path, activity: str) -> Iterator[bytes]:
        nonlocal done_bytes
        with path.open("rb") as source:
            while piece := source.read(_PIECE_BYTES):
                done_bytes += len(piece)
                if progress:
                    progress(activity, min(done_bytes / total_bytes, 1.0))
                yield piece

    partial = None
    try:
        (destination / participant).mkdir(exist_ok=True)
        partial = Path(tempfile.mkdtemp(prefix=".unfinished-", dir=destination / participant))
        (partial / EDITS).mkdir()
        sums = {file: _write(partial / file, pieces(folder / file, "Copying")) for file in files}
        for file, expected in sums.items():
            digest = hashlib.sha256()
            for piece in pieces(partial / file, "Checking the copy"):
                digest.update(piece)
            if digest.hexdigest() != expected:
                raise RigError(
                    f"{file} read back wrongly from {destination}, so the copy was removed. "
                    "Use another disk."
                )
        listing = "".join(f"{digest}  {file.as_posix()}\n" for file, digest in sums.items())
        _write(partial / CHECKSUMS, iter([os.fsencode(listing)]))
        copy = _free_name(destination / participant / folder.resolve().name)
        move(partial, copy)
        return copy
    except OSError as error:
        raise RigError(
            f"Copying to {destination} failed ({error.strerror}). The original is untouched. "
            "Check that disk and its free space."
        ) from None
    finally:
        if partial:
            discard(partial)


def _check_destination(folder: Path, destination: Path) -> None:
    # It is never made: where a disk is not plugged in, that would put the copy on this one.
    if not destination.is_absolute() or not destination.is_dir():
        raise InputError(
            f"There is no folder {destination}. Plug the disk in, and give a folder's full path."
        )
    if destination.resolve().is_relative_to(folder.resolve()):
        raise InputError(f"{destination} is inside the session. Give a folder on another disk.")


def _files(folder: Path, within: Path = Path()) -> Iterator[Path]:
    """Unlike a glob, this fails at a folder that cannot be read."""
    for path in (folder / within).iterdir():
        if path.is_dir():
            yield from _files(folder, within / path.name)
        elif path.name != ".lock" and within / path.name != Path(CHECKSUMS):
            yield within / path.name


def _write(path: Path, pieces: Iterator[bytes]) -> str:
    path.parent.mkdir(parents=True, exist_ok=True)
    digest = hashlib.sha256()
    with path.open("xb") as file:
        for piece in pieces:
            digest.update(piece)
            file.write(piece)
        file.flush()
        os.fsync(file.fileno())
        if hasattr(os, "posix_fadvise"):  # so that the check reads the disk, and not its cache
            os.posix_fadvise(file.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)
    return digest.hexdigest()


def _free_name(path: Path) -> Path:
    later = (path.with_name(f"{path.name}-copy{number}") for number in itertools.count(2))
    return next(name for name in itertools.chain([path], later) if not os.path.lexists(name))
