"""One paradigm's part of a cohort report."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from decoding.results import (
    Bars,
    Confusion,
    Curves,
    ElectrodeMap,
    Figure,
    Method,
    Note,
    Result,
    Score,
)
from runner.offline.cohort import group_statistics, plots
from runner.offline.cohort.group_statistics import Comparison, Mean
from runner.offline.cohort.means import FEWEST_SUBJECTS, identity, mean_results
from runner.offline.cohort.subjects import Group, Subject
from runner.offline.decode.outcome import ALPHA, is_significant
from runner.offline.report import wording
from runner.offline.report.decoding_section import figure_parts, score_listing
from runner.offline.report.document import Listing, Paragraph, Part
from runner.offline.report.electrode_maps import draw_maps
from runner.offline.report.wording import metric_name, metric_span, metric_value
from runner.offline.steps import Steps
from runner.offline.wording import NONE, counted, number, sentence

_PARTICIPANTS_IN_A_TABLE = 8
# With fewer, no order of the ranks gives a two-sided p below 0.05.
_FEWEST_FOR_WILCOXON = 6


@dataclass(frozen=True)
class GroupResults:
    group: Group
    means: Sequence[Mean]
    """The headline comes first. There are none if nobody was decoded."""
    paired: Sequence[Comparison]
    others: Sequence[Comparison]

    @property
    def decodes(self) -> bool | None:
        p_value = self.means[0].p_value if self.means else None
        return None if p_value is None else p_value < ALPHA

    @property
    def sentence(self) -> str:
        if not self.means:
            return "No participant has a score."
        mean = self.means[0]
        facts = (
            f"{metric_name(mean.metric)} {_mean_and_sd(mean)} in "
            f"{counted(mean.subjects, 'participant')}, where chance is "
            f"{metric_value(mean.metric, mean.chance)}"
        )
        alone = f"Taken singly, {mean.significant_subjects} of {mean.subjects} beat chance."
        if mean.p_value is not None:
            verdict = "is above" if self.decodes else "is not shown to be above"
            return f"The group {verdict} chance: {facts} ({p_phrase(mean.p_value)}). {alone}"
        cause = "The scores do not vary, so there is no group test"
        if mean.subjects < FEWEST_SUBJECTS:
            cause = f"Too few participants for a group test, which needs {FEWEST_SUBJECTS}"
        return f"{cause}: {facts}. {alone}"


def group_results(group: Group) -> GroupResults:
    others = [*group_statistics.anovas(group), *group_statistics.unit_correlation(group)]
    return GroupResults(
        group, group_statistics.means(group), group_statistics.paired_tests(group), others
    )


def group_parts(results: GroupResults, steps: Steps) -> Iterator[Part]:
    group, means = results.group, results.means
    yield Paragraph(results.sentence, "good" if results.decodes else "caution")
    if not means:
        return
    headlines = group.scores(means[0].analysis)
    yield _subject_listing(group, means[0])
    if len(titles := sorted({score.title for score in headlines.values()})) > 1:
        text = f"The headline is not the same task for everyone: {'; '.join(titles)}."
        yield Paragraph(f"{text} Each score is tested against its own chance level.", "caution")
    yield plots.draw_subjects(headlines, means[0])
    if points := group_statistics.units_and_scores(group):
        of_units = next(mean for mean in means if mean.analysis == group.plan.against_units)
        yield plots.draw_units_and_scores(points, of_units)
    yield from _figures(group, steps)
    # The headline may come again under another name, such as that of its signals.
    again = means[0].title, means[0].mean
    means = [mean for mean in means if mean.headline or (mean.title, mean.mean) != again]
    if len(means) > 1:
        yield _mean_listing(means)
        yield from _comparison_parts(results)
        yield from _score_listings(group, means)


def _figures(group: Group, steps: Steps) -> Iterator[Part]:
    """A participant's sessions were averaged first, so that everyone weighs the same."""
    own: Sequence[Result] = ()
    with steps.step(f"The summary of the group of {group.paradigm}"):
        own = group.summary()
    yield from (Paragraph(result.text) for result in own if isinstance(result, Note | Method))
    everyones = (r for s in group.subjects for r in s.results if not isinstance(r, ElectrodeMap))
    means = [
        replace(mean, title=f"{mean.title} (mean of {counted(count, 'participant')})")
        for mean, count in mean_results(everyones)
        if isinstance(mean, Confusion | Bars) or (isinstance(mean, Curves) and len(mean.x) > 1)
    ]
    yield from figure_parts(means, {}, steps)
    maps: dict[object, list[tuple[Subject, ElectrodeMap]]] = {}
    for subject in group.subjects:
        for result in subject.results:
            if isinstance(result, ElectrodeMap) and result.channels:
                maps.setdefault(identity(result), []).append((subject, result))
    for alike in maps.values():
        title = alike[0][1].title
        panels = [(replace(m, title=s.participant), [*s.contacts.values()]) for s, m in alike]
        with steps.step(f"Drawing “{title}”"):
            yield draw_maps(title, panels)
    if scores := [result for result in own if isinstance(result, Score)]:
        yield score_listing(scores)
    yield from figure_parts([result for result in own if isinstance(result, Figure)], {}, steps)


def p_text(p_value: float | None) -> str:
    if p_value is None:
        return NONE
    return "<\u00a00.0001" if p_value < 1e-4 else wording.p_value(p_value)


def p_phrase(p_value: float) -> str:
    text = p_text(p_value)
    return f"p {text}" if text.startswith("<") else f"p = {text}"


def _mean_and_sd(mean: Mean) -> str:
    text = metric_value(mean.metric, mean.mean)
    if mean.sd is None:
        return text
    return f"{text.rstrip('%')}\u00a0±\u00a0{metric_value(mean.metric, mean.sd)}"


def _subject_listing(group: Group, mean: Mean) -> Listing:
    rows = [
        [
            subject.participant,
            str(subject.sessions_with(mean.analysis)),
            str(score.trials),
            metric_value(mean.metric, score.score),
            metric_span(mean.metric, score.interval),
            metric_value(mean.metric, score.chance),
            p_text(score.p_value) + " (sequential)" * (score.sequential_p is not None),
        ]
        for subject in group.subjects
        if (score := subject.scores.get(mean.analysis))
    ]
    if len(rows) > 1:
        numbers = metric_span(mean.metric, mean.interval), metric_value(mean.metric, mean.chance)
        rows.append(["Mean ± SD", "", "", _mean_and_sd(mean), *numbers, p_text(mean.p_value)])
    columns = ("Participant", "Sessions", "n", "Score", "95% interval", "Chance", "p")
    caption = (
        "A participant's p comes from shuffled labels, and the mean's from a one-sided t-test of "
        "the scores against their chance levels."
    )
    return Listing(f"Headline: {mean.title}", columns, rows, caption)


def _titled(mean: Mean) -> str:
    remarks = ["headline"] * mean.headline + ["as published"] * mean.as_published
    return f"{mean.title} ({', '.join(remarks)})" if remarks else mean.title


def _mean_listing(means: Sequence[Mean]) -> Listing:
    rows = [
        [
            _titled(mean),
            _mean_and_sd(mean),
            metric_value(mean.metric, mean.chance),
            p_text(mean.p_value),
            f"{mean.significant_subjects} of {mean.subjects}",
            NONE if mean.published is None else metric_value(mean.metric, mean.published),
        ]
        for mean in means
    ]
    columns = ("Analysis", "Mean ± SD", "Chance", "p", "Singly above chance", "Published")
    caption = (
        "Published figures come from other patients. Only the headline was named in advance, and "
        "the other p-values are not corrected for their number. A score “as published” chooses "
        "with the test data in view, which raises it and its chance level alike."
    )
    return Listing("Every analysis", columns, rows, caption)


def _score_listings(group: Group, means: Sequence[Mean]) -> Iterator[Listing]:
    def cell(score: Score | None) -> str:
        if score is None:
            return NONE
        return metric_value(score.metric, score.score) + "*" * is_significant(score)

    for start in range(0, len(group.subjects), _PARTICIPANTS_IN_A_TABLE):
        subjects = group.subjects[start : start + _PARTICIPANTS_IN_A_TABLE]
        yield Listing(
            "Every analysis, by participant",
            ["Analysis", *(subject.participant for subject in subjects)],
            [[_titled(m), *(cell(s.scores.get(m.analysis)) for s in subjects)] for m in means],
            f"A star marks p < {ALPHA:g} against that participant's own null.",
        )


def _statistic(test: Comparison) -> str:
    if test.statistic is None:
        return NONE
    freedom = f"({', '.join(map(str, test.degrees_of_freedom))})" if test.degrees_of_freedom else ""
    return f"{test.symbol}{freedom} = {number(test.statistic, 2)}".replace(" ", "\u00a0")


def _comparison_parts(results: GroupResults) -> Iterator[Part]:
    group, paired = results.group, results.paired
    if len(group.subjects) < FEWEST_SUBJECTS:
        yield Paragraph(f"The methods are compared once there are {FEWEST_SUBJECTS} participants.")
        return
    metrics = {mean.analysis: mean.metric for mean in results.means}
    if paired:
        rows = [
            [
                *map(group.title_of, test.analyses),
                metric_value(metrics[test.analyses[0]], test.difference or 0.0),
                str(test.subjects),
                test.note or _statistic(test),
                p_text(test.p_value),
                p_text(test.p_holm),
            ]
            for test in paired
        ]
        caption = (
            f"Each is a two-sided {paired[0].test} of the first less the second. The papers give "
            "p uncorrected; Holm's p allows for the number of rows."
        )
        few = min(test.subjects for test in paired) < _FEWEST_FOR_WILCOXON
        if few and group.plan.paired_test == "wilcoxon":
            caption += f" With under {_FEWEST_FOR_WILCOXON} participants, it cannot be significant."
        columns = ("First", "Second", "Difference", "n", "Statistic", "p", "Holm's p")
        yield Listing("Paired tests", columns, rows, caption)
    if results.others:
        rows = [
            [
                sentence(test.test)[:-1],
                f"{len(test.analyses)} analyses" if test.analyses[1:] else test.analyses[0],
                str(test.subjects),
                test.note or _statistic(test),
                p_text(test.p_value),
            ]
            for test in results.others
        ]
        caption = (
            "The repeated-measures ANOVA has no correction for sphericity. "
            "The one-way ANOVA ignores that the scores come from the same people."
        )
        columns_of_tests = ("Test", "Of", "Participants", "Statistic", "p")
        yield Listing("Other tests", columns_of_tests, rows, caption)
