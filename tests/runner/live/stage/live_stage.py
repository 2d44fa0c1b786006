"""A real stage process, with a pseudo-terminal for its box and a watcher on its pixels."""

import os
import select
import threading
import time
import uuid

from devices.rig import Display, parse_rig
from runner.live.stage.messages import Failed, Idle
from runner.live.stage.process import run_stage
from runner.processes.child import ChildProcess, Hangup
from sessions.clock import HostClock
from sessions.trials import Block, Text, Trial

PATIENCE_S = 120
FRAME_S = 1 / 60
PHOTODIODE = (-11, 10)
DISPLAY = Display(screen=1, width_cm=40, distance_cm=100)


class PluggableBox:
    """`port` is a link to a pseudo-terminal, so it can go away and come back as a USB port does."""

    def __init__(self, port):
        self.port = port
        self.received = bytearray()
        self.plug()

    def plug(self):
        self._master, self._slave = os.openpty()
        self.port.symlink_to(os.ttyname(self._slave))

    def unplug(self):
        self.codes()
        self.port.unlink()
        os.close(self._master)
        os.close(self._slave)

    def codes(self):
        while select.select([self._master], [], [], 0.02)[0]:
            self.received += os.read(self._master, 4096)
        return [code for code in self.received if code]


class LiveStage:
    def __init__(self, port=None, **display):
        data = {"name": "test", "line_frequency": 50, "display": display}
        if port:
            data["trigger"] = {"adapter": "serial", "box": "triggerbox", "port": str(port)}
        self.clock = HostClock.starting_at(0)
        self.source_id = uuid.uuid4().hex
        rig = parse_rig(data, "test rig")
        self.process = ChildProcess("stage", run_stage, rig, self.clock, self.source_id)
        self.send = self.process.link.send
        self.history = []

    def until(self, kind):
        """The messages up to and including the next of this kind."""
        first = len(self.history)
        deadline = time.monotonic() + PATIENCE_S
        while time.monotonic() < deadline:
            if (message := self.process.link.receive(0.1)) is not None:
                self.history.append(message)
                if isinstance(message, kind):
                    return self.history[first:]
                assert not isinstance(message, Failed | Hangup), message
        raise AssertionError(f"no {kind.__name__} came")

    def ask(self, command):
        self.send(command)
        return self.until(Idle)


class ScreenWatcher:
    """Keeps each picture that the screen shows, with a time by which it was there."""

    def __init__(self, screen, clock, rows=slice(None)):
        self.seen = []
        self._pixels, self._clock = screen.pixels()[:, :, 1], clock
        self._rows = rows
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._watch)

    def __enter__(self):
        self._thread.start()
        return self

    def __exit__(self, *_):
        self._stopping.set()
        self._thread.join()

    def _watch(self):
        while not self._stopping.wait(0.004):
            picture = self._pixels[self._rows].copy()
            if not self.seen or (picture != self.seen[-1][1]).any():
                self.seen.append((self._clock.now(), picture))


def block_of(*trials):
    return Block(paradigm="test", settings={}, trials=trials)


def lasting(text, **size):
    return Trial(label=text, cues=(Text(text=text, duration_s=600, **size),))


def of(kind, messages):
    return [message for message in messages if isinstance(message, kind)]


def eventually(look):
    deadline = time.monotonic() + PATIENCE_S
    while not (found := look()):
        assert time.monotonic() < deadline
        time.sleep(0.02)
    return found
