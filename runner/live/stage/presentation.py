"""The frame loop. Its only I/O is the trigger byte: all else is queued for other threads."""

import gc
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, TypedDict, cast

from runner.live.stage.cue_marker import fires_pulse
from runner.live.stage.frame_clock import FrameClock
from runner.live.stage.messages import Decoded, Halt
from runner.live.stage.pulser import Pulser
from runner.live.stage.scroll import Scroll, Speed
from runner.live.stage.speaker import Speaker
from sessions.clock import HostClock
from sessions.events import (
    CueShown,
    Event,
    FeedbackShown,
    SoundPlayed,
    SpeedChanged,
    TrialEnded,
    WordEntered,
)
from sessions.trials import Block, Feedback, ScrollingText, Sound

if TYPE_CHECKING:
    from runner.live.stage.stimuli import ScrollingPicture
    from runner.live.stage.window import Drawable, Window

FLASH_S = 0.1


@dataclass(frozen=True)
class LoadedBlock:
    index: int
    block: Block
    pictures: "Sequence[Sequence[Drawable]]"
    speaker: Speaker | None = None
    feedback: "dict[Feedback, dict[str, Drawable]]" = field(default_factory=dict)


class _Place(TypedDict):
    block: int
    trial: int
    cue: int


@dataclass(frozen=True)
class _Step:
    """One cue, counted in frames."""

    trial: int
    cue: int
    frames: int
    pulse: bool
    frames_from_end_to_pulse: float
    scroll: Scroll | None


class Presentation:
    """Shows some trials of a block once, and leaves the screen blank."""

    def __init__(
        self,
        loaded: LoadedBlock,
        window: "Window",
        pulser: Pulser,
        clock: HostClock,
        speed: Speed,
        report: Callable[[Event], None],
        poll_halt: Callable[[], Halt | None],
        latest_decoded: Callable[[], Decoded | None] = lambda: None,
    ) -> None:
        self._loaded = loaded
        self._window = window
        self._pulser = pulser
        self._clock = clock
        self._speed = speed
        self._report = report
        self._unsent: list[Event] = []
        self._poll_halt = poll_halt
        self._latest_decoded = latest_decoded
        self._main_cue_s = math.nan
        self._frames = FrameClock(clock, window.refresh_hz, window.vsync)
        self._halt: Halt | None = None
        self._trial: int | None = None
        self._dropped = 0
        self._lit = False
        self._lit_until = 0.0
        self._next_pulse_frame = math.inf
        self._flip_s = 0.0
        self._code: int | None = None
        for event in (CueShown, TrialEnded, WordEntered, SoundPlayed, SpeedChanged, FeedbackShown):
            event.model_rebuild()  # or the first of each would pay for it

    def run(self, trials: Sequence[int]) -> None:
        steps = self._plan(trials)
        gc.collect()
        gc.disable()
        try:
            self._show_all(steps)
        finally:
            self._send_events()
            self._pulser.expect_cue(math.inf)
            gc.enable()

    def _plan(self, trials: Sequence[int]) -> list[_Step]:
        steps = []
        to_next_pulse = math.inf
        for index in reversed(trials):
            trial = self._loaded.block.trials[index]
            for number, cue in reversed(list(enumerate(trial.cues))):
                frames = self._frames.frames_in(cue.duration_s)
                pulse = fires_pulse(trial, number)
                scroll = None
                if isinstance(cue, ScrollingText):
                    scroll = Scroll(cue, self._speed, 1 / self._window.refresh_hz)
                steps.append(_Step(index, number, frames, pulse, to_next_pulse, scroll))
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
        if not completed and self._loaded.speaker:
            self._loaded.speaker.stop()
        self._flip(None, lit=False)
        self._end_trial(completed)

    def _show(self, step: _Step) -> bool:
        trial = self._loaded.block.trials[step.trial]
        cue, picture = trial.cues[step.cue], self._loaded.pictures[step.trial][step.cue]
        label = None
        if isinstance(cue, Feedback) and (label := self._label_for(cue)):
            picture = self._loaded.feedback[cue][label]
        if step.scroll:
            cast("ScrollingPicture", picture).at_s = 0.0
        flash = self._flip_cue(picture, step.pulse)
        self._play_sound(step)
        if step.cue == 0:
            self._end_trial(completed=True)
            self._trial = step.trial
        self._unsent.append(
            CueShown(**self._place(step), host_s=self._flip_s, code=self._code, flash=flash)
        )
        if step.cue == trial.main:
            self._main_cue_s = self._flip_s
        elif isinstance(cue, Feedback):
            self._unsent.append(
                FeedbackShown(
                    host_s=self._flip_s, block=self._loaded.index, trial=step.trial, label=label
                )
            )
        if step.scroll:
            return self._scroll(step, step.scroll, cast("ScrollingPicture", picture), flash)
        self._plan_pulse(step.frames + step.frames_from_end_to_pulse, flash)
        return self._hold(picture, step.frames)

    def _label_for(self, cue: Feedback) -> str | None:
        """A prediction that has not come yet is not waited for."""
        decoded = self._latest_decoded()
        if decoded is None or decoded.cue_host_s != self._main_cue_s:
            return None
        return decoded.label if decoded.label in self._loaded.feedback[cue] else None

    def _scroll(
        self, step: _Step, scroll: Scroll, picture: "ScrollingPicture", flash: bool
    ) -> bool:
        """Move the text on from its first frame until it has left. False if it was cut short."""
        place, drawn_for = self._place(step), self._frames.frame
        while True:
            for word in scroll.take_entered():
                self._unsent.append(WordEntered(**place, host_s=self._flip_s, word=word))
            after_end = 0 if scroll.words_left else step.frames_from_end_to_pulse
            late = self._frames.frame - drawn_for
            self._plan_pulse(scroll.frames_to_next + after_end - late, flash)
            if self._must_stop():
                return False
            scroll.advance(late + 1)
            if scroll.over and not scroll.words_left:
                return True
            picture.at_s, drawn_for = scroll.at_s, self._frames.frame + 1
            words = scroll.take_centred()
            flash = self._flip_cue(picture, pulse=bool(words))
            # After a long stall several words have passed, and the pulse is the latest one's.
            for word in words:
                code, lit = (self._code, flash) if word == words[-1] else (None, False)
                self._unsent.append(
                    CueShown(**place, host_s=self._flip_s, word=word, code=code, flash=lit)
                )

    def _place(self, step: _Step) -> _Place:
        return {"block": self._loaded.index, "trial": step.trial, "cue": step.cue}

    def _play_sound(self, step: _Step) -> None:
        cue = self._loaded.block.trials[step.trial].cues[step.cue]
        if isinstance(cue, Sound) and self._loaded.speaker:
            place = self._place(step)
            self._loaded.speaker.play(
                cue.file, lambda host_s: self._report(SoundPlayed(**place, host_s=host_s))
            )

    def _flip_cue(self, picture: "Drawable", pulse: bool) -> bool:
        """Whether the patch flashed. With no dark frame yet it can show no edge, and goes dark."""
        flash = pulse and not self._lit
        self._flip(picture, flash if pulse else self._stays_lit(), pulse)
        return flash

    def _plan_pulse(self, in_frames: float, flashed: bool) -> None:
        """A flash that has just begun ends half way to the next pulse at the latest."""
        self._next_pulse_frame = self._frames.frame + in_frames
        if flashed:
            longest = self._frames.frames_in(FLASH_S)
            self._lit_until = self._frames.frame + min(longest, in_frames / 2)

    def _must_stop(self) -> bool:
        """Called once in each frame. It also keeps the sync pulses clear of the next cue."""
        self._pulser.expect_cue(self._frames.time_of(self._next_pulse_frame))
        self._halt = self._poll_halt() or self._halt
        return self._halt is not None and self._halt.at_once

    def _hold(self, picture: "Drawable | None", frames: int) -> bool:
        """Keep what has just been flipped until its last frame. False if it was cut short."""
        last_frame = self._frames.frame + frames - 1
        while True:
            if self._must_stop():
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
                self._send_events()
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
        self._send_events()
        self._frames.wait_for_next()
        self._window.flip(on_flip)
        self._lit = lit
        self._dropped += self._frames.advance(self._flip_s)

    def _send_events(self) -> None:
        """Only before a wait, so that the threads that send them do not hold up the drawing."""
        for event in self._unsent:
            self._report(event)
        self._unsent.clear()

    def _end_trial(self, completed: bool) -> None:
        """A trial ends on the flip that replaces its last cue."""
        if self._trial is not None:
            self._unsent.append(
                TrialEnded(
                    host_s=self._flip_s,
                    block=self._loaded.index,
                    trial=self._trial,
                    completed=completed,
                    dropped_frames=self._dropped,
                )
            )
        self._dropped = 0
