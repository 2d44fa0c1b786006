"""The first screen: five questions, answered in plain words."""

import statistics
from collections import Counter
from collections.abc import Sequence

from runner.offline.decode.outcome import Outcome
from runner.offline.prepare.preparation import Prepared
from runner.offline.prepare.session_notices import coverage_notices, ending_sentence
from runner.offline.report.advice import advice
from runner.offline.report.behaviour_section import responses
from runner.offline.report.document import Answer, Tone
from runner.offline.report.gaps import gap_sentences, resume_sentences
from runner.offline.report.timing_section import CUE_EVIDENCE, STREAM_EVIDENCE
from runner.offline.report.wording import numbers_sentence, verdict_sentence
from runner.offline.steps import Failure
from runner.offline.wording import counted, duration, listed, number
from sessions.errors import Notice

_MOST_ANSWERED, _HALF_ANSWERED = 0.8, 0.5
_LOOSE_SYNC_MS = 20.0


def answers(
    prepared: Prepared,
    outcomes: Sequence[Outcome],
    notices: Sequence[Notice],
    failures: Sequence[Failure],
) -> list[Answer]:
    verdict, steps = advice(prepared, outcomes, notices, failures)
    return [
        Answer("Is the data whole?", *_whole(prepared)),
        Answer("Is it in sync?", *_in_sync(prepared, notices)),
        Answer("Did the patient do the task?", *_did_the_task(prepared)),
        Answer("Does it decode?", *does_it_decode(outcomes)),
        Answer("What should we do next?", verdict, "bad" if failures else "neutral", steps),
    ]


Reply = tuple[str, Tone, list[str]]


def _whole(prepared: Prepared) -> Reply:
    session, units = prepared.session, prepared.units
    if session.reference is None and not session.unit_files:
        return "No", "bad", [f"No samples were recorded. {ending_sentence(session)}"]
    faults = [
        f"The stream {name} is empty." for name, own in session.streams.items() if not own.samples
    ]
    faults += gap_sentences(prepared)
    faults += [notice.message for notice in coverage_notices(session, prepared.alignment)]
    if missed := units.uncovered([trial for trial in prepared.trials if trial.completed]):
        faults.append(f"No unit was being recorded in {counted(missed, 'trial')}.")
    if prepared.damage:
        files = list(dict.fromkeys(found.file for found in prepared.damage))
        faults.append(f"There is damage in {listed(files, 3)}.")
    held = []
    if reference := session.reference:
        recorded = [name for name, stream in session.streams.items() if stream.samples]
        held.append(f"{duration(reference.samples / reference.rate_hz)} of {listed(recorded, 6)}")
    if units.analysed or not held:
        held.append(f"{units.spikes:,} spikes of {counted(len(units.analysed), 'unit')}")
    text = [
        f"There are {', and '.join(held)}.",
        *([] if session.manifest.imported else [ending_sentence(session)]),
        *resume_sentences(prepared),
        *faults,
    ]
    is_dead = any(check.is_dead for check in prepared.stream_checks)
    if prepared.damage or is_dead or any(not stream.samples for stream in session.streams.values()):
        return "No", "bad", [" ".join(text)]
    if prepared.damage is None or prepared.channels is None:
        return "Cannot tell", "caution", [" ".join([*text, "It could not be checked in full."])]
    if faults:
        return "With gaps", "caution", [" ".join(text)]
    complete = "No sample is missing" if reference else "The spikes reach over every trial"
    text.append(f"{complete}, and every checksum holds.")
    if session.status != "complete":
        return "Up to the stop", "caution", [" ".join(text)]
    return "Yes", "good", [" ".join(text)]


def _in_sync(prepared: Prepared, notices: Sequence[Notice]) -> Reply:
    if prepared.alignment is None:
        return "Cannot tell", "bad", ["The alignment failed."]
    placed, recorded = prepared.alignment.streams, prepared.session.streams
    unplaced = [name for name, stream in recorded.items() if stream.samples and name not in placed]
    cues = Counter(trial.cue.timed_by for trial in prepared.trials)
    text = [f"The stream {name} could not be placed in time." for name in unplaced]
    if not (placed or text) and prepared.units.analysed:
        if prepared.session.manifest.imported:
            trust = "The spikes and the events are taken to be on one clock. Check the rasters."
            return "Taken on trust", "neutral", [trust]
        return "Only roughly", "caution", ["The cues and the spikes are on the host's clock."]
    if not placed:
        return ("No", "bad", text) if text else ("Cannot tell", "caution", ["There is no stream."])
    if cues:
        usual, count = cues.most_common(1)[0]
        share = "The cues are" if len(cues) == 1 else f"Of {cues.total()} cues, {count} are"
        text.append(f"{share} timed by {CUE_EVIDENCE[usual]}.")
        if usual != "host-clock" and cues["host-clock"]:
            text.append(f"For {cues['host-clock']} there is only the host clock.")
    methods: dict[str, list[str]] = {}
    for name, stream in placed.items():
        methods.setdefault(stream.method, []).append(name)
    evidence = [f"{STREAM_EVIDENCE[method]} for {listed(own)}" for method, own in methods.items()]
    text.append(f"The clocks rest on {', and on '.join(evidence)}.")
    worst_ms = max(stream.uncertainty_ms for stream in placed.values())
    if "given" not in methods:
        text.append(
            f"The streams are placed to within about {number(worst_ms, int(worst_ms < 10))} ms."
        )
    if unplaced:
        return "No", "bad", [" ".join(text)]
    if "host-clock" in methods or cues["host-clock"]:
        return "Only roughly", "caution", [" ".join(text)]
    if "given" in methods:
        return "Taken on trust", "neutral", [" ".join(text)]
    if worst_ms > _LOOSE_SYNC_MS:
        return "Only roughly", "caution", [" ".join(text)]
    if any(notice.code == "uncalibrated" for notice in notices):
        text.append("The rig's own delays were not measured, and come on top of that.")
        return "Yes, uncalibrated", "caution", [" ".join(text)]
    return "Yes", "good", [" ".join(text)]


def _did_the_task(prepared: Prepared) -> Reply:
    trials = prepared.trials
    if not trials:
        return "Cannot tell", "caution", ["No trial was shown."]
    used = sum(not trial.left_out for trial in trials)
    usable = f"In all, {used} of {counted(len(trials), 'trial')} can be used."
    if not prepared.has_audio:
        return "Cannot tell", "caution", [f"There is no usable audio to tell by. {usable}"]
    whole = [t for t in trials if t.completed and t.speech.verdict != "no-audio"]
    aloud = [t for t in whole if t.trial.response == "aloud"]
    silent = [t for t in whole if t.trial.response != "aloud"]
    answered = sum(t.speech.voice_onset_s is not None for t in aloud)
    quiet = sum(t.speech.verdict != "unexpected-voice" for t in silent)
    text = []
    if aloud:
        cued = responses([trial for trial in aloud if not trial.word_cues])
        delays_s = [delay_s for own in cued.values() for _, delay_s in own]
        after = f", typically {statistics.median(delays_s):.2f} s after the cue" if delays_s else ""
        text.append(
            f"A voice was heard in {answered} of {counted(len(aloud), 'spoken trial')}{after}."
        )
    onsets_s = [s for t in aloud if t.word_cues for s in t.speech.word_onsets_s]
    if words := sum(len(t.word_cues) for t in aloud):
        found = sum(onset_s is not None for onset_s in onsets_s)
        text.append(f"Of {counted(words, 'scrolling word')}, {found} were found in the audio.")
    if silent:
        text.append(f"No voice was heard in {quiet} of {counted(len(silent), 'silent trial')}.")
    if doubtful := sum(t.speech.verdict == "doubtful" and not t.left_out for t in trials):
        usable = f"{usable[:-1]}, of which {doubtful} may be worth a listen."
    sentences = [" ".join([*text, usable])]
    if not aloud:
        return "Cannot tell", "neutral", [*sentences, "Silent trials show nothing of the task."]
    share = min(answered / len(aloud), quiet / len(silent) if silent else 1)
    if share >= _MOST_ANSWERED:
        return "Yes", "good", sentences
    return ("Partly", "caution", sentences) if share >= _HALF_ANSWERED else ("No", "bad", sentences)


def does_it_decode(outcomes: Sequence[Outcome]) -> Reply:
    text = []
    for outcome in outcomes:
        name = f"{outcome.paradigm}: " if len(outcomes) > 1 else ""
        if outcome.headline is None:
            text.append(f"{name}{numbers_sentence(outcome)}")
        elif name:
            text.append(f"{name}{verdict_sentence(outcome)} {numbers_sentence(outcome)}")
        else:
            numbers = f"{outcome.headline.title}. {numbers_sentence(outcome)}"
            text += [verdict_sentence(outcome), numbers]
    verdicts = Counter(outcome.verdict for outcome in outcomes)
    if not any(outcome.headline for outcome in outcomes):
        return "Cannot tell", "caution", text or ["There is no task to decode."]
    if verdicts["yes"] == len(outcomes):
        return "Yes", "good", text
    if verdicts["yes"]:
        return f"In {verdicts['yes']} of {len(outcomes)} tasks", "caution", text
    if verdicts["qualified"]:
        return "It may be something else", "bad", text
    if any(outcome.second_look for outcome in outcomes):
        return "Only at a second look", "caution", text
    return "No: at chance", "caution", text
