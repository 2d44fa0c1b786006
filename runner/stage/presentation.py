"""The frame loop. Its only I/O is the trigger byte: all else is queued for other threads."""

import gc
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from runner.stage.cue_marker import fires_pulse
from runner.stage.frame_clock import FrameClock
from runner.stage.messages import Halt
from runner.stage.pulser import Pulser
from sessions.clock import HostClock
from sessions.events import CueShown, TrialEnded
from sessions.trials import Block

if TYPE_CHECKING:
    from runner.stage.window import Drawable, Window

FLASH_S = 0.1


@dataclass(frozen=True)
class LoadedBlock:
    index: int
    block: Block
    pictures: "Sequence[Sequence[Drawable | None]]"


@dataclass(frozen=True)
class _Step:
    """One cue, counted in frames."""

    trial: int
    cue: int
    frames: int
    pulse: bool
    frames_to_next_pulse: float


class Presentation:
    """Shows some trials of a block once, and leaves the screen blank."""

    def __init__(
        self,
        loaded: LoadedBlock,
        window: "Window",
        pulser: Pulser,
        clock: HostClock,
        report: Callable[[CueShown | TrialEnded], None],
        poll_halt: Callable[[], Halt | None],
    ) -> None:
        self._loaded = loaded
        self._window = window
        self._pulser = pulser
        self._clock = clock
        self._report = report
        self._poll_halt = poll_halt
        self._frames = FrameClock(clock, window.refresh_hz, window.vsync)
        self._halt: Halt | None = None
        self._trial: int | None = None
        self._dropped = 0
        self._lit = False
        self._lit_until = 0.0
        self._next_pulse_frame = math.inf
        self._flip_s = 0.0
        self._code: int | None = None
        CueShown.model_rebuild()  # or the first cue would pay for it
        TrialEnded.model_rebuild()

    def run(self, trials: Sequence[int]) -> None:
        steps = self._plan(trials)
        gc.collect()
        gc.disable()
        try:
            self._show_all(steps)
        finally:
            self._pulser.expect_cue(math.inf)
            gc.enable()

    def _plan(self, trials: Sequence[int]) -> list[_Step]:
        steps = []
        to_next_pulse = math.inf
        for index in reversed(trials):
            trial = self._loaded.block.trials[index]
            for cue in reversed(range(len(trial.cues))):
                frames = self._frames.frames_in(trial.cues[cue].duration_s)
                pulse = fires_pulse(trial, cue)
                steps.append(_Step(index, cue, frames, pulse, to_next_pulse + frames))
                to_next_pulse = 0 if pulse else to_next_pulse + frames
        return steps[::-1]

    def _show_all(self, steps: list[_Step]) -> None:
        # A blank lead-in lets a sync pulse that has just gone out clear the first cue.
        self._next_pulse_frame = -math.inf
        self._flip(None, lit=False)
        completed = self._hold(None, self._frames.frames_in(self._pulser.guard_s) + 1)
        for step in steps:
            if not completed or (step.cue == 0 and self._halt):
                break
            completed = self._show(step)
        self._flip(None, lit=False)
        self._end_trial(completed)

    def _show(self, step: _Step) -> bool:
        picture = self._loaded.pictures[step.trial][step.cue]
        # A patch that has had no dark frame yet can show no edge, so it goes dark instead.
        flash = step.pulse and not self._lit
        self._flip(picture, lit=flash if step.pulse else self._stays_lit(), pulse=step.pulse)
        if step.cue == 0:
            self._end_trial(completed=True)
            self._trial = step.trial
        self._report(
            CueShown(
                host_s=self._flip_s,
                block=self._loaded.index,
                trial=step.trial,
                cue=step.cue,
                code=self._code,
                flash=flash,
            )
        )
        self._next_pulse_frame = self._frames.frame + step.frames_to_next_pulse
        if flash:
            longest = self._frames.frames_in(FLASH_S)
            self._lit_until = self._frames.frame + min(longest, step.frames_to_next_pulse / 2)
        return self._hold(picture, step.frames)

    def _hold(self, picture: "Drawable | None", frames: int) -> bool:
        """Keep what has just been flipped until its last frame. False if it was cut short."""
        last_frame = self._frames.frame + frames - 1
        while True:
            self._pulser.expect_cue(self._frames.time_of(self._next_pulse_frame))
            self._halt = self._poll_halt() or self._halt
            if self._halt and self._halt.at_once:
                return False
            if self._frames.frame >= last_frame:
                return True
            lit = self._stays_lit()
            if self._window.vsync or lit != self._lit:
                self._flip(picture, lit)
            else:
                # With no vertical sync to count, an unchanged picture needs no drawing, and a
                # missed frame is dropped only if it holds up the next cue.
                self._window.poll_keys()
                self._frames.wait_for_next()
                self._frames.advance(self._clock.now())
                self._dropped += max(0, self._frames.frame - last_frame)

    def _stays_lit(self) -> bool:
        return self._lit and self._frames.frame + 1 < self._lit_until

    def _flip(self, picture: "Drawable | None", lit: bool, pulse: bool = False) -> None:
        def on_flip() -> None:
            self._flip_s = self._clock.now()
            self._code = self._pulser.fire_cue() if pulse else None

        self._window.draw(picture, lit)
        self._frames.wait_for_next()
        self._window.flip(on_flip)
        self._lit = lit
        self._dropped += self._frames.advance(self._flip_s)

    def _end_trial(self, completed: bool) -> None:
        """A trial ends on the flip that replaces its last cue."""
        if self._trial is not None:
            self._report(
                TrialEnded(
                    host_s=self._flip_s,
                    block=self._loaded.index,
                    trial=self._trial,
                    completed=completed,
                    dropped_frames=self._dropped,
                )
            )
        self._dropped = 0
