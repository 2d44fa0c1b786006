"""CPU time and peak memory of an export, for a session of the usual length and of ten times that.

python -m benchmarks.export [MINUTES]. The usual 20 need 13 GB in the temporary folder.
"""

import multiprocessing
import shutil
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from pathlib import Path

import numpy as np
import psutil

from calibration.align import align
from runner.offline.export.gathering import Choices, gather
from runner.offline.pipeline import Findings
from runner.offline.prepare.preparation import Prepared
from sessions.events import Ended, Started
from sessions.events_table import EventRow, SpokenRow
from sessions.exports.bids import write_bids
from sessions.exports.nwb import write_nwb
from sessions.folder import EVENT_LOG, create_session
from sessions.manifest import Manifest
from sessions.raw.sealed_log import write_log
from sessions.raw.stream_format import Channel, Chunk, StreamInfo
from sessions.raw.stream_writer import StreamWriter
from sessions.session import open_session
from sessions.time_map import TimeMap

CHANNELS, RATE_HZ, BLOCK_SAMPLES, TRIAL_S = 128, 2000, 200, 3.0


def make_session(folder: Path, duration_s: float) -> None:
    """Noise, with one gap, so that NWB needs a timestamp for every sample."""
    create_session(
        folder, Manifest(participant="B", seed=0, line_frequency=50, imported=True, blocks=())
    )
    channels = tuple(Channel(name=f"G{n + 1}", type="ecog", scale=0.25) for n in range(CHANNELS))
    info = StreamInfo(kind="ecog", rate_hz=RATE_HZ, sample_type="int16", channels=channels)
    rows = np.random.default_rng(0).integers(-999, 999, (BLOCK_SAMPLES, CHANNELS), np.int16)
    with StreamWriter(folder, "ecog", info, order=0) as writer:
        for start in range(0, round(duration_s * RATE_HZ), BLOCK_SAMPLES):
            if start != RATE_HZ:
                writer.append(Chunk(rows, source_s=(start + np.arange(BLOCK_SAMPLES)) / RATE_HZ))
    write_log(folder / EVENT_LOG, [Started(host_s=0), Ended(host_s=duration_s, status="complete")])


def made_up_rows(time_map: TimeMap) -> dict[str, tuple]:
    """A word of three phones in every trial. The analysis has a benchmark of its own."""
    same = {
        "trial_type": "bat",
        "block": 1,
        "paradigm": "x",
        "response": "aloud",
        "verdict": "fine",
    }
    trials, words, phones = [], [], []
    for cue_s in np.arange(2, time_map.stretches[-1].knot_s[-1] - TRIAL_S, TRIAL_S).tolist():
        name, voice_s = f"t{cue_s:.0f}", cue_s + 0.5
        times = {"onset": cue_s, "duration": 1, "voice_onset": voice_s}
        sample = round(float(time_map.samples(cue_s)))
        trials.append(EventRow.model_validate(same | times | {"trial": name, "sample": sample}))
        words.append(SpokenRow(onset=voice_s, duration=0.3, text="bat", trial=name, word=1))
        phones += [
            SpokenRow(onset=voice_s + n / 10, duration=0.1, text=phone, trial=name, word=1)
            for n, phone in enumerate(("B", "AE", "T"))
        ]
    return {"trials": tuple(trials), "words": tuple(words), "phones": tuple(phones)}


def measure(folder: Path, standard: str, out: Path) -> tuple[float, float, float]:
    """Its own CPU seconds, the system's, and peak megabytes. It runs in a process of its own."""
    session = open_session(folder)
    prepared = Prepared(session, (), align(session), None, None, (), (), (), {})
    rows = made_up_rows(prepared.alignment.streams["ecog"].time_map)
    before = psutil.Process().cpu_times()
    contents, _ = gather(prepared, Findings(out, (), (), (), ()), Choices(), standard == "nwb")
    contents = replace(contents, **rows)
    (write_nwb if standard == "nwb" else write_bids)(out, contents, lambda *_: None)
    after = psutil.Process().cpu_times()
    return after.user - before.user, after.system - before.system, peak_bytes() / 1e6


def peak_bytes() -> int:
    if sys.platform == "win32":
        return int(psutil.Process().memory_info().peak_wset)
    import resource

    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak if sys.platform == "darwin" else peak * 1024


def main() -> None:
    usual_min = float(sys.argv[1]) if sys.argv[1:] else 20.0
    print("| Format | Minutes | GB | CPU (s) | Against the shorter | In the system | Peak (MB) |")
    print("|---" * 7 + "|")
    first_s: dict[str, float] = {}
    for minutes in (usual_min, 10 * usual_min):
        with tempfile.TemporaryDirectory() as scratch:
            folder, out = Path(scratch, "session"), Path(scratch, "out")
            make_session(folder, 60 * minutes)
            size_gb = 60 * minutes * RATE_HZ * CHANNELS * 2 / 1e9
            for standard in ("bids", "nwb"):
                with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
                    job = pool.submit(measure, folder, standard, out / f"export.{standard}")
                    own_s, system_s, peak_mb = job.result()
                shutil.rmtree(out)
                cpu_s = own_s + system_s
                ratio = cpu_s / first_s.setdefault(standard, cpu_s)
                cells = f"{minutes:g} | {size_gb:.2f} | {cpu_s:.1f} | {ratio:.1f} | {system_s:.1f}"
                print(f"| {standard} | {cells} | {peak_mb:.0f} |", flush=True)


if __name__ == "__main__":
    main()
