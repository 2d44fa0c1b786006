"""`raw/units-<n>.npz`: sorted units that were imported or attached. Each file is written once."""

import io
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from sessions.record import Record


@dataclass(frozen=True, eq=False)
class SortedUnit:
    name: str
    times_s: NDArray[np.float64]
    """In order."""
    observed_s: NDArray[np.float64]
    """The start and stop of each span in which it was recorded."""


class UnitOrigin(Record):
    format: str
    """What the units were read from, such as "a Phy folder". It names no file."""
    stream: str | None = None
    """Times are this stream's stored samples over its rate, or else those of the event log."""
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False)
class UnitSet:
    origin: UnitOrigin
    units: tuple[SortedUnit, ...]


def unit_files(raw: Path) -> list[Path]:
    """The oldest comes first."""
    return sorted(raw.glob("units-*.npz"), key=lambda path: (len(path.name), path.name))


def next_unit_file(raw: Path) -> Path:
    names = (raw / f"units-{number}.npz" for number in range(len(unit_files(raw)) + 1, 1 << 20))
    return next(path for path in names if not path.exists())


def packed(found: UnitSet) -> bytes:
    content = io.BytesIO()
    np.savez(
        content,
        origin=np.array(found.origin.model_dump_json()),
        names=np.array([unit.name for unit in found.units]),
        times_s=np.concatenate([unit.times_s for unit in found.units]),
        spike_counts=np.array([len(unit.times_s) for unit in found.units], np.int64),
        observed_s=np.concatenate([unit.observed_s for unit in found.units]),
        span_counts=np.array([len(unit.observed_s) for unit in found.units], np.int64),
    )
    return content.getvalue()


def read_unit_file(path: Path) -> UnitSet | None:
    """None if it is damaged, which the archive's checksums show."""
    try:
        with path.open("rb") as file, np.load(file) as stored:
            times_s = np.split(stored["times_s"], np.cumsum(stored["spike_counts"])[:-1])
            spans_s = np.split(stored["observed_s"], np.cumsum(stored["span_counts"])[:-1])
            units = tuple(map(SortedUnit, stored["names"].tolist(), times_s, spans_s))
            return UnitSet(UnitOrigin.model_validate_json(stored["origin"].item()), units)
    except Exception:  # numpy and zipfile raise every kind of error for a damaged archive
        return None
