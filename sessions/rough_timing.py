"""Cues and gaps from the stored times alone, for a session that has not been aligned."""

import numpy as np
from numpy.typing import NDArray

from sessions.events import CueShown
from sessions.raw.stream import Stream

# How far from its pulse the host clock may put a cue.
_PULSE_SEARCH_S = 0.25
_BELIEVABLE_STAMP_AGE_S = 1.0
_JITTERS_IN_A_GAP = 10


def rough_gaps(stream: Stream) -> list[int]:
    """The first stored sample after each restart, and after each forward step of the stamps."""
    stamps, blocks = stream.stamps, stream.blocks
    found = set(blocks["first_sample"][1:][np.diff(blocks["connection"]) != 0].tolist())
    if len(stamps) > 1:
        late_s = np.diff(stamps["source_s"]) - np.diff(stamps["sample"]) / stream.rate_hz
        # Most stamps lie within a block, and jitter shows only between blocks.
        jitter_s = np.quantile(np.abs(late_s), 0.9, method="lower")
        least_s = max(0.75 / stream.rate_hz, _JITTERS_IN_A_GAP * float(jitter_s))
        found.update(stamps["sample"][1:][late_s > least_s].tolist())
    return sorted(sample for sample in found if sample < stream.samples)


def rough_samples(stream: Stream, cues: list[CueShown], imported: bool) -> list[int | None]:
    """Each cue's pulse if the stream shows it, and otherwise its place by the host clock."""
    samples, host_s = _host_times(stream, imported)
    if not len(samples) or (stream.info.attached and not imported):
        return [None] * len(cues)
    limits = np.array([0, *rough_gaps(stream), stream.samples])
    placed: list[int | None] = []
    for cue in cues:
        near = int(np.abs(host_s - cue.host_s).argmin())
        sample = round(samples[near] + (cue.host_s - host_s[near]) * stream.rate_hz)
        stretch = int(np.searchsorted(limits, samples[near], "right"))
        stored = limits[stretch - 1] <= sample < limits[stretch]
        placed.append(_at_pulse(stream, sample, cue.code) if stored else None)
    return placed


def _host_times(stream: Stream, imported: bool) -> tuple[NDArray[np.int64], NDArray[np.float64]]:
    blocks, stamps = stream.blocks, stream.stamps
    samples = blocks["first_sample"] + blocks["samples"] - 1
    host_s = blocks["arrival_s"]
    if len(stamps):
        block = np.searchsorted(samples, stamps["sample"]).clip(0, len(samples) - 1)
        stamped_s = stamps["source_s"] + (0 if imported else blocks["source_to_host_s"][block])
        age_s = np.abs(host_s[block] - stamped_s)
        if np.isfinite(stamped_s).any() and not np.median(age_s) > _BELIEVABLE_STAMP_AGE_S:
            samples, host_s = stamps["sample"], stamped_s
    elif imported:
        samples, host_s = np.zeros(1, np.int64), np.zeros(1)
    known = np.isfinite(host_s) & (samples < stream.samples)
    return samples[known], host_s[known]


def _at_pulse(stream: Stream, sample: int, code: int | None) -> int:
    columns = stream.info.columns("trigger")[:1]
    if code is None or not columns:
        return sample
    reach = round(_PULSE_SEARCH_S * stream.rate_hz)
    start, stop = max(0, sample - reach), min(stream.samples, sample + reach)
    line = np.nan_to_num(stream.read_stored(start, stop, columns)[:, 0]).astype(np.int64)
    mask = stream.info.trigger_mask or -1
    shows_code = (line & mask) == (code & mask)
    edges = start + 1 + np.flatnonzero(shows_code[1:] & ~shows_code[:-1])
    return int(edges[np.abs(edges - sample).argmin()]) if len(edges) else sample
