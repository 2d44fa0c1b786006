"""Live sessions with the decoder on and off: its latency, the cues' timing, and lost samples."""

import argparse
import contextlib
import dataclasses
import tempfile
from pathlib import Path

import numpy as np

from benchmarks.live_session import cue_errors_ms
from devices.lsl_confinement import confine_lsl
from devices.rig import Decoder
from devices.virtual.settings import BedsideSettings
from paradigms.blocks import blocks_for
from runner.cli.operator import TerminalOperator
from runner.live.engine.conduct import start_session
from runner.online.session_decoder import replay
from runner.online.windows import electrodes_of
from runner.virtual.training_rig import training_rig
from sessions.events import Predicted, TrialEnded
from sessions.session import Session


def record(folder: Path, enabled: bool, repeats: int, channels: int) -> Session:
    values = {"repeats": repeats, "cue_s": 0.5, "gap_s": 0.5, "gap_jitter": 0, "instructions": ""}
    blocks = blocks_for("isolated-phonemes", values, 1)
    bedside = BedsideSettings(channels=channels, rate_hz=2000, microphone=False)
    operator = TerminalOperator(False, True, list, lambda *_: None)
    with training_rig(bedside, headless=True) as rig, contextlib.redirect_stdout(None):
        rig = dataclasses.replace(rig, decoder=Decoder(enabled=enabled))
        start_session(folder, rig, operator, "BENCH", blocks, 1, simulated=True)
    return Session(folder)


def latencies_ms(session: Session) -> list[float]:
    """From the arrival of each window's last sample until its prediction is sent."""
    stream = electrodes_of(session)[0].stream
    ends = stream.blocks["first_sample"] + stream.blocks["samples"]
    found = []
    # A replay gives each prediction the time at which its window ends.
    for live, again in zip(session.events(Predicted), replay(session)[0], strict=True):
        start = stream.sample_at(live.cue_host_s) or 0
        stop = start + int((again.host_s - live.cue_host_s) * stream.rate_hz)
        found.append(1000 * (live.host_s - stream.blocks["arrival_s"][np.searchsorted(ends, stop)]))
    return found


def timing_row(session: Session) -> str:
    errors_ms = [error_ms for _, error_ms in cue_errors_ms(session)]
    dropped = sum(ended.dropped_frames for ended in session.events(TrialEnded))
    stream = session.stream("ecog")
    lost = np.sum(np.diff(stream.data[:, stream.channel_names.index("COUNTER")]) - 1)
    return f"{np.quantile(errors_ms, 0.95):.2f} | {max(errors_ms):.2f} | {dropped} | {lost:.0f}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=8, help="rounds of five trials of 1 s")
    parser.add_argument("--channels", type=int, default=128, help="at 2 kHz")
    options = parser.parse_args()
    confine_lsl()
    print("| Decoder | Cue's error, 95% (ms) | Worst | Dropped frames | Lost samples |")
    print("|---|---|---|---|---|")
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
        for name in ("off", "on"):
            session = record(Path(scratch, name), name == "on", options.repeats, options.channels)
            print(f"| {name} | {timing_row(session)} |", flush=True)
        median, high, worst = np.quantile(latencies_ms(session), [0.5, 0.95, 1])
    print(
        f"\nLast sample to prediction: median {median:.0f} ms, 95% {high:.0f}, worst {worst:.0f}."
    )


if __name__ == "__main__":
    main()
