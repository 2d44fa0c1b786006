"""What to do next, the most pressing thing first."""

from collections.abc import Iterator, Sequence

from decoding.controls.check import CONTROLS
from decoding.results import Outlook
from runner.offline.decode.outcome import Outcome, is_significant
from runner.offline.prepare.preparation import Prepared
from runner.offline.steps import Failure
from runner.offline.wording import clock, listed
from sessions.errors import Notice

_RESUME = "Resume if you can"
_MOST_STEPS = 3
_TOLERATED_SHARE = 0.2

Step = tuple[str, str]
"""A few words for the heading, and a sentence."""


def advice(
    prepared: Prepared,
    outcomes: Sequence[Outcome],
    notices: Sequence[Notice],
    failures: Sequence[Failure],
) -> tuple[str, list[str]]:
    codes = {notice.code for notice in notices}
    rescue = list(_rescue(prepared, codes, failures))
    can_resume = any(title == _RESUME for title, _ in rescue)
    steps = [
        *rescue,
        *_remove_the_doubts(outcomes, codes),
        *_mend_the_rig(prepared, codes),
        *(() if can_resume else _more_data(outcomes)),
        *_afterwards(prepared, codes),
    ]
    if not steps:
        steps = [_last_step(outcomes, codes)]
    return steps[0][0], [text for _, text in steps[:_MOST_STEPS]]


def _last_step(outcomes: Sequence[Outcome], codes: set[str]) -> Step:
    copy = "Copy the session to a second place."
    if any(outcome.headline is None for outcome in outcomes):
        return "Find out why there is no score", f"The answer above says why. {copy}"
    if codes & {"gap", "artefact", "bad-channels"}:
        return "Keep the data", f"Some of the signal could not be used: see the warnings. {copy}"
    return "Keep the data", f"Nothing needs mending. {copy}"


def _rescue(prepared: Prepared, codes: set[str], failures: Sequence[Failure]) -> Iterator[Step]:
    if failures:
        yield (
            "Mend the analysis",
            f"{failures[0].sentence} The recording is safe: mend the cause, and run "
            "`speechrig analyze` again.",
        )
    episodes = [episode for check in prepared.stream_checks for episode in check.episodes]
    if suspect_s := [episode.start_s for episode in episodes if episode.kind == "seizure"]:
        yield (
            "Tell the clinical team",
            f"A rhythmic discharge began at {clock(suspect_s[0])}. This program cannot tell "
            "whether it was a seizure, so have a clinician look at it.",
        )
    if "no-neural-stream" in codes:
        yield "Attach the recording", "Add the neural recording with `speechrig attach`."
    planned = sum(len(b.trials) for b in prepared.session.manifest.blocks if not b.practice)
    shown = sum(trial.attempt == 1 for trial in prepared.trials)
    if prepared.session.status != "complete" and shown < planned:
        yield (
            _RESUME,
            (
                f"Only {shown} of {planned} trials were shown. If the patient is willing, "
                "finish with Resume in the console, or with `speechrig resume`."
            ),
        )
    if "audio-channel" in codes:
        yield (
            "Check whose voice it is",
            "The audio's channels hold different talkers. Listen to the files in derived/speech, "
            "and make sure that it is the patient who was timed.",
        )
    if "low-rate" in codes:
        yield (
            "Use a faster recording",
            "The signal lacks much of the high gamma that speech is decoded from. Record or "
            "export at 1,000 Hz or more, with no low-pass filter below 300 Hz.",
        )
    if prepared.damage and prepared.session.status != "interrupted":
        yield "Restore from a copy", "Restore the damaged files from a copy, if there is one."


def _remove_the_doubts(outcomes: Sequence[Outcome], codes: set[str]) -> Iterator[Step]:
    failed = {check.name for outcome in outcomes for check in outcome.doubts}
    for name, control in CONTROLS.items():
        if name in failed:
            yield control.action, control.remedy
    if "late-responses" in codes:
        yield (
            "Allow for the late answers",
            "The patient mostly spoke after the headline's window had ended. Go by the general "
            "decoder, and ask for prompter answers in another run if the patient can give them.",
        )


def _mend_the_rig(prepared: Prepared, codes: set[str]) -> Iterator[Step]:
    placed = prepared.alignment.streams if prepared.alignment else {}
    if rough := [name for name, stream in placed.items() if stream.method == "host-clock"]:
        yield "Wire the pulses", f"Before another run, bring the trigger pulses to {listed(rough)}."
    if prepared.speech and not prepared.has_audio and "no-microphone" not in codes:
        yield "Check the microphone", "Check the microphone's power, cable and gain."
    trials = prepared.trials
    missed = sum(trial.left_out in ("no-response", "unexpected-voice") for trial in trials)
    if missed > _TOLERATED_SHARE * len(trials):
        yield (
            "Explain the task again",
            "Many trials were missed. Check that the microphone hears the patient, and explain "
            "the task again or slow it down.",
        )
    if sum(trial.left_out == "gap" for trial in trials) > _TOLERATED_SHARE / 2 * len(trials):
        yield "Check the connection", "Gaps cost many trials. Check the cables and the network."


def _more_data(outcomes: Sequence[Outcome]) -> Iterator[Step]:
    for outcome in outcomes:
        name = f"{outcome.paradigm}: " if len(outcomes) > 1 else ""
        outlook = next((r for r in outcome.results if isinstance(r, Outlook)), None)
        if any(notice.code == "too-few-trials" for notice in outcome.notices):
            yield "Record more trials", f"{name}Record another run, as there are too few trials."
        elif outcome.headline is None or outcome.doubts:
            continue
        elif outlook and outlook.another_run_helps:
            yield "Record another run", f"{name}{outlook.text}"
        elif outcome.second_look:
            yield (
                "Record another run",
                f"{name}There is probably an effect that the paper's method is too weak to show. "
                "Another run could confirm it.",
            )
        elif not is_significant(outcome.headline):
            cortex = "the cortex of this task" if outcome.claims == "labels" else "speech cortex"
            yield (
                "Check the coverage",
                f"{name}Check that the electrodes lie over {cortex}. If they do, another "
                "run may show a weak effect.",
            )
        elif outlook and outlook.another_run_helps is False:
            yield "Move on", f"{name}{outlook.text}"


def _afterwards(prepared: Prepared, codes: set[str]) -> Iterator[Step]:
    if "channel-guess" in codes:
        yield (
            "Check the channels",
            "Some channels were chosen by a guess. Check them under Channels.",
        )
    if "uncalibrated" in codes:
        yield "Calibrate the rig", "Measure the rig's delays with `speechrig calibrate`."
    if any(
        t.speech.verdict == "doubtful" and not (t.left_out or t.accepted) for t in prepared.trials
    ):
        yield "Listen to the doubts", "Later, listen to the doubtful trials listed under Behaviour."
