"""Checks that the session's disk takes writes, has room, and keeps up."""

import os
import shutil
import time
from collections.abc import Iterator
from pathlib import Path

from calibration.checks.finding import Finding
from sessions.careful import discard

_TEST_S = 2.0
_TEST_BYTES = (1 << 20, 64 << 20)
_SPEED_MARGIN = 2.0
_TRIES = 3


def check_disk(folder: Path, bytes_per_s: float, duration_s: float) -> Iterator[Finding]:
    """The folder need not exist, and is left as it was. An estimate only ever warns."""
    wanted_per_s = _SPEED_MARGIN * bytes_per_s
    size = min(max(round(_TEST_S * bytes_per_s), _TEST_BYTES[0]), _TEST_BYTES[1])
    try:
        place = next(path for path in (folder, *folder.resolve().parents) if path.exists())
        free_bytes = shutil.disk_usage(place).free
        written_per_s = 0.0
        for _ in range(_TRIES):  # another program may hold up one write
            if (written_per_s := max(written_per_s, _write_speed(place, size))) >= wanted_per_s:
                break
    except OSError as error:
        yield Finding.of(
            "Disk",
            "error",
            f"Nothing can be written to {folder} ({error.strerror}).",
            "Free some space, or choose another folder.",
        )
        return
    needed_bytes = bytes_per_s * duration_s
    found = (
        f"{free_bytes / 1e9:.1f} GB are free for {folder}, and {duration_s / 60:.0f} minutes "
        f"need {needed_bytes / 1e9:.2f} GB."
    )
    if free_bytes < needed_bytes:
        yield Finding.of("Disk space", "warning", found, "Free some space, or use another disk.")
    else:
        yield Finding.of("Disk space", "pass", found)
    found = (
        f"It wrote {written_per_s / 1e6:.1f} MB/s, and the rig makes {bytes_per_s / 1e6:.2f} MB/s."
    )
    if written_per_s < wanted_per_s:
        remedy = "Close other programs, and record to a local disk, not a share or a USB stick."
        yield Finding.of("Disk speed", "warning", found, remedy)
    else:
        yield Finding.of("Disk speed", "pass", found)


def _write_speed(place: Path, size: int) -> float:
    content = os.urandom(size)  # a disk that compresses would make light of zeros
    # On Windows, `tempfile` takes a refusal for a clash of names, and keeps trying.
    path = place / f".speechrig-{content[:8].hex()}"
    try:
        with path.open("xb") as file:
            started_s = time.perf_counter()
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
            return size / (time.perf_counter() - started_s)
    finally:
        discard(path)
