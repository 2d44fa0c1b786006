"""What each cue announces: on the trigger box and the photodiode patch, and as an LSL marker."""

from typing import Any

from sessions.trials import Blank, Block, Fixation, Trial


def fires_pulse(trial: Trial, cue: int) -> bool:
    """Whether this cue fires a pulse and flashes the patch."""
    return cue == trial.main or not isinstance(trial.cues[cue], Blank | Fixation)


def cue_marker(
    block_index: int, block: Block, trial: int, cue: int, code: int | None
) -> dict[str, Any]:
    """The marker of one cue, ready for JSON. `trial` and `cue` are counted from 0."""
    planned = block.trials[trial]
    return {
        "paradigm": block.paradigm,
        "block": block_index,
        "trial": trial,
        "cue": cue,
        "main": cue == planned.main,
        "kind": planned.cues[cue].kind,
        "code": code,
        "label": planned.label,
        "response": planned.response,
        "words": list(planned.words),
        "phones": list(planned.phones),
        "language": planned.language,
        "duration_s": planned.cues[cue].duration_s,
        "trial_left_s": sum(later.duration_s for later in planned.cues[cue:]),
    }
