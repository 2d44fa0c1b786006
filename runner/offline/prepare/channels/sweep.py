"""The one pass over a whole neural stream, for artefacts and for sound in the electrodes."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from decoding.channels.artefacts import BIN_S, ArtefactDetector, Marks
from decoding.channels.contamination import BAND_HZ, Contamination, ContaminationTest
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
        start_s, last_s = neural.seconds([piece.start, piece.stop - 1])
        first, last = self.time_map.samples([start_s, last_s])
        if not (self.time_map.covers(start_s, last_s) and first < last < self.stream.samples):
            return None
        samples = self.stream.read(int(first), int(last) + 1, [self.column])
        return as_piece(samples, piece.start, piece.stop, piece.duration_s)


def sweep(
    signal: Signal,
    time_map: TimeMap,
    detector: ArtefactDetector,
    voice: Voice | None,
    seed: int,
    progress: Callable[[float], None],
) -> tuple[list[Marks], Contamination | None]:
    band_hz, _ = fit_band(BAND_HZ, signal)
    test = ContaminationTest(signal.channels, band_hz) if voice and band_hz else None

    def examine(bounds: tuple[int, int]) -> Marks:
        piece = read_piece(signal, *bounds)
        marks = detector.mark(piece)
        if test and voice and (sound := voice.during(piece, time_map)):
            spoilt_s: NDArray[np.float64] = (np.flatnonzero(marks.common) + 0.5) * BIN_S
            test.add(piece, sound, spoilt_s)
        return marks

    pieces = piece_bounds(signal)
    marks: list[Marks] = []
    for first in range(0, len(pieces), _PIECES_PER_REPORT):
        marks += in_threads(examine, pieces[first : first + _PIECES_PER_REPORT])
        progress(len(marks) / len(pieces))
    return marks, test.result(np.random.default_rng(abs(seed))) if test else None
