"""Holds a headline to the controls that its paradigm's claim calls for."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from decoding.controls.battery import HELD_TO, order_check, production_controls
from decoding.controls.check import CONTROLS, Check
from decoding.controls.frames import Trials
from decoding.controls.leak import Leak, find_leaks
from decoding.results import Curves, Method, Result, Score, Units
from decoding.signals import SpikeTrain
from decoding.statistics.permutations import is_clumped
from paradigms.task_data import RecordedTrial, TaskData
from runner.offline.decode.outcome import Outcome
from runner.offline.decode.tasks import Task
from runner.offline.steps import Steps
from runner.offline.wording import listed
from sessions.errors import Notice

_ALWAYS = np.array([[-np.inf, np.inf]])
# An example may be placed a little before its cue, or be shifted there by rounding.
_SLACK_S = 0.25
_LIKE_A_LEAK = (("voice", "failed"), ("muscle", "failed"))


def controlled(task: Task, outcome: Outcome, steps: Steps) -> tuple[Outcome, TaskData | None]:
    """The outcome with its checks, and after a leak whatever data is free of it."""
    data, headline = task.data, outcome.headline
    units = [*data.units, *_sorted_here(outcome.results)]
    decodes = outcome.verdict != "no" or outcome.second_look is not None
    found: list[Check | Curves | Method] = []
    leaks, notices = None, list(outcome.notices)
    stopped = True
    with steps.step(f"Running the controls of {task.paradigm}"):
        spoken = [trial for trial in data.trials if trial.voice_onset_s is not None]
        if task.microphone and spoken:
            onsets_s = np.array([trial.voice_onset_s for trial in spoken])
            labels = [trial.trial.label for trial in spoken]
            leaks = find_leaks(data.signals, units, task.microphone, onsets_s, labels)
        leak = _leak_check(leaks, task.uncontaminated is not None)
        found.append(leak)
        if headline:
            notices += _late_responses(task, headline)
            for result in _controls(task, headline, units, decodes):
                found.append(_beside_a_leak(result) if leak.status == "failed" else result)
        stopped = False

    checks = {result.name: result for result in found if isinstance(result, Check)}
    for name in HELD_TO[outcome.claims] if decodes else ():
        checks.setdefault(name, Check(name, "not-run", "The controls stopped with an error."))
    outcome = replace(
        outcome,
        checks=tuple(checks[name] for name in CONTROLS if name in checks),
        controls_stopped=stopped,
        results=(*outcome.results, *(r for r in found if not isinstance(r, Check))),
    )
    notices += [
        Notice(check.control.code, f"{task.paradigm}: {check.finding}")
        for check in outcome.doubts
        # A leak that the channel step found has its warning already.
        if task.uncontaminated is None or check.name != "leak"
    ]
    if stopped and decodes:
        text = "The controls stopped with an error, so something other than speech may explain it."
        notices.append(Notice("controls-stopped", f"{task.paradigm}: {text}"))
    clean = _without(task, leaks or ()) if outcome.failed("leak") else None
    return replace(outcome, notices=tuple(notices)), clean


def _leak_check(leaks: Sequence[Leak] | None, found_earlier: bool) -> Check:
    if leaks:
        low, high = min(leak.band_hz[0] for leak in leaks), max(leak.band_hz[1] for leak in leaks)
        found = []
        if electrodes := [leak.name for leak in leaks if leak.source]:
            found.append(f"The voice's own waveform is in {listed(electrodes, 12)}.")
        if units := [leak.name for leak in leaks if not leak.source]:
            found.append(f"These units fire at a fixed phase of the voice: {listed(units, 6)}.")
        found.append(f"The leak is clearest between {low:g} and {high:g} Hz.")
        return Check("leak", "failed", " ".join(found))
    if found_earlier:
        return Check("leak", "failed", "Some electrodes follow the voice frequency by frequency.")
    if leaks is None:
        return Check("leak", "not-run", "It needs the audio of several spoken trials.")
    return Check("leak", "passed", "No electrode or unit holds the voice's waveform, in any band.")


def _controls(
    task: Task, headline: Score, units: Sequence[SpikeTrain], decodes: bool
) -> Iterator[Check | Curves | Method]:
    """Unless something `decodes` there is nothing to explain, and only the order is checked."""
    data, claim = task.data, task.analyst.claims
    rng = np.random.default_rng(data.seed)
    trials, by_last = (_trials(_examples(data, headline, last)) for last in (False, True))
    if claim != "speaking" and len(trials):
        ordered = by_last if is_clumped(by_last.classes) else trials
        yield order_check(ordered, data.signals, units, rng)
    if decodes:
        yield from production_controls(claim, trials, data.signals, units, task.emg, rng)


def _beside_a_leak(result: Check | Curves | Method) -> Check | Curves | Method:
    if isinstance(result, Check) and (result.name, result.status) in _LIKE_A_LEAK:
        return Check(result.name, "cannot-tell", f"{result.finding} The leak would look the same.")
    return result


def _late_responses(task: Task, headline: Score) -> Iterator[Notice]:
    examples = headline.examples
    if examples is None or examples.window_s is None or task.analyst.claims == "speaking":
        return
    spoken = [
        (trial.voice_onset_s - trial.cue_s, time_s + examples.window_s[1] - trial.cue_s)
        for trial, time_s, _ in _examples(task.data, headline)
        if trial.voice_onset_s is not None
    ]
    delays_s, ends_s = np.reshape(spoken, (-1, 2)).T
    if (late := int(np.sum(delays_s > ends_s))) > len(spoken) / 2:
        yield Notice(
            "late-responses",
            f"{task.paradigm}: In {late} of {len(spoken)} spoken trials the voice began after the "
            f"headline's window had ended. The window ends {np.median(ends_s):.2f} s after the "
            f"cue, and the voice typically came at {np.median(delays_s):.2f} s. The headline can "
            "miss a real effect.",
        )


def _without(task: Task, leaks: Sequence[Leak]) -> TaskData | None:
    """None if nothing is left. A unit that the analysis sorted goes with its needle."""
    named = {(leak.source, leak.name) for leak in leaks}
    signals = task.data.signals if task.uncontaminated is None else task.uncontaminated
    kept = (s.only([c for c in s.channels if (s.name, c) not in named]) for s in signals)
    clean = replace(
        task.data,
        signals=tuple(signal for signal in kept if signal.channels),
        units=tuple(
            unit
            for unit in task.data.units
            if not named & {(None, unit.name), (unit.stream, unit.channel)}
        ),
    )
    return clean if clean.signals or clean.units else None


def _sorted_here(results: Sequence[Result]) -> Iterator[SpikeTrain]:
    """The units that the analysis itself found in the needles."""
    for found in results:
        if isinstance(found, Units) and any(unit.waveform_uv.size for unit in found.units):
            for number, unit in enumerate(found.units, start=1):
                yield SpikeTrain(f"{number} on {unit.channel}", unit.spike_times_s, _ALWAYS)


def _examples(
    data: TaskData, headline: Score, last: bool = False
) -> list[tuple[RecordedTrial, float, str]]:
    """Each trial that the headline decoded, with the time and label of its first example.

    With `last`, of its last example. A word has one for each of its phones.
    """
    if headline.examples is None:
        return [(trial, trial.cue_s, trial.trial.label) for trial in data.trials]
    trials = sorted(data.trials, key=lambda trial: trial.cue_s)
    times_s, labels = headline.examples.times_s, headline.examples.labels
    rows = np.searchsorted([trial.cue_s for trial in trials], times_s + _SLACK_S, "right") - 1
    firsts: dict[int, int] = {}
    for index in np.argsort(times_s)[:: -1 if last else 1].tolist():
        firsts.setdefault(max(int(rows[index]), 0), index)
    return [
        (trials[row], float(times_s[index]), labels[index]) for row, index in sorted(firsts.items())
    ]


def _trials(examples: Sequence[tuple[RecordedTrial, float, str]]) -> Trials:
    own = [trial for trial, _, _ in examples]
    return Trials(
        labels=np.array([label for _, _, label in examples], dtype=str),
        first_sounds=np.array([_first_sound(trial) for trial in own], dtype=str),
        rests=np.array([trial.trial.response == "rest" for trial in own], dtype=bool),
        runs=np.array([trial.block for trial in own], dtype=np.intp),
        cues_s=np.array([trial.cue_s for trial in own], dtype=float),
        onsets_s=np.array([trial.voice_onset_s for trial in own], dtype=float),
        offsets_s=np.array([trial.voice_offset_s for trial in own], dtype=float),
    )


def _first_sound(recorded: RecordedTrial) -> str:
    planned = " ".join(recorded.trial.phones).split()
    heard = [phone.name for word in recorded.words for phone in word.phones]
    return next(iter(planned or heard), recorded.trial.label)
