"""Which trials are still to come. It follows the event log, so that a session can be resumed."""

from collections.abc import Iterable, Sequence

from sessions.events import BlockSkipped, CueShown, Event, MarkedBad, SpeedChanged
from sessions.trials import Block, ScrollingText


class Agenda:
    """A trial is done once its main cue has been seen, even if it was then cut short."""

    def __init__(self, blocks: Sequence[Block], logged: Iterable[Event] = ()) -> None:
        self.blocks = blocks
        self.speed = 1.0
        self.latest: CueShown | None = None
        self.trials = sum(len(block.trials) for block in blocks)
        self._left = [
            {number: trial.duration_s for number, trial in enumerate(block.trials)}
            for block in blocks
        ]
        self._to_repeat: set[tuple[int, int]] = set()
        self._skipped: set[tuple[int, int]] = set()
        for event in logged:
            self.follow(event)

    def follow(self, event: Event) -> None:
        match event:
            case CueShown(word=None):
                self.latest = event
                if event.cue == 0:
                    self._to_repeat.discard((event.block, event.trial))
                # A showing that the operator has already rejected may still reach its main cue.
                is_rejected = (event.block, event.trial) in self._to_repeat
                is_main = event.cue == self.blocks[event.block].trials[event.trial].main
                if is_main and not is_rejected:
                    self._left[event.block].pop(event.trial, None)
                    self._skipped.discard((event.block, event.trial))
            case MarkedBad(repeat=True):
                self._to_repeat.add((event.block, event.trial))
                trial = self.blocks[event.block].trials[event.trial]
                self._left[event.block][event.trial] = trial.duration_s
                self._skipped.discard((event.block, event.trial))
            case BlockSkipped():
                self._skipped |= {(event.block, trial) for trial in self._left[event.block]}
                self._left[event.block].clear()
            case SpeedChanged():
                self.speed = event.factor

    def allows_new_speed(self, block: int) -> bool:
        """The speed holds for the rest of the session, so it is set only where it can be seen."""
        cues = (cue for trial in self.blocks[block].trials for cue in trial.cues)
        return self.blocks[block].practice and any(isinstance(cue, ScrollingText) for cue in cues)

    def left_in(self, block: int) -> tuple[int, ...]:
        return tuple(sorted(self._left[block]))

    @property
    def trials_left(self) -> int:
        return sum(map(len, self._left))

    @property
    def trials_skipped(self) -> int:
        """By the operator, or by a task that stopped early."""
        return len(self._skipped)

    @property
    def time_left_s(self) -> float:
        return sum(sum(durations_s.values()) for durations_s in self._left)
