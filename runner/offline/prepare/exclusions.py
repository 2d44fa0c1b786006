"""Decides which trials are left out of the analysis, and why."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

from runner.offline.prepare.interruptions import Interruption
from runner.offline.prepare.showings import Showing, TrialSpeech
from sessions.time_map import TimeMap
from sessions.trials import ScrollingText

# A trial is counted under the first of these that applies.
REASONS = {
    "rejected": "rejected by a person",
    "gap": "samples missing, or their time unsure",
    "damaged": "damaged samples",
    "clinical-event": "clinical event",
    "alarm": "device alarm",
    "pause": "cut by a pause",
    "unfinished": "not shown to its end",
    "marked-bad": "marked bad by the operator",
    "artefact": "artefact in the neural signal",
    "no-audio": "audio lost",
    "no-response": "no response",
    "unexpected-voice": "voice in a rest or covert trial",
}
_BEYOND_ACCEPTING = {"gap", "damaged", "unfinished"}


def judge_trial(
    showing: Showing,
    speech: TrialSpeech,
    decision: bool | None,
    interruptions: Sequence[Interruption],
    reference: TimeMap | None,
) -> Showing:
    """`decision` is a person's: True to accept the trial, False to reject it."""
    touched = {
        span.reason for span in interruptions if span.touches(showing.start_s, showing.end_s)
    }
    # The analysis steps around an artefact in a sentence, so its other words are not lost.
    if isinstance(showing.trial.cues[showing.trial.main], ScrollingText):
        touched.discard("artefact")
    cue_end_s = showing.cue_s + showing.cue_duration_s
    applies: Mapping[str, bool] = {
        "rejected": decision is False,
        "gap": reference is not None and not reference.covers(showing.cue_s, cue_end_s),
        "unfinished": not showing.completed,
        "marked-bad": showing.marked_bad,
        speech.verdict: not speech.usable,
    }
    reasons = [reason for reason in REASONS if reason in touched or applies.get(reason)]
    if decision:
        reasons = [reason for reason in reasons if reason in _BEYOND_ACCEPTING]
    return replace(
        showing, speech=speech, left_out=reasons[0] if reasons else None, accepted=bool(decision)
    )


def left_out_spans_s(
    trials: Sequence[Showing], interruptions: Sequence[Interruption]
) -> tuple[tuple[float, float], ...]:
    """Every interruption and dropped trial, less the trials that a person has accepted."""
    spans = [(span.start_s, span.stop_s) for span in interruptions]
    spans += [(t.start_s, t.end_s) for t in trials if t.left_out]
    for trial in trials:
        if trial.accepted and not trial.left_out:
            spans = [part for span in spans for part in _outside(span, trial)]
    return tuple(sorted(spans))


def _outside(span: tuple[float, float], kept: Showing) -> Iterator[tuple[float, float]]:
    if span[0] < kept.start_s:
        yield span[0], min(span[1], kept.start_s)
    if span[1] > kept.end_s:
        yield max(span[0], kept.end_s), span[1]
