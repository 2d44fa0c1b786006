"""What each cue announces: on the trigger box and the photodiode patch, and as an LSL marker."""

from typing import Any

from runner.live.stage.media import sound_duration_s
from sessions.trials import Blank, Block, Fixation, ScrollingText, Sound, Trial, feedback_cue


def fires_pulse(trial: Trial, cue: int) -> bool:
    """Whether this cue fires a pulse and flashes the patch."""
    return cue == trial.main or not isinstance(trial.cues[cue], Blank | Fixation)


def cue_marker(
    block_index: int,
    block: Block,
    trial: int,
    cue: int,
    code: int | None,
    word: int | None = None,
    speed: float = 1.0,
) -> dict[str, Any]:
    """The marker of one cue, or of its word at the centre, ready for JSON. Counts start at 0."""
    planned = block.trials[trial]
    shown = planned.cues[cue]
    until = feedback_cue(planned) if cue == planned.main else None
    marker: dict[str, Any] = {
        "paradigm": block.paradigm,
        "block": block_index,
        "trial": trial,
        "cue": cue,
        "main": cue == planned.main,
        "kind": shown.kind,
        "code": code,
        "label": planned.label,
        "response": planned.response,
        "words": list(planned.words),
        "phones": list(planned.phones),
        "language": planned.language,
        "duration_s": shown.duration_s,
        "trial_left_s": sum(later.duration_s for later in planned.cues[cue:until]),
    }
    if isinstance(shown, Sound):
        marker["sound_s"] = sound_duration_s(shown.file)
    if isinstance(shown, ScrollingText):
        marker["speed"] = speed
        if cue != planned.main or not planned.words:
            marker |= {"words": shown.words, "phones": []}
        if word is None:
            marker["word_centres_s"] = shown.word_centres_s
        else:
            marker["word"] = word
            marker |= {key: marker[key][word : word + 1] for key in ("words", "phones")}
    return marker
