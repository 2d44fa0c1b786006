"""How far the screen fell behind its plan, for the operator's warning and for the report's."""

from collections.abc import Sequence

from sessions.events import CueShown, Event, TrialEnded
from sessions.trials import Block, ScrollingText

LATE_S = 0.05
"""Three frames. One or two are lost now and then on any computer."""


def delay_s(blocks: Sequence[Block], cue: CueShown, then: Event) -> float:
    """How late the change after a still cue came. 0 if `then` is not that change."""
    if not isinstance(then, CueShown | TrialEnded):
        return 0.0
    planned = blocks[cue.block].trials[cue.trial].cues[cue.cue]
    follows = then.completed if isinstance(then, TrialEnded) else then.cue == cue.cue + 1
    same_trial = (then.block, then.trial) == (cue.block, cue.trial)
    if not (follows and same_trial) or isinstance(planned, ScrollingText):
        return 0.0
    return then.host_s - cue.host_s - planned.duration_s
