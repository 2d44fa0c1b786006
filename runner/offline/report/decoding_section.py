"""One paradigm's part of a report: its scores, notes and figures."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from decoding import results
from decoding.controls.check import Check
from decoding.results import ElectrodeMap, Score
from runner.offline.decode.outcome import Outcome, is_significant
from runner.offline.report import result_figures, wording
from runner.offline.report.document import Listing, Paragraph, Part, ScoreListing, ScoreRow, Tone
from runner.offline.report.electrode_maps import draw_maps
from runner.offline.report.unit_figures import draw_units
from runner.offline.steps import Steps
from runner.offline.wording import NONE, number
from sessions.contact import Contact

Contacts = Mapping[str, Sequence[Contact]]

_ANSWERS = {"passed": "Yes", "failed": "No", "cannot-tell": "Cannot tell", "not-run": "Not run"}
_ABOUT_CHANCE = (
    "Chance is the mean score with shuffled labels, and need not be one in the number of classes. "
    "It is often lower: a trial that is held out for testing leaves its own class one example "
    "short, so a classifier with nothing to go on leans towards the others. It is higher when some "
    "classes are more common."
)


def decoding_parts(
    outcome: Outcome, contacts: Contacts, steps: Steps, leaking: bool = False
) -> Iterator[Part]:
    tone: Tone = "good" if outcome.verdict == "yes" else "caution"
    yield Paragraph(wording.headline_sentence(outcome), tone)
    if (leaking or outcome.failed("leak")) and outcome.scores:
        text = (
            "Sound leaks into some electrodes. Every score and figure here includes them, unless "
            "it says otherwise, and may show the leak in place of the brain."
        )
        yield Paragraph(text, "caution")
    if outcome.scores:
        yield score_listing(outcome.scores)
        yield Paragraph(_ABOUT_CHANCE)
    if outcome.checks:
        yield _check_listing(outcome.checks)
    notes = (r.text for r in outcome.results if isinstance(r, results.Note | results.Outlook))
    yield from (Paragraph(text) for text in dict.fromkeys(notes) if text != outcome.no_headline)
    figures = [result for result in outcome.results if isinstance(result, results.Figure)]
    yield from figure_parts(figures, contacts, steps)


def _check_listing(checks: Sequence[Check]) -> Listing:
    rows = [(check.control.question, _ANSWERS[check.status], check.finding) for check in checks]
    caption = (
        "A control says no only on evidence. Where it cannot tell or was not run, that explanation "
        "is still open."
    )
    return Listing("Controls", ("Question", "Answer", "Why"), rows, caption)


def figure_parts(
    figures: Sequence[results.Figure], contacts: Contacts, steps: Steps
) -> Iterator[Part]:
    """A figure that cannot be drawn is a failure in `steps`, and the others stand."""
    for group in _grouped(figures):
        drawn: Sequence[Part] = [Paragraph(f"“{group[0].title}” could not be drawn.", "bad")]
        with steps.step(f"Drawing “{group[0].title}”"):
            drawn = _draw(group, contacts)
        yield from drawn


def _grouped(figures: Sequence[results.Figure]) -> list[list[results.Figure]]:
    """Maps of one stream and one quantity that follow each other share a picture."""
    groups: list[list[results.Figure]] = []
    last = None
    for figure in figures:
        key = (figure.signal, figure.value_label) if isinstance(figure, ElectrodeMap) else None
        if key is None or key != last:
            groups.append([])
        groups[-1].append(figure)
        last = key
    return groups


def _draw(group: Sequence[results.Figure], contacts: Contacts) -> Sequence[Part]:
    match figure := group[0]:
        case results.Confusion():
            return [result_figures.draw_confusion(figure)]
        case results.Curves():
            return [result_figures.draw_curves(figure)]
        case results.Templates():
            return [result_figures.draw_templates(figure)]
        case results.Bars():
            return [result_figures.draw_bars(figure)]
        case results.Units():
            return draw_units(figure)
        case results.Table():
            rows = [
                [cell if isinstance(cell, str) else number(cell) for cell in row]
                for row in figure.rows
            ]
            return [Listing(figure.title, figure.columns, rows)]
        case ElectrodeMap():
            placed = contacts.get(figure.signal, ())
            maps = [(own, placed) for own in group if isinstance(own, ElectrodeMap)]
            return [draw_maps(figure.value_label if maps[1:] else figure.title, maps)]


def score_listing(scores: Sequence[Score]) -> ScoreListing:
    return ScoreListing([_score_row(score) for score in scores])


def _score_row(score: Score) -> ScoreRow:
    def shown(value: float) -> str:
        return wording.metric_value(score.metric, value)

    remarks = [
        "headline" if score.headline else "",
        wording.metric_name(score.metric),
        "" if score.sequential_p is None else "sequential p",
        "as published" if score.as_published else "",
        "" if is_significant(score) else "not significant",
    ]
    cells = (
        shown(score.score),
        wording.metric_span(score.metric, tuple(score.interval)),
        f"{shown(score.chance)} ({shown(score.null_95)})",
        wording.p_value(score.p_value),
        str(score.trials),
        NONE if score.published is None else shown(score.published),
    )
    remark = " · ".join(filter(None, remarks))
    return ScoreRow(score.title, remark, score.headline, cells, _marks(score))


def _marks(score: Score) -> dict[str, float]:
    null_low = float(np.quantile(score.null, 0.05))
    marks = {
        "score": score.score,
        "chance": score.chance,
        "null_low": null_low,
        "null_width": score.null_95 - null_low,
    }
    if np.isfinite(score.interval).all():
        marks["low"], marks["high"] = score.interval
    if score.published is not None:
        marks["published"] = score.published
    if not all(0 <= value <= 1 for value in marks.values()):
        return {}
    return {name: round(100 * float(value), 2) for name, value in marks.items()}
