"""A file that only grows."""

import os
from pathlib import Path


class AppendFile:
    """Unbuffered, so that whatever was written survives the death of the process."""

    def __init__(self, path: Path) -> None:
        self._file = path.open("ab", buffering=0)

    def write(self, content: bytes | memoryview) -> None:
        rest = memoryview(content)
        while rest:
            rest = rest[self._file.write(rest) :]

    def sync(self) -> None:
        """Make what was written survive a power cut too."""
        os.fsync(self._file.fileno())

    def close(self) -> None:
        try:
            self.sync()
        finally:
            self._file.close()
