"""Each electrode's high-gamma response so far, by the band and the test of the report's map."""

from collections import deque
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from decoding.mapping.levels import BAND_HZ
from decoding.mapping.significance import ALPHA, q_values, rise_p_values
from sessions.contact import Contact
from sessions.events import CueShown
from sessions.raw.growing_files import GrowingStream
from sessions.trials import ScrollingText, Sound, Trial

_PIECE_S = 0.25
_BASELINE_S = (-0.5, 0.0)
_EARLY_S, _RESPONSE_S = (0.05, 0.55), (0.4, 1.4)
_LINE_HOLE_HZ = 8.0
_FEWEST_TRIALS = 5
_FEWEST_TO_REFERENCE = 8
_MOST_WAITING = 30


class GammaMap:
    def __init__(
        self, stream: GrowingStream, contacts: Mapping[int, Contact], line_hz: float | None
    ) -> None:
        self._stream, self._columns = stream, list(contacts)
        self._names = [contact.name for contact in contacts.values()]
        self._piece = max(round(_PIECE_S * stream.rate_hz), 2)
        hertz = np.fft.rfftfreq(self._piece, 1 / stream.rate_hz)
        self._band = (hertz >= BAND_HZ[0]) & (hertz <= min(BAND_HZ[1], 0.45 * stream.rate_hz))
        if line_hz:
            self._band &= np.abs(hertz - line_hz * np.round(hertz / line_hz)) >= _LINE_HOLE_HZ
        self._waiting: deque[tuple[float, float, Trial]] = deque(maxlen=_MOST_WAITING)
        self._responses_db: list[NDArray[np.float64]] = []
        self.version = 0
        self._latest: tuple[str, NDArray[np.float64] | None] = ("", None)

    def note(self, cue: CueShown, trial: Trial) -> None:
        if cue.cue == trial.main and cue.word is None and self._band.any():
            main = trial.cues[trial.main]
            lead_s = main.word_centres_s[0] if isinstance(main, ScrollingText) else 0.0
            self._waiting.append((cue.host_s, cue.host_s + lead_s, trial))

    def refresh(self) -> None:
        """Takes one trial at most, so that catching up is spread out."""
        if not self._waiting:
            return
        cue_s, go_s, trial = self._waiting[0]
        if not self._stream.latest_arrival_s > go_s + _RESPONSE_S[1] + _PIECE_S:
            return
        self._waiting.popleft()
        self._stream.refresh()
        before, early = self._power_db(cue_s, _BASELINE_S), self._power_db(cue_s, _EARLY_S)
        after, response = self._power_db(go_s, _RESPONSE_S), None
        if before is not None and early is not None and after is not None:
            both = np.column_stack([early, after]) - before[:, None]
            response = both[:, 1]
            if trial.response != "rest" or isinstance(trial.cues[trial.main], Sound):
                self._responses_db.append(both)
        self._latest = trial.label, response
        self.version += 1

    def for_page(self) -> dict[str, Any]:
        count = len(self._responses_db)
        responses = np.reshape(self._responses_db, (count, len(self._names), 2))
        label, latest = self._latest
        return {
            "version": self.version,
            "possible": bool(self._band.any()),
            "label": label,
            "latest": None if latest is None else self._by_name(latest),
            "trials": count,
            "mean": self._by_name(responses.mean(axis=0).max(axis=1)) if count else None,
            "responding": self._responding(responses) if count >= _FEWEST_TRIALS else None,
        }

    def _responding(self, responses: NDArray[np.float64]) -> list[str]:
        found = q_values(rise_p_values(responses)) <= ALPHA
        return [self._names[index] for index in np.flatnonzero(found)]

    def _by_name(self, values: NDArray[np.float64]) -> dict[str, float | None]:
        return {
            name: round(value, 1) if np.isfinite(value) else None
            for name, value in zip(self._names, values.tolist(), strict=True)
        }

    def _power_db(self, at_s: float, window_s: Sequence[float]) -> NDArray[np.float64] | None:
        """NaN for a flat electrode. Pieces of one length keep the two windows comparable."""
        span = self._stream.span(at_s + window_s[0], at_s + window_s[1])
        if span is None:
            return None
        values = np.nan_to_num(self._stream.read(*span, self._columns).T).clip(-1e9, 1e9)
        pieces = sliding_window_view(values, self._piece, axis=1)[:, :: self._piece // 2]
        pieces = pieces - pieces.mean(axis=2, keepdims=True)
        spectra = np.fft.rfft(pieces * np.hanning(self._piece))[:, :, self._band]
        is_alive = np.ptp(values, axis=1) > 0
        if is_alive.sum() >= _FEWEST_TO_REFERENCE:
            # A median, since a mean would spread one noisy electrode over all the others.
            alive = spectra[is_alive]
            spectra -= np.median(alive.real, axis=0) + 1j * np.median(alive.imag, axis=0)
        power_db = 10 * np.log10(np.mean(np.abs(spectra) ** 2, axis=2) + 1e-30)
        return np.where(is_alive, power_db.mean(axis=1), np.nan)
