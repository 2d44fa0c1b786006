"""Checks that a stream's samples arrive, at the stated rate, and that a microphone hears."""

import numpy as np

from calibration.checks.finding import Finding
from sessions.raw.stream import Stream

# Finer errors take longer to see, and are left to the calibration and the alignment.
_RATE_TOLERANCE = 0.02
_FEWEST_BLOCKS = 6
_FRAME_S = 0.05
_FULL_SCALE = 0.99
_CLIPPED_SHARE = 0.001
_LOUD_BACKGROUND_DB = -30.0


def check_arrival(stream: Stream) -> Finding:
    name, stated_hz = f"Stream {stream.name}", stream.rate_hz
    if not stream.samples:
        return Finding.of(
            name, "error", "Its samples have stopped. Check the device, its program and its cable."
        )
    if stream.blocks["overflow"].any() or np.diff(stream.blocks["connection"]).any():
        return Finding.of(
            name,
            "warning",
            "It lost samples during the check. Check its cable, and close other programs.",
        )
    measured = _arrival_rate_hz(stream)
    if measured is None:
        return Finding.of(
            name,
            "warning",
            "Its samples come too seldom to check their rate.",
            "Check the device, and set its program to send smaller blocks.",
        )
    rate_hz, doubt = measured
    if abs(rate_hz / stated_hz - 1) > _RATE_TOLERANCE + doubt:
        return Finding.of(
            name,
            "warning",
            f"About {rate_hz:.0f} samples arrive each second, but it states {stated_hz:g} Hz.",
            "Check the rate that is set in the device and in its program, and its cable.",
        )
    return Finding.of(
        name, "pass", f"{len(stream.info.channels)} channels arrive at {stated_hz:g} Hz."
    )


def _arrival_rate_hz(stream: Stream) -> tuple[float, float] | None:
    """The rate, and its relative doubt. It goes by the promptest blocks, which a load spares."""
    blocks = stream.blocks[np.isfinite(stream.blocks["arrival_s"]) & (stream.blocks["samples"] > 0)]
    arrivals_s, counts = blocks["arrival_s"], blocks["first_sample"] + blocks["samples"]
    if len(blocks) < _FEWEST_BLOCKS or not np.ptp(arrivals_s):
        return None
    rate_hz, third = np.ptp(counts) / np.ptp(arrivals_s), len(blocks) // 3
    lateness_s = arrivals_s - counts / rate_hz
    first, last = lateness_s[:third].argmin(), lateness_s[-third:].argmin() - third
    span_s = arrivals_s[last] - arrivals_s[first]
    if span_s <= 0:
        return None
    rate_hz = (counts[last] - counts[first]) / span_s
    lateness_s = arrivals_s - counts / rate_hz
    return float(rate_hz), float(2 * (np.median(lateness_s) - lateness_s.min()) / span_s)


def check_microphone(stream: Stream) -> Finding:
    """Nobody need speak: a working microphone hisses even in a silent room."""
    name = f"Microphone in {stream.name}"
    stored = stream.read(0, stream.samples, stream.info.columns("audio"))
    values = np.nan_to_num(stored).astype(np.float64)
    if not np.ptp(values, axis=0).any():
        return Finding.of(
            name,
            "warning",
            "There is no signal at all, not even hiss. Check that it is plugged in, powered and",
            "not muted, and that the system lets this program use it. Then check again, speaking.",
        )
    if stream.info.kind != "audio":
        return Finding.of(name, "pass", "It has a signal. An amplifier's level is not judged.")
    if np.mean(np.abs(values) >= _FULL_SCALE, axis=0).max() > _CLIPPED_SHARE:
        return Finding.of(name, "warning", "It clips. Turn its gain down, and check again.")
    frames = np.array_split(values, max(1, round(len(values) / stream.rate_hz / _FRAME_S)))
    levels = [frame.std(axis=0).max() for frame in frames]
    background_db, peak_db = 20 * np.log10(
        np.maximum([np.quantile(levels, 0.1), np.abs(values).max()], 1e-7)
    )
    found = f"The background is at {background_db:.0f} dB of full scale, the peak at {peak_db:.0f}."
    if background_db > _LOUD_BACKGROUND_DB:
        remedy = "That could hide the voice. Quieten the room, or bring it closer at a lower gain."
        return Finding.of(name, "warning", found, remedy)
    return Finding.of(name, "pass", found, "Speech should peak near -12.")
