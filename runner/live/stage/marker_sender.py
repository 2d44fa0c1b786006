"""Sends the cues' LSL markers from a thread, so that the frame loop never waits for them."""

import json
import queue
import threading

from devices.lsl_markers import MarkerOutlet
from runner.live.stage.cue_marker import cue_marker
from sessions.clock import HostClock
from sessions.events import CueShown
from sessions.trials import Block

_STOP_DEADLINE_S = 1.0


class MarkerSender:
    def __init__(self, source_id: str, clock: HostClock) -> None:
        self._outlet = MarkerOutlet(source_id)
        self._clock = clock
        self._waiting: queue.SimpleQueue[tuple[Block, CueShown, float] | None] = queue.SimpleQueue()
        self._thread = threading.Thread(target=self._send_all, name="markers", daemon=True)
        self._thread.start()

    def send(self, block: Block, shown: CueShown, speed: float) -> None:
        self._waiting.put((block, shown, speed))

    def close(self) -> None:
        self._waiting.put(None)
        self._thread.join(_STOP_DEADLINE_S)
        self._outlet.close()

    def _send_all(self) -> None:
        while waiting := self._waiting.get():
            block, shown, speed = waiting
            place = shown.block, block, shown.trial, shown.cue
            text = json.dumps(cue_marker(*place, shown.code, shown.word, speed))
            self._outlet.push(text, self._clock.now() - shown.host_s)
