"""Runs one paradigm's analysis, and holds it to a single headline that was named in advance."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager
from dataclasses import replace
from typing import TypeGuard

import numpy as np

from decoding.results import Note, Result, Score, TooFewTrials
from paradigms.plugin_errors import blamed_on
from paradigms.task_data import TaskData
from runner.offline.decode.controls import controlled
from runner.offline.decode.outcome import Outcome, is_significant
from runner.offline.decode.tasks import Analyst, Task
from runner.offline.steps import Steps
from sessions.errors import Notice


def decode_task(
    task: Task,
    steps: Steps,
    share: tuple[float, float] | None = None,
    on_verdict: Callable[[Outcome], None] = lambda _: None,
) -> Outcome:
    """Results that came before a failure are kept.

    `on_verdict` is called once, as soon as no later result can change the verdict.
    """
    analyst, data = task.analyst, task.data
    results: list[Result] = []
    too_few = ""
    judged: Outcome | None = None
    # The controls need the units that an analysis sorts from needles, and those may come last.
    has_needles = any(signal.kind == "micro" for signal in data.signals)
    failures_before = len(steps.failures)
    with steps.step(f"Decoding {task.paradigm}", share) as advance, _blame(task):
        try:
            if not data.trials:
                raise TooFewTrials("Too few trials to decode: there is no usable one.")
            for result in _results(analyst, data):
                if isinstance(result, Score) and result.headline:
                    result = replace(result, sequential_p=task.sequential_p)
                results.append(result)
                advance(len(results) / (len(results) + 8))
                if _is_headline(result) and is_significant(result) and not has_needles:
                    judged, seen = _judged(task, results, steps), len(results)
                    on_verdict(judged)
        except TooFewTrials as error:
            too_few = str(error)

    no_headline = ""
    if any(map(_is_headline, results)):
        results += [Note(too_few)] if too_few else []
        if judged:
            return replace(judged, results=(*results, *judged.results[seen:]))
    elif len(steps.failures) > failures_before:
        no_headline = "Its analysis failed."
    elif not (data.signals or data.units):
        no_headline = too_few or (
            "An earlier step failed." if failures_before else "There is no usable neural signal."
        )
    else:
        notes = [result.text for result in results if isinstance(result, Note)]
        no_headline = too_few or (notes[-1] if notes else "Its analysis gave no headline score.")

    notices = []
    if too_few and no_headline:
        notices.append(Notice("too-few-trials", f"{task.paradigm}: {too_few}"))
    elif no_headline and (data.signals or data.units) and len(steps.failures) == failures_before:
        notices.append(Notice("not-decoded", f"{task.paradigm}: {no_headline}"))
    judged = _judged(task, results, steps, no_headline, notices)
    on_verdict(judged)
    return judged


def _judged(
    task: Task,
    results: Sequence[Result],
    steps: Steps,
    no_headline: str = "",
    notices: Sequence[Notice] = (),
) -> Outcome:
    """The controls' own results follow those given."""
    analyst = task.analyst
    outcome = Outcome(
        paradigm=task.paradigm,
        title=analyst.title,
        headline_name=analyst.headline,
        settings=analyst.settings.model_dump(mode="json"),
        trials=len(task.data.trials),
        results=tuple(results),
        no_headline=no_headline,
        notices=(*analyst.notices, *notices),
        claims=analyst.claims,
    )
    outcome, clean = controlled(task, outcome, steps)
    if outcome.headline and clean:
        with (
            steps.step(f"Decoding {task.paradigm} without the contaminated electrodes"),
            _blame(task),
        ):
            outcome = replace(outcome, uncontaminated=_headline_again(analyst, clean))
    return outcome


def _blame(task: Task) -> AbstractContextManager[None]:
    return blamed_on(task.paradigm, "raised an error", task.analyst.file)


def _is_headline(result: Result) -> TypeGuard[Score]:
    return isinstance(result, Score) and result.headline


def _results(analyst: Analyst, data: TaskData) -> Iterator[Result]:
    if not (data.signals or data.units):
        return
    has_headline = False
    for result in analyst.analyze(data, analyst.settings):
        if not isinstance(result, Result):
            raise TypeError(f"it yielded a {type(result).__name__}, which is no kind of result")
        if isinstance(result, Score):
            numbers = np.r_[result.score, result.null]
            if len(numbers) < 2 or not np.isfinite(numbers).all():
                yield Note(f"{result.title}: no score is given, as it or its null is undefined.")
                continue
            named = result.analysis == analyst.headline and not result.as_published
            result = replace(result, headline=named and not has_headline)
            has_headline |= named
        yield result


def _headline_again(analyst: Analyst, data: TaskData) -> Score | None:
    try:
        score = next(filter(_is_headline, _results(analyst, data)), None)
    except TooFewTrials:
        return None
    if score is None:
        return None
    return replace(
        score,
        analysis=f"{score.analysis}-uncontaminated",
        title=f"{score.title}, without the contaminated electrodes",
        headline=False,
        published=None,
    )
