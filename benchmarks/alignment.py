"""The error of alignment under each fault, against ground truth, beside pyxdf's default.

pyxdf has the timestamps only. It is forgiven each stream's median error, as if the constant delays
had been measured perfectly. Our errors leave out the spans that alignment itself marks as unsure.
"""

import tempfile
import time
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import numpy as np
from pyxdf.pyxdf import _jitter_removal

from benchmarks.timing_sessions import MICROPHONE, Device, Recorded, Scene, Times, record
from calibration.align import align
from calibration.results import Alignment, StreamAlignment
from devices.virtual.settings import ClockJump, Faults, Gap, Restart

SEEDS = 3
_DEVICES = (Device(), replace(MICROPHONE, stamps="on-arrival"))


def _with(faults: Faults) -> Scene:
    return Scene(180, _DEVICES, faults)


SCENES = {
    "100 ppm, 35 ms delay": _with(Faults()),
    "An hour, ±200 ppm wandering, bursts of 0.5 s": Scene(
        3600,
        tuple(replace(device, drift_ppm=0) for device in _DEVICES),
        Faults(wander_ppm=200, burst_s=0.5),
    ),
    "Dropout of 20 ms, stamps jump": _with(Faults(gaps=(Gap(81, 0.02),))),
    "Dropout of 200 ms, stamps jump": _with(Faults(gaps=(Gap(81, 0.2),))),
    "Dropout of 30 s, stamps jump": _with(Faults(gaps=(Gap(81, 30),))),
    "Dropout of 20 ms, no jump": _with(Faults(gaps=(Gap(81, 0.02, stamps_jump=False),))),
    "Dropout of 30 s, no jump": _with(Faults(gaps=(Gap(81, 30, stamps_jump=False),))),
    "Restart of 3 s": _with(Faults(restarts=(Restart(81, 3),))),
    "Clock jump of +0.5 s": _with(Faults(clock_jumps=(ClockJump(81, 0.5),))),
    "Clock jump of −5 s": _with(Faults(clock_jumps=(ClockJump(81, -5),))),
    "20% of pulses lost, 20% spurious, a stuck bit": _with(
        Faults(lost_pulses=0.2, spurious_pulses=0.2, bits_stuck_low=4)
    ),
    "10 ms of audio lost, no flag": _with(Faults(gaps=(Gap(81, 0.01, "mic", False),))),
    "No pulses recorded": Scene(180, tuple(replace(device, pulses="none") for device in _DEVICES)),
}


def is_unsure(stream: StreamAlignment, times_s: Times) -> np.typing.NDArray[np.bool_]:
    unsure = np.zeros(len(times_s), np.bool_)
    for start, stop in stream.unsure_s:
        unsure |= (times_s >= start) & (times_s <= stop)
    return unsure


def stream_error_ms(truth: Recorded, alignment: Alignment, name: str) -> float:
    """The worst difference in true time between samples that are said to be simultaneous."""
    reference_name, reference = next(iter(alignment.streams.items()))
    stream = alignment.streams[name]
    samples = np.arange(0.0, truth.session.stream(name).samples, 97)
    found_s = stream.time_map.seconds(samples)
    beside = reference.time_map.samples(found_s)
    judged = ~is_unsure(stream, found_s) & ~is_unsure(reference, found_s) & np.isfinite(beside)
    errors_s = truth.true_s(reference_name, beside[judged]) - truth.true_s(name, samples[judged])
    return 1e3 * float(np.abs(errors_s).max())


def _ours(truth: Recorded, alignment: Alignment) -> list[float]:
    reference = alignment.streams["ecog"]
    found = np.array([cue.sample for cue in alignment.cues], np.float64)
    errors = np.abs(found - truth.first_samples(truth.triggers_s))
    sure = ~is_unsure(reference, np.array([cue.onset_s for cue in alignment.cues]))
    size_errors_ms = [0.0]
    for name, stream in alignment.streams.items():
        lost = sum(missing for _, missing in truth.gaps(name))
        found_lost = sum(gap.missing_samples for gap in stream.gaps)
        size_errors_ms.append(1e3 * abs(found_lost - lost) / truth.session.stream(name).rate_hz)
    return [
        float(np.nanmax(errors[sure])),
        stream_error_ms(truth, alignment, "mic"),
        max(size_errors_ms),
        sum(b - a for stream in alignment.streams.values() for a, b in stream.unsure_s),
        alignment.streams["mic"].uncertainty_ms,
    ]


def _pyxdf_errors_s(truth: Recorded, name: str, at_s: Times) -> Times:
    """Its error at these true times, from the step that `load_xdf` runs, with its defaults."""
    stream = truth.session.stream(name)
    step = max(1, round(stream.rate_hz / 1000))  # thinned to 1 kHz, to spare memory
    samples = np.arange(0.0, stream.samples, step)
    stamps_s = np.interp(samples, stream.stamps["sample"], stream.stamps["source_s"])
    rate_hz = stream.rate_hz / step
    loaded = SimpleNamespace(time_stamps=stamps_s, srate=rate_hz, tdiff=1 / rate_hz, segments=[])
    _jitter_removal({0: loaded})
    true_s = truth.true_s(name, samples)
    errors_s = loaded.time_stamps - true_s
    at = np.searchsorted(true_s, at_s).clip(0, len(true_s) - 1)
    return np.where(true_s[at] - at_s < 2 / rate_hz, errors_s[at] - np.median(errors_s), np.nan)


def _theirs(truth: Recorded) -> list[float]:
    cues_s = _pyxdf_errors_s(truth, "ecog", truth.triggers_s)
    at_s = np.arange(1, truth.triggers_s[-1], 0.1)
    audio_s = _pyxdf_errors_s(truth, "mic", at_s) - _pyxdf_errors_s(truth, "ecog", at_s)
    rate_hz = truth.session.stream("ecog").rate_hz
    return [rate_hz * float(np.nanmax(np.abs(cues_s))), 1e3 * float(np.nanmax(np.abs(audio_s)))]


def main() -> None:
    print(f"Simulated, at 1 kHz. The worst of {SEEDS} seeds.\n")
    print(
        "| Fault | Cues (samples) | Audio (ms) | Gap size (ms) | Marked unsure (s) "
        "| Stated audio uncertainty (ms) | pyxdf cues (samples) | pyxdf audio (ms) "
        "| CPU time / session time |"
    )
    print("|---" * 9 + "|")
    for fault, scene in SCENES.items():
        rows = []
        for seed in range(SEEDS):
            with tempfile.TemporaryDirectory() as folder:
                truth = record(Path(folder) / "session", scene, seed)
                started_s = time.process_time()
                alignment = align(truth.session)
                share = (time.process_time() - started_s) / scene.duration_s
                rows.append([*_ours(truth, alignment), *_theirs(truth), share])
        digits = (0, 2, 2, 1, 1, 1, 1, 4)
        cells = [f"{x:.{n}f}" for x, n in zip(np.max(rows, axis=0), digits, strict=True)]
        print(f"| {fault} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
