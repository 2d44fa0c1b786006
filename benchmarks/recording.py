"""The recorder at 1,024 channels and 30 kHz, with audio, against a bare pull-and-write loop.

Each records for the given time, in turn. At 61 MB/s, 2 minutes need 7.4 GB of free disk.
"""

import argparse
import contextlib
import multiprocessing
import tempfile
import time
import uuid
from collections.abc import Iterator
from dataclasses import dataclass
from multiprocessing.synchronize import Event
from pathlib import Path

import numpy as np
import psutil
from numpy.typing import NDArray

from devices.lsl_confinement import confine_lsl
from devices.rig import parse_rig
from runner.live.recorder.client import Recorder
from sessions.clock import HostClock
from sessions.folder import RAW
from sessions.raw.stream_format import SAMPLES

Streams = dict[str, tuple[int, int]]
"""Each stream's channels and rate, by its kind. Its first two channels count the samples."""

STREAMS: Streams = {"micro": (1024, 30_000), "audio": (2, 48_000)}
_PUSH_S, _PULL_S, _WARM_UP_S = 0.01, 0.02, 2.0
_LOW = 1 << 15
_SPAWN = multiprocessing.get_context("spawn")


@dataclass(frozen=True)
class Run:
    cores: float
    memory_mb: float
    recorded: int
    lost: int


class Sender:
    def __init__(self) -> None:
        self.prefix = uuid.uuid4().hex
        self._pushes, self._stop = _SPAWN.RawValue("q"), _SPAWN.Event()

    @property
    def sent_s(self) -> float:
        return float(self._pushes.value * _PUSH_S)

    @staticmethod
    def number(rows: NDArray[np.int16]) -> NDArray[np.int64]:
        return rows[:, 1].astype(np.int64) * _LOW + rows[:, 0]

    def stop(self) -> None:
        self._stop.set()

    def run(self, streams: Streams) -> None:
        import pylsl

        rng, outlets, blocks = np.random.default_rng(0), {}, {}
        for name, (channels, rate_hz) in streams.items():
            info = pylsl.StreamInfo(
                name, "EEG", channels, rate_hz, "int16", f"{self.prefix}-{name}"
            )
            outlets[name] = pylsl.StreamOutlet(info, max_buffered=10)
            blocks[name] = rng.integers(-999, 999, (round(rate_hz * _PUSH_S), channels), np.int16)
        started_s = time.perf_counter()
        while not self._stop.is_set():
            for name, block in blocks.items():
                numbers = self._pushes.value * len(block) + np.arange(len(block))
                block[:, 1], block[:, 0] = divmod(numbers, _LOW)
                outlets[name].push_chunk(block)
            self._pushes.value += 1
            time.sleep(max(started_s + self.sent_s - time.perf_counter(), 0))


@contextlib.contextmanager
def sending(streams: Streams) -> Iterator[Sender]:
    confine_lsl()
    sender = Sender()
    process = _SPAWN.Process(target=sender.run, args=(streams,), daemon=True)
    process.start()
    try:
        yield sender
    finally:
        sender.stop()
        process.join()


def pull_and_write(prefix: str, folder: Path, ready: Event, stop: Event) -> None:
    """No timestamps, index, checksums or syncing."""
    import pylsl

    parts = []
    for name, (channels, rate_hz) in STREAMS.items():
        (found,) = pylsl.resolve_byprop("source_id", f"{prefix}-{name}", timeout=60)
        (folder / RAW / name).mkdir(parents=True)
        file = (folder / RAW / name / SAMPLES).open("wb", buffering=0)
        buffer = np.empty((rate_hz // 4, channels), np.int16)
        parts.append((pylsl.StreamInlet(found, max_buflen=18), buffer, file))
    for inlet, _, _ in parts:
        inlet.open_stream(60)
    ready.set()
    while not stop.is_set():
        time.sleep(_PULL_S)
        for inlet, buffer, file in parts:
            file.write(inlet.pull_chunk(0.0, len(buffer), buffer, as_numpy=True)[0])


def run_bare(prefix: str, folder: Path, seconds: float) -> tuple[float, float]:
    ready, stop = _SPAWN.Event(), _SPAWN.Event()
    process = _SPAWN.Process(target=pull_and_write, args=(prefix, folder, ready, stop), daemon=True)
    process.start()
    try:
        if not ready.wait(120):
            raise TimeoutError("the bare loop did not find its streams")
        return watch(process.pid, seconds)
    finally:
        stop.set()
        process.join()


@contextlib.contextmanager
def recording(prefix: str, streams: Streams, folder: Path) -> Iterator[Recorder]:
    table = {
        name: {"adapter": "lsl", "kind": name, "match": {"source_id": f"{prefix}-{name}"}}
        for name in streams
    }
    rig = parse_rig({"name": "benchmark", "line_frequency": 50, "streams": table}, "benchmark")
    (folder / RAW).mkdir()
    with Recorder(rig, HostClock.starting_at(0)) as recorder:
        recorder.wait_until_open(120)
        recorder.record(folder)
        yield recorder


def run_recorder(prefix: str, folder: Path, seconds: float) -> tuple[float, float]:
    with recording(prefix, STREAMS, folder) as recorder:
        used = watch(recorder.pid, seconds)
    if recorder.failure:
        raise RuntimeError(recorder.failure)
    return used


def watch(pid: int | None, seconds: float) -> tuple[float, float]:
    """The cores that a process uses, and its memory in MB at the end."""
    process = psutil.Process(pid)
    time.sleep(_WARM_UP_S)
    process.cpu_percent()
    time.sleep(seconds)
    return process.cpu_percent() / 100, process.memory_info().rss / 1e6


def count_samples(folder: Path) -> tuple[int, int]:
    """Those recorded, and those that the counter shows as lost or doubled."""
    recorded = lost = 0
    for name, (channels, _) in STREAMS.items():
        parts = []
        with (folder / RAW / name / SAMPLES).open("rb") as file:
            while len(rows := np.fromfile(file, "<i2", channels << 13).reshape(-1, channels)):
                parts.append(Sender.number(rows))
        counts = np.concatenate(parts)
        recorded, lost = recorded + len(counts), lost + int(np.abs(np.diff(counts) - 1).sum())
    return recorded, lost


def measure(seconds: float, parent: Path | None = None) -> dict[str, Run]:
    runs = {}
    with sending(STREAMS) as sender:
        for name, run in ("Bare pylsl loop", run_bare), ("Recorder", run_recorder):
            with tempfile.TemporaryDirectory(dir=parent) as folder:
                used = run(sender.prefix, Path(folder), seconds)
                runs[name] = Run(*used, *count_samples(Path(folder)))
    return runs


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=120.0)
    parser.add_argument("--folder", type=Path, help="on the disk to be measured")
    arguments, _ = parser.parse_known_args()
    runs = measure(arguments.seconds, arguments.folder)
    bare = next(iter(runs.values()))
    due = (arguments.seconds + _WARM_UP_S) * sum(rate_hz for _, rate_hz in STREAMS.values())
    print("| Recording | Samples lost | Recorded / due | Cores | Against bare | Memory (MB) |")
    print("|---|---|---|---|---|---|")
    for name, run in runs.items():
        print(
            f"| {name} | {run.lost} | {run.recorded / due:.3f} | {run.cores:.3f} "
            f"| {run.cores / bare.cores:.2f} | {run.memory_mb:.0f} |"
        )
    print("| Target | 0 | | | at most 1.5 | |")


if __name__ == "__main__":
    main()
