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
    name, stated_hz = f"Stream {stream.name}", stream.info.rate_hz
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
    arrivals_s, counts = stream.blocks["arrival_s"], stream.blocks["samples"]
    waits_s = np.diff(arrivals_s)
    if len(arrivals_s) < _FEWEST_BLOCKS or not (span_s := waits_s.sum()) > 0:
        return Finding.of(
            name,
            "warning",
            "Its samples come too seldom to check their rate.",
            "Check the device, and set its program to send smaller blocks.",
        )
    if stream.rate_hz != stated_hz:
        return Finding.of(
            name,
            "warning",
            f"About {stream.rate_hz:.0f} samples arrive each second, but it states",
            f"{stated_hz:g} Hz. The analysis will use the measured rate. Check the rate that is",
            "set in the device and in its program.",
        )
    # A busy computer hands the first or the last block over late, by up to its longest wait.
    if span_s - counts[1:].sum() / stated_hz > _RATE_TOLERANCE * span_s + 2 * waits_s.max():
        return Finding.of(
            name,
            "warning",
            f"About {counts[1:].sum() / span_s:.0f} samples arrive each second, unevenly, but it",
            f"states {stated_hz:g} Hz. Check its cable and the network, and close other programs.",
        )
    return Finding.of(
        name, "pass", f"{len(stream.info.channels)} channels arrive at {stated_hz:g} Hz."
    )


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
