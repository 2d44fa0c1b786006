"""Reads sorted units from a table, a Phy or Kilosort folder, an NWB file or a Blackrock NEV."""

import re
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sessions.errors import InputError
from sessions.raw.unit_file import SortedUnit
from sessions.units.spike_table import read_spike_table
from sessions.user_files.table import read_table
from sessions.user_files.text import read_text

TABLE, PHY, NWB, NEV = "a table", "a Phy folder", "an NWB file", "a Blackrock NEV"

_MOST_UNITS = 10_000
_BLACKROCK_NOISE = 255
_PHY_TIMES = "spike_times.npy"
_FEWEST_TO_JUDGE = 20
# A file seldom says when it was recording. It is taken to begin and end a little beyond its spikes,
# and to have a gap wherever all units are silent for this long and this many expected spikes.
_SLACK_S, _SLACK_SPIKES = 1.0, 20
_SILENCE_S, _SILENCE_SPIKES = 5.0, 200
_OTHER_FORMATS = (".mat", ".npy", ".npz", ".h5", ".hdf5", ".plx", ".pl2", ".nex", ".nex5", ".ntt")


@dataclass(frozen=True)
class SorterOutput:
    format: str
    units: tuple[SortedUnit, ...]
    """On the file's own clock."""
    counted_hz: float | None = None
    """If the times are counts of stored samples, which skip any gap: the rate of those."""
    warnings: tuple[str, ...] = ()

    @property
    def span_s(self) -> tuple[float, float]:
        """From the first spike to the last."""
        ends_s = [unit.times_s[[0, -1]] for unit in self.units]
        return float(np.min(ends_s)), float(np.max(ends_s))


@dataclass(frozen=True)
class _Read:
    times_s: Mapping[str, ArrayLike]
    observed_s: Mapping[str, ArrayLike] = field(default_factory=dict)
    counted_hz: float | None = None
    warnings: tuple[str, ...] = ()


def read_units(path: Path) -> SorterOutput:
    """Units that their sorter calls noise are left out."""
    if not path.exists():
        raise InputError(f"{path} does not exist. Check the path after --spikes.")
    ending = path.suffix.lower()
    if path.is_dir() or path.name in ("params.py", _PHY_TIMES, "spike_clusters.npy"):
        name, reader = PHY, _phy
    elif ending in _OTHER_FORMATS:
        raise InputError(
            f"{path} cannot be read: --spikes takes {TABLE}, {PHY}, {NWB} or {NEV}. Save the "
            "spikes as a table with the columns unit and time, in seconds."
        )
    else:
        name, reader = {".nwb": (NWB, _nwb), ".nev": (NEV, _nev)}.get(ending, (TABLE, _table))
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            return _checked(name, reader(path))
    except InputError:
        raise
    except Exception as error:  # The libraries raise every kind of error for a damaged file.
        told = isinstance(error, ValueError | OSError) and str(error).strip()
        cause = told.splitlines()[0][:240].rstrip(".") if told else "its contents are damaged"
        raise InputError(
            f"{path} cannot be read as {name} of spikes: {cause}. Check it, or export it again."
        ) from None


def _checked(name: str, read: _Read) -> SorterOutput:
    trains = {unit: np.sort(np.asarray(own, np.float64)) for unit, own in read.times_s.items()}
    trains = {unit: trains[unit] for unit in sorted(trains, key=_naturally) if len(trains[unit])}
    if not trains:
        raise ValueError("it holds no spike of any unit")
    if len(trains) > _MOST_UNITS:
        raise ValueError(f"it names {len(trains):,} units, as if units and times were swapped")
    every_s = np.sort(np.concatenate(list(trains.values())))
    if not np.isfinite(every_s).all():
        raise ValueError("some of its times are not numbers")
    if len(every_s) >= _FEWEST_TO_JUDGE and np.array_equal(every_s, every_s.round()):
        raise ValueError("every time is a whole number. Give seconds, not samples or milliseconds")
    usual_s = _recorded_spans_s(every_s)
    units = tuple(
        SortedUnit(unit, own, np.reshape(read.observed_s.get(unit, usual_s), (-1, 2)).astype(float))
        for unit, own in trains.items()
    )
    return SorterOutput(name, units, read.counted_hz, read.warnings)


def _naturally(name: str) -> str:
    return re.sub(r"\d+", lambda digits: digits[0].zfill(12), name)


def _recorded_spans_s(spikes_s: NDArray[np.float64]) -> NDArray[np.float64]:
    intervals_s = np.diff(spikes_s)
    # The longest intervals may be the gaps themselves.
    usual_s = np.sort(intervals_s)[: len(intervals_s) * 999 // 1000 or None]
    mean_s = float(usual_s.mean()) if len(usual_s) else 0.0
    ends = np.flatnonzero(intervals_s > max(_SILENCE_S, _SILENCE_SPIKES * mean_s))
    slack_s = max(_SLACK_S, _SLACK_SPIKES * mean_s)
    firsts_s, lasts_s = spikes_s[np.r_[0, ends + 1]], spikes_s[np.r_[ends, -1]]
    return np.column_stack([firsts_s - slack_s, lasts_s + slack_s])


def _grouped(keys: NDArray[Any], times_s: NDArray[Any]) -> dict[int, NDArray[np.float64]]:
    order = np.argsort(keys, kind="stable")
    names, firsts = np.unique(keys[order], return_index=True)
    return dict(zip(names.tolist(), np.split(times_s[order], firsts[1:]), strict=False))


def _table(path: Path) -> _Read:
    return _Read(read_spike_table(path))


def _phy(path: Path) -> _Read:
    folder = path if path.is_dir() else path.parent
    found = [*folder.glob(_PHY_TIMES)] or [*folder.glob(f"*/{_PHY_TIMES}")]
    if len(found) != 1:
        raise ValueError(f"it must hold one {_PHY_TIMES}, and holds {len(found)}")
    folder = found[0].parent
    # params.py is a program, so it is searched and never run.
    stated = re.search(
        r"^sample_rate\s*=\s*([\d.e+_]+)", read_text(folder / "params.py", 1 << 20), re.MULTILINE
    )
    if not stated or not (rate_hz := float(stated[1])) > 0:
        raise ValueError("its params.py gives no sample_rate")
    files = [folder / f"spike_{kind}.npy" for kind in ("clusters", "templates")]
    clusters = np.load(next(filter(Path.is_file, files), files[0])).ravel()
    samples = np.load(found[0]).ravel()
    if len(clusters) != len(samples):
        raise ValueError(f"it has {len(samples)} spike times, and {len(clusters)} spike clusters")
    noise: set[float | None] = set()
    for table in filter(Path.is_file, (folder / f"cluster_{n}.tsv" for n in ("group", "info"))):
        rows = read_table(table, ("cluster_id",), {"cluster_id": ("id",)}).rows
        noise |= {row.number("cluster_id") for row in rows if row.text("group") == "noise"}
    trains = _grouped(clusters, samples / rate_hz)
    return _Read({str(n): own for n, own in trains.items() if n not in noise}, counted_hz=rate_hz)


def _nwb(path: Path) -> _Read:
    from pynwb import NWBHDF5IO

    with NWBHDF5IO(path, "r") as opened:
        table = opened.read().units
        if table is None or "spike_times" not in table.colnames:
            raise ValueError("it has no table of units with spike times")

        def column(name: str) -> Sequence[Any]:
            return table[name][:] if name in table.colnames else ()

        names = [str(name) for name in column("unit_name")]
        if len(set(names)) != len(table):
            names = [str(number) for number in table.id[:]]
        if len(set(names)) != len(table):
            raise ValueError("two of its units have the same id")
        grades = (pair for key in ("quality", "group") for pair in enumerate(column(key)))
        noise = {names[row] for row, grade in grades if str(grade).lower() == "noise"}
        trains = dict(zip(names, column("spike_times"), strict=True))
        spans_s = zip(names, column("obs_intervals"), strict=False)
        observed_s = {name: own for name, own in spans_s if len(own)}
    return _Read({name: own for name, own in trains.items() if name not in noise}, observed_s)


def _nev(path: Path) -> _Read:
    from neo.rawio import BlackrockRawIO

    with path.open("rb") as file:
        if file.read(8) not in (b"NEURALEV", b"BREVENTS"):
            raise ValueError("it is not Blackrock's. Neuralynx's .nev holds events, and no spikes")
    reader = BlackrockRawIO(str(path.with_suffix("")), nsx_to_load=[], load_nev=True)
    reader.parse_header()
    spikes, segments = reader.nev_data["Spikes"]
    last = segments == segments.max(initial=0)
    kept = spikes[["timestamp", "packet_id", "unit_class_nb"]][last]
    keys = kept["packet_id"].astype(np.int64) * 256 + kept["unit_class_nb"]
    trains = _grouped(keys, reader.rescale_spike_timestamp(kept["timestamp"], "float64"))
    restarted = (
        f"The clock of the NEV file restarted. The {np.sum(~last):,} spikes before its last "
        "restart were left out."
    )
    return _Read(
        {
            f"ch{k // 256}#{k % 256}": own
            for k, own in trains.items()
            if k % 256 != _BLACKROCK_NOISE
        },
        warnings=(restarted,) * (not last.all()),
    )
