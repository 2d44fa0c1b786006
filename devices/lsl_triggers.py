"""Trigger codes that an amplifier's program announces in an LSL stream beside its samples."""

import contextlib
import re
from typing import Any

from devices.lsl_discovery import CONNECT_S, Match, describe, find_stream
from sessions.errors import InputError, RigError
from sessions.raw.stream_format import Marker

_CODE = re.compile(r"\s*(-?\d{1,10})(\.0*)?\s*")


class TriggerInlet:
    """It must be there at first. Later the samples go on without it, and it is looked for again."""

    def __init__(self, match: Match) -> None:
        self._match = match
        self._inlet: Any = None
        self._resolver: Any = None
        self._samples_host = self._host = ""
        self._correction_s: float | None = None
        self._was_open = False

    def open(self, samples_host: str, timeout_s: float) -> None:
        self._samples_host = samples_host
        if self._was_open:
            return
        found = find_stream(self._match, timeout_s, "markers")
        if found.nominal_srate() > 0:
            raise InputError(
                f"markers: {describe(found)} carries samples, not markers. Name the marker stream, "
                "or use trigger_channel."
            )
        self._connect(found)
        try:
            self._inlet.open_stream(CONNECT_S)
        except RuntimeError:
            raise RigError(
                f"The LSL stream {describe(found)} does not answer. Check its program."
            ) from None
        self._was_open = True

    def read(self, samples_correction_s: float) -> tuple[Marker, ...]:
        """Stamped on the samples' clock, whose offset from ours is given. Text is never kept."""
        if self._inlet is None and not self._find_again():
            return ()
        try:
            shift_s = self._shift_s(samples_correction_s)
            if shift_s is None:
                return ()
            rows, stamps_s = self._inlet.pull_chunk(0.0, as_numpy=True)
        except RuntimeError:
            self._inlet = None
            return ()
        # Where a marker has several values, the code is the last.
        texts = (
            row[-1].decode("latin-1") if isinstance(row[-1], bytes) else str(row[-1])
            for row in rows
        )
        return tuple(
            Marker(code=int(code[1]), source_s=stamp_s + shift_s)
            for text, stamp_s in zip(texts, stamps_s.tolist(), strict=True)
            if (code := _CODE.fullmatch(text))
        )

    def close(self) -> None:
        self._inlet = self._resolver = None

    def _connect(self, found: Any) -> None:
        import pylsl

        self._inlet = pylsl.StreamInlet(found, recover=True)
        self._resolver, self._host, self._correction_s = None, found.hostname(), None

    def _find_again(self) -> bool:
        import pylsl

        self._resolver = self._resolver or pylsl.ContinuousResolver()
        found = self._match.among(self._resolver.results(), steady=False)
        if len(found) == 1 and found[0].nominal_srate() == 0:
            self._connect(found[0])
        return self._inlet is not None

    def _shift_s(self, samples_correction_s: float) -> float | None:
        """None until it is known. On one computer, two estimates would only add their errors."""
        import pylsl

        if self._host == self._samples_host:
            return 0.0
        with contextlib.suppress(pylsl.util.TimeoutError):
            self._correction_s = self._inlet.time_correction(0.0)
        return None if self._correction_s is None else self._correction_s - samples_correction_s
