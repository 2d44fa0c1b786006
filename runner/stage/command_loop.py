"""Opens the window and carries out the engine's commands."""

import contextlib
import gc

from devices.rig import Rig
from runner.child_process import Hangup, Link
from runner.stage.inbox import Inbox
from runner.stage.marker_sender import MarkerSender
from runner.stage.messages import Idle, KeyPressed, Load, Present, Quit, Say
from runner.stage.presentation import LoadedBlock, Presentation
from runner.stage.pulser import Pulser
from runner.stage.stimuli import Stimuli
from runner.stage.window import Drawable, Window
from sessions.clock import HostClock
from sessions.events import CueShown, DisplayOpened, TrialEnded

_KEY_POLL_S = 0.03
# Another window may have covered ours.
_IDLE_REDRAW_S = 1.0


def serve(link: Link, rig: Rig, clock: HostClock, pulser: Pulser, markers: MarkerSender) -> None:
    window = Window(rig.display.screen, clock, lambda key: link.send(KeyPressed(key)))
    with contextlib.closing(window):
        stimuli = Stimuli(window, rig.display.width_cm, rig.display.distance_cm)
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
        _CommandLoop(link, clock, window, stimuli, pulser, markers).run()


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
        self._inbox = Inbox(link)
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
                case Load(index, block):
                    self._loaded = LoadedBlock(index, block, self._stimuli.for_block(block))
                    self._link.send(Idle())
                case Present(trials):
                    self._present(trials)
                    self._link.send(Idle())
                case Say(text):
                    self._message = self._stimuli.message(text)
                    self._redraw()
            self._window.poll_keys()
            if self._clock.now() >= self._redraw_s:
                self._redraw()

    def _redraw(self) -> None:
        self._window.draw(self._message)
        self._window.flip()
        self._redraw_s = self._clock.now() + _IDLE_REDRAW_S

    def _present(self, trials: tuple[int, ...]) -> None:
        loaded = self._loaded
        if loaded is None:
            raise RuntimeError("Present came before Load")

        def report(event: CueShown | TrialEnded) -> None:
            self._link.send(event)
            if isinstance(event, CueShown):
                self._markers.send(loaded.block, event)

        self._message = None
        Presentation(loaded, self._window, self._pulser, self._clock, report, self._inbox.halt).run(
            trials
        )
