"""Which trials are still to come. It follows the event log, so that a session can be resumed."""

from collections.abc import Iterable, Sequence

from sessions.events import BlockSkipped, CueShown, Event, SpeedChanged
from sessions.trials import Block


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
        for event in logged:
            self.follow(event)

    def follow(self, event: Event) -> None:
        match event:
            case CueShown(word=None):
                self.latest = event
                if event.cue == self.blocks[event.block].trials[event.trial].main:
                    self._left[event.block].pop(event.trial, None)
            case BlockSkipped():
                self._left[event.block].clear()
            case SpeedChanged():
                self.speed = event.factor

    def show_again(self, block: int, trial: int) -> None:
        self._left[block][trial] = self.blocks[block].trials[trial].duration_s

    def left_in(self, block: int) -> tuple[int, ...]:
        return tuple(sorted(self._left[block]))

    @property
    def trials_left(self) -> int:
        return sum(map(len, self._left))

    @property
    def time_left_s(self) -> float:
        return sum(sum(durations_s.values()) for durations_s in self._left)
