"""Runs the bedside in real time, behind a serial port and LSL."""

import contextlib
import math
import threading
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any

from devices.virtual.bedside import FLASH_S, Bedside
from devices.virtual.lsl_streams import CueInlet, DeviceOutlet
from devices.virtual.room import Span
from devices.virtual.settings import BedsideSettings
from devices.virtual.trigger_port import Port, open_port
from devices.virtual.wiring import rig_table, source_id

_CHUNK_S = 0.02
_TICK_S = 0.01
_LOOK_S = 0.001
_WAIT_S = 0.25
_SHORTEST_LEVEL_S = 0.004
_SAME_CUE_S = 0.2


class LiveBedside:
    """Threads note when things happen, and `run` alone touches the model.

    A happening is stamped and queued under the same lock that `run` holds to read the time that
    it then delivers up to. So however late a thread runs, no device has yet sampled that instant.
    """

    def __init__(
        self,
        settings: BedsideSettings,
        source_prefix: str,
        marker_source_id: str,
        is_lit: Callable[[], bool] | None,
        truth_path: Path | None,
    ) -> None:
        self.cues = CueInlet(marker_source_id)
        self._settings, self._is_lit = settings, is_lit
        self._port: Port = open_port()
        self.rig = rig_table(settings, self._port.name, source_prefix)
        self._model = Bedside(settings, time.perf_counter(), _CHUNK_S, truth_path)
        self._outlets = {
            name: DeviceOutlet(source_id(source_prefix, name), device.instrument.info)
            for name, device in self._model.devices.items()
        }
        self._lock = threading.Lock()
        self._happened: list[Callable[[], None]] = []
        self._stopping = threading.Event()
        self._code, self._code_since_s = 0, -math.inf
        self._pulse: Span | None = None
        self._flash: Span | None = None
        self._edges_s: dict[int, float] = {}
        self._unlit_cues: list[tuple[float, int | None, float]] = []

    def run(self, go_on: Callable[[float], bool]) -> None:
        """Deliver samples for as long as `go_on`, which waits for the time given, returns True."""
        watchers = [self._watch_port, self._watch_cues]
        if self._is_lit and self._settings.photodiode:
            watchers.append(partial(self._watch_screen, self._is_lit))
        with contextlib.closing(self._model), ThreadPoolExecutor(len(watchers)) as threads:
            watching = [threads.submit(watcher) for watcher in watchers]
            try:
                while go_on(_TICK_S) and not any(watcher.done() for watcher in watching):
                    self._deliver()
                self._deliver()
            finally:
                self._stopping.set()
            for watcher in watching:
                watcher.result()

    def _deliver(self) -> None:
        with self._lock:
            now_s = time.perf_counter()
            happened, self._happened = self._happened, []
        for tell_model in happened:
            tell_model()
        self._light_cues(now_s)
        for name, packet, samples in self._model.deliveries(now_s):
            self._outlets[name].push(packet, samples)
        for name, device in self._model.devices.items():
            self._outlets[name].expect(device.transport.next_connection)

    def _note(self, happening: Callable[..., None], *details: Any) -> None:
        with self._lock:
            self._happened.append(partial(happening, time.perf_counter(), *details))

    def _watch_port(self) -> None:
        while not self._stopping.is_set():
            for code in self._port.read(_WAIT_S):
                self._note(self._set_lines, code)

    def _watch_screen(self, is_lit: Callable[[], bool]) -> None:
        was_lit = False
        while not self._stopping.is_set():
            if is_lit() != was_lit:
                was_lit = not was_lit
                self._note(self._set_light, was_lit)
            time.sleep(_LOOK_S)

    def _watch_cues(self) -> None:
        while not self._stopping.is_set():
            if cue := self.cues.read(_WAIT_S):
                with self._lock:
                    self._happened.append(partial(self._see, *cue))

    def _set_lines(self, time_s: float, code: int) -> None:
        if code == self._code:
            return
        # On a busy machine a code and its zero are read together, and the pulse must still show.
        time_s = max(
            time_s + self._settings.trigger_delay_s, self._code_since_s + _SHORTEST_LEVEL_S
        )
        self._code, self._code_since_s = code, time_s
        if self._pulse:
            self._pulse.end_s = time_s
        self._pulse = self._model.pulse(time_s, code, math.inf) if code else None
        self._edges_s[code] = time_s

    def _set_light(self, time_s: float, lit: bool) -> None:
        if self._flash:
            self._flash.end_s = time_s
        self._flash = self._model.flash(time_s, math.inf) if lit else None

    def _see(self, time_s: float, marker: dict[str, Any]) -> None:
        self._model.cue(time_s, marker)
        if self._is_lit is None and (marker["main"] or marker["code"] is not None):
            lit_s = min(FLASH_S, marker["duration_s"] / 2) / (2 if "word" in marker else 1)
            self._unlit_cues.append((time_s, marker["code"], lit_s))

    def _light_cues(self, now_s: float) -> None:
        """With no pixels to read, light follows the pulse, which may come after the marker."""
        waiting = []
        for cue_s, code, lit_s in self._unlit_cues:
            edge_s = self._edges_s.get(code, -math.inf) if code else cue_s
            if edge_s < cue_s - _SAME_CUE_S:
                if now_s < cue_s + _SAME_CUE_S:
                    waiting.append((cue_s, code, lit_s))
                    continue
                edge_s = cue_s
            unsampled_s = self._model.sampled_until_s + 1e-6
            self._model.flash(max(edge_s + self._settings.display_lag_s, unsampled_s), lit_s)
        self._unlit_cues = waiting
