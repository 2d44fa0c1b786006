"""Reads a table with one row for each spike, which can run to millions of rows."""

import csv
from array import array
from collections import defaultdict
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from sessions.user_files.table import read_table
from sessions.user_files.text import tidy

_ALIASES = {
    "unit": ("unit_id", "unit_name", "cluster", "cluster_id", "neuron"),
    "time": ("time_s", "times", "spike_time", "spike_times", "time_(s)"),
}
_MOST_UNTIDY_ROWS = 1_000_000


def read_spike_table(path: Path) -> Mapping[str, Sequence[float]]:
    """Each unit's times. With a column `channel`, the same number on two channels is two units."""
    if (quickly := _as_a_program_writes_it(path)) is not None:
        return quickly
    times: dict[str, list[float]] = defaultdict(list)
    for row in read_table(path, ("unit", "time"), _ALIASES, max_rows=_MOST_UNTIDY_ROWS).rows:
        unit, time = row.name("unit"), row.number("time")
        if unit is None or time is None:
            raise row.error("unit" if unit is None else "time", "it is empty. Fill or delete it.")
        times[_named(row.text("channel"), unit)].append(time)
    return times


def _named(channel: str | None, unit: str) -> str:
    return f"{channel}#{unit}" if channel else unit


def _as_a_program_writes_it(path: Path) -> Mapping[str, Sequence[float]] | None:
    """None for anything but a plain table, which the slower reader then reads or refuses."""
    times: dict[str, array[float]] = defaultdict(lambda: array("d"))
    try:
        with path.open(encoding="utf-8-sig", newline="") as file:
            first = file.readline(1000)
            delimiter = "\t" if "\t" in first else ","
            header = next(csv.reader([first.lower()], delimiter=delimiter), [])
            for name, others in _ALIASES.items():
                header = [name if cell.strip() in (name, *others) else cell for cell in header]
            unit, time = header.index("unit"), header.index("time")
            channel = header.index("channel") if "channel" in header else None
            if len(set(header)) < len(header) or any(cell != cell.strip() for cell in header):
                return None
            for cells in filter(None, csv.reader(file, delimiter=delimiter)):
                if len(cells) != len(header) or cells[unit].lower() in ("", "n/a"):
                    return None
                name = _named(None if channel is None else cells[channel], cells[unit])
                times[name].append(float(cells[time]))
    except (OSError, ValueError, csv.Error):
        return None
    tidy_names = all(name.isprintable() and name == tidy(name).strip() for name in times)
    return times if tidy_names and all(np.isfinite(own).all() for own in times.values()) else None
