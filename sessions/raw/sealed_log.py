"""Append-only JSON lines, each with its own checksum, so that damage costs only that line."""

import os
import zlib
from collections.abc import Iterable
from pathlib import Path
from typing import Generic, TypeVar

from pydantic import TypeAdapter, ValidationError

from sessions.raw.append_file import AppendFile
from sessions.record import Record

T = TypeVar("T")

_SEAL_BYTES = len(b',"crc":"00000000"}')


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


class Log(Generic[T]):
    """The whole records of a log, and the numbers of the lines that are not."""

    def __init__(self, path: Path, schema: TypeAdapter[T]) -> None:
        self.records: list[T] = []
        self.damaged_lines: list[int] = []
        if not path.exists():
            return
        with path.open("rb") as file:
            for number, line in enumerate(file, start=1):
                self._take(number, line.rstrip(b"\r\n"), schema)

    def _take(self, number: int, line: bytes, schema: TypeAdapter[T]) -> None:
        body = line[:-_SEAL_BYTES]
        if _sealed(body) != line:
            self.damaged_lines.append(number)
            return
        try:
            self.records.append(schema.validate_json(body + b"}"))
        except ValidationError:
            self.damaged_lines.append(number)
