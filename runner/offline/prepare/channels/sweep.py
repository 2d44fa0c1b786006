"""A pass over a whole neural stream, for artefacts and for sound in the electrodes."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from decoding.channels.artefacts import BIN_S, ArtefactDetector, Marks
from decoding.channels.contamination import BAND_HZ, Contamination, ContaminationTest
from decoding.channels.episodes import Levels, measure
from decoding.channels.periodicity import is_same_sound
from decoding.channels.sweep import Piece, as_piece, piece_bounds, read_piece
from decoding.features.bands import fit_band
from decoding.signals import Signal
from decoding.threads import in_threads
from sessions.raw.stream import Stream
from sessions.time_map import TimeMap

_PIECES_PER_REPORT = 24


@dataclass(frozen=True)
class Voice:
    stream: Stream
    column: int
    time_map: TimeMap

    def during(self, piece: Piece, neural: TimeMap) -> Piece | None:
        """The sound of the same moments, unless some of it is missing."""
        samples = self._sound(piece.start, piece.stop, neural)
        if samples is None:
            return None
        return as_piece(samples, piece.start, piece.stop, piece.duration_s)

    def is_heard_in(
        self, values: NDArray[np.float32], rate_hz: float, start: int, stop: int, neural: TimeMap
    ) -> bool:
        """Whether one electrode's samples, from `start` to `stop`, are a leak of the sound."""
        sound = self._sound(start, stop, neural)
        return sound is not None and is_same_sound(
            values, rate_hz, sound[:, 0], self.stream.rate_hz
        )

    def _sound(self, start: int, stop: int, neural: TimeMap) -> NDArray[np.float32] | None:
        start_s, last_s = neural.seconds([start, stop - 1])
        first, last = self.time_map.samples([start_s, last_s])
        if not (self.time_map.covers(start_s, last_s) and first < last < self.stream.samples):
            return None
        return self.stream.read(int(first), int(last) + 1, [self.column])


def sweep(
    signal: Signal,
    time_map: TimeMap,
    detector: ArtefactDetector,
    voice: Voice | None,
    seed: int,
    progress: Callable[[float], None] = lambda _: None,
) -> tuple[list[Marks], list[Levels], Contamination | None]:
    band_hz, _ = fit_band(BAND_HZ, signal)
    test = (
        ContaminationTest(signal.channels, band_hz, signal.line_hz) if voice and band_hz else None
    )

    def examine(bounds: tuple[int, int]) -> tuple[Marks, Levels]:
        piece = read_piece(signal, *bounds)
        marks = detector.mark(piece)
        if test and voice and (sound := voice.during(piece, time_map)):
            spoilt_s: NDArray[np.float64] = (np.flatnonzero(marks.common) + 0.5) * BIN_S
            test.add(piece, sound, spoilt_s)
        return marks, measure(piece, signal)

    pieces = piece_bounds(signal)
    found: list[tuple[Marks, Levels]] = []
    for first in range(0, len(pieces), _PIECES_PER_REPORT):
        found += in_threads(examine, pieces[first : first + _PIECES_PER_REPORT])
        progress(len(found) / len(pieces))
    contamination = test.result(np.random.default_rng(abs(seed))) if test else None
    return [marks for marks, _ in found], [levels for _, levels in found], contamination
