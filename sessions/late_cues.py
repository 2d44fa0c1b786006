"""How far the screen fell behind its plan, for the operator's warning and for the report's."""

import math
from collections.abc import Sequence

from sessions.events import CueShown, Event, SpeedChanged, TrialEnded
from sessions.trials import Block, ScrollingText

LATE_S = 0.05
"""Three frames. One or two are lost now and then on any computer."""

# Text eases into a new speed. Until it has, the slower one sets the plan.
_SETTLED_S = 1.0


class Lateness:
    """Give it every event, in the order of the log."""

    def __init__(self, blocks: Sequence[Block]) -> None:
        self._blocks = blocks
        self._latest: CueShown | None = None
        self._speed = self._slowest = 1.0
        self._settled_s = -math.inf

    def delay_s(self, event: Event) -> float:
        """How late this change of the screen came after the one before. 0 for other events."""
        if isinstance(event, SpeedChanged):
            self._speed, self._slowest = event.factor, min(self._slowest, event.factor)
            self._settled_s = event.host_s + _SETTLED_S
        if not isinstance(event, CueShown | TrialEnded):
            return 0.0
        cue, self._latest = self._latest, event if isinstance(event, CueShown) else None
        planned_s = self._planned_s(cue, event) if cue else None
        if event.host_s > self._settled_s:
            self._slowest = self._speed
        return event.host_s - cue.host_s - planned_s if cue and planned_s is not None else 0.0

    def _planned_s(self, cue: CueShown, then: CueShown | TrialEnded) -> float | None:
        """From one to the other. None if `then` does not follow `cue` in the plan."""
        if (then.block, then.trial) != (cue.block, cue.trial):
            return None
        planned = self._blocks[cue.block].trials[cue.trial].cues[cue.cue]
        ends = then.completed if isinstance(then, TrialEnded) else then.cue == cue.cue + 1
        if not isinstance(planned, ScrollingText):
            return planned.duration_s if ends else None
        centres_s = planned.word_centres_s
        from_s = 0.0 if cue.word is None else centres_s[cue.word]
        if isinstance(then, CueShown) and then.cue == cue.cue and then.word is not None:
            return (centres_s[then.word] - from_s) / self._slowest
        return (planned.duration_s - from_s) / self._slowest if ends else None
