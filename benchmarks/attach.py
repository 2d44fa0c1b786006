"""CPU time and peak memory of `attach`, without its analysis, as the session grows tenfold."""

import argparse
import multiprocessing
import tempfile
import threading
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import edfio
import numpy as np
import psutil

from benchmarks.timing_sessions import Scene, record
from calibration.align import align
from runner.offline.importing.attaching import attach_recording
from sessions.events import CueShown, Pulse
from sessions.session import open_session

RATE_HZ = 1000
DRIFT = 1.00005
_COUNTED_IN = 10_000


def write_recording(path: Path, session: Path, before_s: int, length_s: int, channels: int) -> None:
    """An EDF whose DC2 shows the pulses, and whose first two channels count its samples."""
    names = [*(f"G{number + 1}" for number in range(channels)), "DC1", "DC2"]
    blank = [edfio.EdfSignal(np.arange(RATE_HZ, dtype=float), RATE_HZ, label=n) for n in names]
    header = bytearray(edfio.Edf(blank).to_bytes()[: 256 * (len(names) + 1)])
    header[236:244] = b"%-8d" % length_s
    line = np.zeros(length_s * RATE_HZ, np.int16)
    for start in _samples(
        [pulse.host_s for pulse in open_session(session).events(Pulse)], before_s
    ):
        line[start : start + RATE_HZ // 100] = -3000
    noise = np.random.default_rng(0).normal(0, 20, (7, len(names), RATE_HZ)).astype("<i2")
    with path.open("wb") as file:
        file.write(header)
        for second in range(length_s):
            rows, samples = noise[second % 7].copy(), second * RATE_HZ + np.arange(RATE_HZ)
            rows[:2] = np.divmod(samples, _COUNTED_IN)
            rows[-1] += line[samples]
            file.write(rows.tobytes())


def _samples(host_s: list[float], before_s: int) -> list[int]:
    return [int(np.ceil((time_s + before_s) * RATE_HZ * DRIFT)) for time_s in host_s]


def measured_attach(session: Path, recording: Path) -> tuple[float, int]:
    """CPU seconds, and the most bytes that the process held."""
    process, done, held = psutil.Process(), threading.Event(), [0]

    def watch() -> None:
        while not done.wait(0.02):
            held.append(process.memory_info().rss)

    threading.Thread(target=watch, daemon=True).start()
    start_s = time.thread_time()
    attach_recording(session, recording)
    done.set()
    return time.thread_time() - start_s, max(held)


def worst_cue_samples(folder: Path, before_s: int) -> int:
    session = open_session(folder)
    placed = [cue.sample for cue in align(session).cues]
    counted = session.stream("ecog").data[np.array(placed), :2].astype(int) @ [_COUNTED_IN, 1]
    true = _samples([cue.host_s for cue in session.events(CueShown)], before_s)
    return int(np.abs(counted - true).max())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--minutes", type=int, default=10, help="the shorter session's length")
    parser.add_argument("--hours", type=float, default=3, help="what the file holds beside it")
    parser.add_argument("--channels", type=int, default=64)
    given = parser.parse_args()
    print("| Session | File | CPU | Against the first | Peak memory | Worst cue |")
    print("|---|---|---|---|---|---|")
    before_s, costs_s = round(given.hours * 1800), []
    for minutes in (given.minutes, 10 * given.minutes):
        with tempfile.TemporaryDirectory() as scratch:
            session, path = Path(scratch, "session"), Path(scratch, "ward.edf")
            record(session, Scene(60.0 * minutes, devices=()), seed=1)
            length_s = 2 * before_s + 60 * minutes + 1
            write_recording(path, session, before_s, length_s, given.channels)
            with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as fresh:
                cost_s, peak = fresh.submit(measured_attach, session, path).result()
            costs_s.append(cost_s)
            print(
                f"| {minutes} min | {length_s / 3600:.1f} h, {path.stat().st_size / 1e9:.2f} GB "
                f"| {cost_s:.1f} s | {cost_s / costs_s[0]:.1f} times | {peak / 1e6:.0f} MB "
                f"| {worst_cue_samples(session, before_s)} samples |"
            )


if __name__ == "__main__":
    main()
