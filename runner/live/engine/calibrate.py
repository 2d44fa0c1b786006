"""Measures a rig's latencies, with no patient."""

import tempfile
from pathlib import Path

import soundfile

from calibration.latency.chirp import chirp
from calibration.latency.latencies import measure_latencies
from calibration.latency.stored import Calibration
from devices.rig import Rig
from runner.live.engine.controls import Operator
from runner.live.engine.live_rig import open_rig
from runner.live.engine.preflight import judge_wiring, setup_of
from runner.live.engine.probe import flash_trials, probe
from runner.live.stage.speaker import speaker_problem
from sessions.clock import HostClock

_FLASHES = 42
_CHIRP_RATE_HZ = 48_000


def calibrate_rig(rig: Rig, operator: Operator) -> Calibration:
    with (
        tempfile.TemporaryDirectory(prefix="speechrig-", ignore_cleanup_errors=True) as folder,
        open_rig(rig, HostClock.starting_at(0.0), operator) as live,
    ):
        sound = None
        if _needs_sound(rig) and not speaker_problem():
            sound = Path(folder, "chirp.wav")
            soundfile.write(sound, chirp(_CHIRP_RATE_HZ), _CHIRP_RATE_HZ)
        with probe(live, flash_trials(_FLASHES, sound)) as recorded:
            latencies, measurements = measure_latencies(recorded)
            return Calibration(
                rig=rig.name,
                simulated=recorded.simulated,
                setup=setup_of(live),
                latencies=latencies,
                checks=tuple(judge_wiring(recorded, rig)),
                measurements=tuple(measurements),
            )


def _needs_sound(rig: Rig) -> bool:
    microphones = [stream for stream in rig.streams.values() if stream.kind == "audio"]
    return any(not (rig.trigger and stream.carries_pulses) for stream in microphones)
