"""Opens the window and carries out the engine's commands."""

import contextlib
import gc
import math
import time
from collections import deque
from collections.abc import Callable

from devices.rig import Rig
from runner.live.screen import on_virtual_screen
from runner.live.stage.block_check import check_blocks
from runner.live.stage.marker_sender import MarkerSender
from runner.live.stage.messages import (
    Decoded,
    Halt,
    Idle,
    KeyPressed,
    Load,
    Present,
    Quit,
    Say,
    SendPulses,
    SetSpeed,
    StepAside,
)
from runner.live.stage.presentation import LoadedBlock, Presentation
from runner.live.stage.pulser import Pulser
from runner.live.stage.scroll import Speed
from runner.live.stage.speaker import Speaker
from runner.live.stage.stimuli import Stimuli
from runner.live.stage.window import Drawable, Window
from runner.processes.child import Hangup, Link
from sessions.clock import HostClock
from sessions.errors import RigError
from sessions.events import CueShown, DisplayOpened, Event, SpeedChanged
from sessions.trials import Block, Sound

_KEY_POLL_S = 0.03
# Another window may have covered ours.
_IDLE_REDRAW_S = 1.0


class Inbox:
    def __init__(self, link: Link, set_speed: Callable[[float], None]) -> None:
        self._set_speed = set_speed
        self._link = link
        self._put_off: deque[object] = deque()
        self.decoded: Decoded | None = None

    def next_command(self, timeout_s: float) -> object | None:
        return self._put_off.popleft() if self._put_off else self._link.receive(timeout_s)

    def halt(self) -> Halt | None:
        """A reason to stop presenting, if one has come. A speed or a label is taken at once."""
        while (command := self._link.receive()) is not None:
            if isinstance(command, Halt):
                return command
            if isinstance(command, Quit | Hangup):
                self._put_off.appendleft(command)
                return Halt(at_once=True)
            if isinstance(command, SetSpeed):
                self._set_speed(command.factor)
            elif isinstance(command, Decoded):
                self.decoded = command
            else:
                self._put_off.append(command)
        return None


def serve(link: Link, rig: Rig, clock: HostClock, pulser: Pulser, markers: MarkerSender) -> None:
    window = Window(rig.display.screen, clock, lambda key: link.send(KeyPressed(key)))
    with contextlib.closing(window):
        stimuli = Stimuli(window, rig.display)
        gc.freeze()  # later collections skip PsychoPy's heap, and so cannot hold up a pulse
        link.send(
            DisplayOpened(
                host_s=clock.now(),
                refresh_hz=window.refresh_hz,
                vsync=window.vsync,
                size_px=window.size_px,
            )
        )
        pulser.start_sync()
        link.send(Idle())
        loop = _CommandLoop(link, clock, window, stimuli, pulser, markers)
        with contextlib.closing(loop):
            loop.run()


class _CommandLoop:
    def __init__(
        self,
        link: Link,
        clock: HostClock,
        window: Window,
        stimuli: Stimuli,
        pulser: Pulser,
        markers: MarkerSender,
    ) -> None:
        self._link = link
        self._inbox = Inbox(link, self._set_speed)
        self._speed = Speed()
        self._clock = clock
        self._window = window
        self._stimuli = stimuli
        self._pulser = pulser
        self._markers = markers
        self._loaded: LoadedBlock | None = None
        self._message: Drawable | None = None
        self._redraw_s = clock.now()

    def run(self) -> None:
        while True:
            match self._inbox.next_command(_KEY_POLL_S):
                case Quit() | Hangup():
                    return
                case Load(index, block, feedback_texts):
                    self._load(index, block, feedback_texts)
                    self._link.send(Idle())
                case Present(trials):
                    self._present(trials)
                    self._link.send(Idle())
                case SendPulses(codes, interval_s):
                    self._send_pulses(codes, interval_s)
                    self._link.send(Idle())
                case SetSpeed(factor):
                    self._set_speed(factor)
                case StepAside(is_aside):
                    self._window.step_aside(is_aside)
                    self._redraw()
                case Say(text):
                    self._message = self._stimuli.message(text)
                    self._redraw()
            self._window.poll_keys()
            if self._clock.now() >= self._redraw_s:
                self._redraw()

    def close(self) -> None:
        if self._loaded and self._loaded.speaker:
            self._loaded.speaker.close()
        self._loaded = None

    def _load(self, index: int, block: Block, feedback_texts: dict[str, str]) -> None:
        self.close()
        check_blocks([block])
        pictures = self._stimuli.for_block(block)
        feedback = self._stimuli.for_feedback(block, feedback_texts)
        self._loaded = LoadedBlock(index, block, pictures, self._speaker_for(block), feedback)

    def _speaker_for(self, block: Block) -> Speaker | None:
        files = [cue.file for trial in block.trials for cue in trial.cues if isinstance(cue, Sound)]
        if not files:
            return None
        try:
            speaker = Speaker(self._clock)
        except RigError:
            if on_virtual_screen():  # no person is there to listen, so no sound card is needed
                return None
            raise
        for file in files:
            speaker.load(file)
        return speaker

    def _set_speed(self, factor: float) -> None:
        self._speed.want(factor)
        self._link.send(SpeedChanged(host_s=self._clock.now(), factor=self._speed.wanted))

    def _send_pulses(self, codes: tuple[int, ...], interval_s: float) -> None:
        self._pulser.expect_cue(-math.inf)
        time.sleep(self._pulser.guard_s)
        for code in codes:
            if self._inbox.halt():
                break
            self._pulser.fire_test(code)
            self._window.poll_keys()
            time.sleep(interval_s)
        self._pulser.expect_cue(math.inf)

    def _redraw(self) -> None:
        self._window.draw(self._message)
        self._window.flip()
        self._redraw_s = self._clock.now() + _IDLE_REDRAW_S

    def _present(self, trials: tuple[int, ...]) -> None:
        loaded = self._loaded
        if loaded is None:
            raise RuntimeError("Present came before Load")

        def report(event: Event) -> None:
            self._link.send(event)
            if isinstance(event, CueShown):
                self._markers.send(loaded.block, event, self._speed.wanted)

        self._message = None
        parts = self._window, self._pulser, self._clock, self._speed
        Presentation(loaded, *parts, report, self._inbox.halt, lambda: self._inbox.decoded).run(
            trials
        )
