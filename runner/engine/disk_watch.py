"""Warns early of a disk that is filling up or falling behind. It stops nothing."""

import contextlib
import shutil
from collections.abc import Mapping
from pathlib import Path

from runner.recorder.messages import StreamHealth

_LOOK_S = 2.0
_BACKLOG_S = 2.0
# Breaks and pauses are recorded too.
SPARE_S = 300.0


class DiskWatch:
    def __init__(self, folder: Path, bytes_per_s: float) -> None:
        self._folder, self._bytes_per_s = folder, bytes_per_s
        self._looked_s = -_LOOK_S
        self._warnings: dict[str, str] = {}

    def warnings(
        self, now_s: float, time_left_s: float, health: Mapping[str, StreamHealth]
    ) -> dict[str, str]:
        """Messages by the name of the check."""
        if now_s < self._looked_s + _LOOK_S:
            return self._warnings
        self._looked_s, self._warnings = now_s, {}
        with contextlib.suppress(OSError):
            free_bytes = shutil.disk_usage(self._folder).free
            if free_bytes < self._bytes_per_s * (time_left_s + SPARE_S):
                self._warnings["Disk space"] = (
                    f"The disk has room for about {free_bytes / self._bytes_per_s / 60:.0f} more "
                    "minutes. Free some space now; recording goes on meanwhile."
                )
        backlog_s = max((stream.backlog_s for stream in health.values()), default=0.0)
        if backlog_s > _BACKLOG_S:
            self._warnings["Disk speed"] = (
                f"{backlog_s:.0f} s of samples are waiting for the disk. Close other programs."
            )
        return self._warnings
