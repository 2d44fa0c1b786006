"""What the stage adds to a frame, and to the trigger's delay, over a bare PsychoPy loop.

Both run in one window under Xvfb, in turns, and write to one pseudo-terminal. Each draws on every
frame, as it would on a screen with vertical sync. A frame's work is the time from the return of
one flip until the call of the next; the flip itself is the driver's and is left out.
"""

import contextlib
import gc
import os
import subprocess
import threading
import time
import uuid
from collections import defaultdict
from collections.abc import Callable
from multiprocessing import Pipe
from typing import TYPE_CHECKING, Any, cast

import numpy as np
import serial

from devices.box_profiles import SerialSettings
from devices.lsl_confinement import confine_lsl
from devices.rig import Display
from devices.serial_box import SerialBox
from runner.live.screen import virtual_screen
from runner.live.stage.marker_sender import MarkerSender
from runner.live.stage.messages import Halt
from runner.live.stage.presentation import LoadedBlock, Presentation
from runner.live.stage.pulser import Pulser
from runner.live.stage.quiet_psychopy import quiet_psychopy
from runner.live.stage.scroll import Speed
from runner.processes.child import Link
from sessions.clock import HostClock
from sessions.events import CueShown, Event
from sessions.trials import Block, Cue, ScrollingText, Text, Trial

if TYPE_CHECKING:
    from runner.live.stage.window import Window

ROUNDS = 8
TURN_S = 2.5
FRAME_S = 1 / 60
CUE_FRAMES = 4
TARGET_MS = 0.3
SENTENCE = "the small boat drifted past the old stone bridge "


class Stopwatch:
    """Stands in for vertical sync, and times the work between flips and the trigger's write."""

    def __init__(self, window: Any) -> None:
        self.work_ms: dict[str, list[float]] = defaultdict(list)
        self.cpu_ms: dict[str, list[float]] = defaultdict(list)
        self.trigger_ms: dict[str, list[float]] = defaultdict(list)
        self._window, self._flip = window, window.flip
        self._loop, self._frames = "", 0
        self._returned_s = self._returned_cpu_s = 0.0
        window.flip = self._timed_flip
        # PsychoPy reads its clock as soon as the frame is out, and then runs `callOnFlip`.
        from psychopy import logging

        self._psychopy_now = logging.defaultClock.getTime

    def start(self, loop: str) -> None:
        self._loop, self._frames = loop, 0

    def watch(self, port: Any) -> None:
        write = port.write

        def timed_write(data: bytes) -> None:
            write(data)
            if data != b"\0" and threading.current_thread() is threading.main_thread():
                delay_s = self._psychopy_now() - self._window._frameTime
                self.trigger_ms[self._loop].append(1000 * delay_s)

        port.write = timed_write

    def _timed_flip(self) -> None:
        now_s = time.perf_counter()
        if self._frames:
            self.work_ms[self._loop].append(1000 * (now_s - self._returned_s))
            self.cpu_ms[self._loop].append(1000 * (time.thread_time() - self._returned_cpu_s))
        self._frames += 1
        time.sleep(FRAME_S - now_s % FRAME_S)
        self._flip()
        self._returned_cpu_s, self._returned_s = time.thread_time(), time.perf_counter()


def bare_loop(window: Any, port: serial.SerialBase) -> Callable[[], None]:
    """What a lab's own script does: draw, write the code on the flip, and end it a frame later."""
    from psychopy import visual

    word = visual.TextStim(window, text="bead", height=80)
    patch = visual.Rect(window, size=(50, 50), pos=(-375, -275), fillColor="white")
    word.draw()
    patch.draw()

    def run() -> None:
        for frame in range(round(TURN_S / FRAME_S)):
            word.draw()
            patch.draw()
            if frame % CUE_FRAMES < 2:
                window.callOnFlip(port.write, b"\0" if frame % CUE_FRAMES else b"\1")
            window.flip()

    return run


def stage_loop(
    window: "Window", cues: list[Cue], pulser: Pulser, link: Link, markers: MarkerSender
) -> Callable[[], None]:
    from runner.live.stage.command_loop import Inbox
    from runner.live.stage.stimuli import Stimuli

    clock, speed = HostClock.starting_at(0.0), Speed()
    trials = tuple(Trial(label="cue", cues=(cue,)) for cue in cues)
    block = Block(paradigm="benchmark", settings={}, trials=trials)
    loaded = LoadedBlock(0, block, Stimuli(window, Display()).for_block(block))
    inbox = Inbox(link, speed.want)

    def report(event: Event) -> None:
        link.send(event)
        if isinstance(event, CueShown):
            markers.send(block, event, 1.0)

    def run() -> None:
        until_s = clock.now() + TURN_S

        def halt() -> Halt | None:
            return Halt(at_once=True) if clock.now() > until_s else inbox.halt()

        Presentation(loaded, window, pulser, clock, speed, report, halt).run(range(len(trials)))

    return run


def scrolling(sentences: int) -> list[Cue]:
    text = SENTENCE * sentences
    return [ScrollingText(text=text, duration_s=(len(text) + 30) / 40)]


def measure(closing: contextlib.ExitStack) -> Stopwatch:
    from runner.live.stage.window import Window

    clock = HostClock.starting_at(0.0)
    window = closing.enter_context(contextlib.closing(Window(0, clock, lambda _key: None)))
    window.vsync = True
    # A few thousand bytes are written in all, which the terminal holds unread.
    terminal = os.ttyname(os.openpty()[1])
    box = SerialBox(SerialSettings(adapter="serial", box="triggerbox", port=terminal))
    ours, engines = Pipe()
    engine = subprocess.Popen(["cat"], stdin=engines.fileno(), stdout=subprocess.DEVNULL)
    closing.callback(engine.wait)
    closing.callback(engine.kill)
    link = Link(ours)
    pulser = closing.enter_context(contextlib.closing(Pulser(box, clock, link.send)))
    pulser.open()
    pulser.start_sync()
    markers = closing.enter_context(contextlib.closing(MarkerSender(uuid.uuid4().hex, clock)))
    port = closing.enter_context(serial.Serial(terminal))
    words: list[Cue] = [Text(text="bead", duration_s=CUE_FRAMES * FRAME_S)] * 60
    loops = {
        "bare PsychoPy": bare_loop(window.psychopy, port),
        "stage, words": stage_loop(window, words, pulser, link, markers),
        "stage, scrolling 27 words": stage_loop(window, scrolling(3), pulser, link, markers),
        "stage, scrolling 900 words": stage_loop(window, scrolling(100), pulser, link, markers),
    }
    stopwatch = Stopwatch(window.psychopy)
    stopwatch.watch(port)
    stopwatch.watch(cast(Any, box)._port)
    for _ in range(ROUNDS):
        for name, run in loops.items():
            stopwatch.start(name)
            run()
    return stopwatch


def main() -> None:
    confine_lsl()
    with virtual_screen(), quiet_psychopy(), contextlib.ExitStack() as closing:
        gc.freeze()
        stopwatch = measure(closing)
    print(f"| Measure | Loop | Count | Median, ms | p99, ms | Above bare (target {TARGET_MS}) |")
    print("|---|---|---|---|---|---|")
    measures = {
        "Frame": stopwatch.work_ms,
        "Frame, CPU time": stopwatch.cpu_ms,
        "Flip to byte": stopwatch.trigger_ms,
    }
    for title, loops in measures.items():
        bare_ms = np.percentile(loops["bare PsychoPy"], 99)
        for name, times_ms in loops.items():
            median_ms, high_ms = np.percentile(times_ms, [50, 99])
            figures = f"{median_ms:.2f} | {high_ms:.2f} | {high_ms - bare_ms:+.2f}"
            print(f"| {title} | {name} | {len(times_ms)} | {figures} |")


if __name__ == "__main__":
    main()
