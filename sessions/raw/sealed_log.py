"""Append-only JSON lines, each with its own checksum, so that damage costs only that line."""

import os
import zlib
from collections.abc import Iterable, Iterator
from functools import cache
from pathlib import Path
from typing import Any, Generic, TypeVar

from pydantic import TypeAdapter, ValidationError

from sessions.raw.sealed_records import AppendFile
from sessions.record import Record

T = TypeVar("T")

_SEAL_BYTES = len(b',"crc":"00000000"}')
# Far above the description of 20,000 channels. A power cut can leave a long run of zeros.
_LONGEST_LINE_BYTES = 8 << 20
_MOST_NAMED_LINES = 10


def _sealed(body: bytes) -> bytes:
    return b'%s,"crc":"%08x"}' % (body, zlib.crc32(body))


class LogWriter:
    def __init__(self, path: Path) -> None:
        self._file = AppendFile(path)
        if _ends_mid_line(path):
            self._file.write(b"\n")

    def append(self, *records: Record) -> None:
        self._file.write(
            b"".join(_sealed(record.model_dump_json().encode()[:-1]) + b"\n" for record in records)
        )

    def sync(self) -> None:
        self._file.sync()

    def close(self) -> None:
        self._file.close()


def _ends_mid_line(path: Path) -> bool:
    with path.open("rb") as file:
        if file.seek(0, os.SEEK_END) == 0:
            return False
        file.seek(-1, os.SEEK_END)
        return file.read(1) != b"\n"


def write_log(path: Path, records: Iterable[Record]) -> None:
    log = LogWriter(path)
    try:
        log.append(*records)
    finally:
        log.close()


@cache
def _schema(record_type: Any) -> TypeAdapter[Any]:
    return TypeAdapter(record_type)


def unsealed(line: bytes, record_type: Any) -> Any:
    """The record on one line of a log, or None if the line is damaged."""
    line = line.rstrip(b"\r\n")
    body = line[:-_SEAL_BYTES]
    if _sealed(body) != line:
        return None
    try:
        return _schema(record_type).validate_json(body + b"}")
    except ValidationError:
        return None


class Log(Generic[T]):
    """The whole records of a log, how many lines are not, and the numbers of the first of those.

    A record of a `unique` class that comes again is a fault of copying, and counts as damaged.
    """

    def __init__(self, path: Path, record_type: Any, unique: tuple[type, ...] = ()) -> None:
        self.records: list[T] = []
        self.damaged_lines: list[int] = []
        self.damaged_count = 0
        seen: set[object] = set()
        for number, line in enumerate(_lines(path), start=1):
            record = unsealed(line, record_type)
            if isinstance(record, unique):
                record = None if record in seen else record
                seen.add(record)
            if record is not None:
                self.records.append(record)
                continue
            self.damaged_count += 1
            if self.damaged_count <= _MOST_NAMED_LINES:
                self.damaged_lines.append(number)


def _lines(path: Path) -> Iterator[bytes]:
    """Of a line that is too long to be a record, only the end."""
    if not path.is_file():
        return
    with path.open("rb") as file:
        while line := file.readline(_LONGEST_LINE_BYTES):
            while len(line) == _LONGEST_LINE_BYTES and not line.endswith(b"\n"):
                line = file.readline(_LONGEST_LINE_BYTES)
            yield line
