"""Means and tests across subjects. Each takes one number from a participant."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray
from scipy import stats

from runner.offline.cohort.means import FEWEST_SUBJECTS, mean_interval, varies
from runner.offline.cohort.subjects import Group
from runner.offline.decode.outcome import GENERAL_HEADLINE, is_significant

PAIRED_TESTS = {"t": "paired t-test", "wilcoxon": "Wilcoxon signed-rank test"}
_NO_SPREAD = "No test: the values do not vary."


@dataclass(frozen=True)
class Mean:
    """One analysis over the subjects. What too few of them cannot give is None."""

    analysis: str
    title: str
    headline: bool
    metric: str
    subjects: int
    mean: float
    sd: float | None
    interval: tuple[float, float] | None
    chance: float
    p_value: float | None
    """Of a one-sided t-test of each score less its own chance level."""
    significant_subjects: int
    published: float | None
    as_published: bool


@dataclass(frozen=True)
class Comparison:
    test: str
    symbol: str
    """Of the statistic."""
    analyses: tuple[str, ...]
    subjects: int
    statistic: float | None = None
    degrees_of_freedom: tuple[int, ...] = ()
    p_value: float | None = None
    p_holm: float | None = None
    """Corrected for the number of the paradigm's paired tests."""
    difference: float | None = None
    """The mean of the first analysis less the second."""
    note: str = ""
    """Why there is no p-value, if there is none."""


def means(group: Group) -> list[Mean]:
    found = []
    for place, analysis in enumerate(group.analyses):
        scores = list(group.scores(analysis).values())
        values, chances = np.array([(score.score, score.chance) for score in scores]).T
        testable = len(scores) >= FEWEST_SUBJECTS and varies(values - chances)
        test = stats.ttest_rel(values, chances, alternative="greater") if testable else None
        published = {score.published for score in scores}
        found.append(
            Mean(
                analysis=analysis,
                title=group.title_of(analysis),
                headline=place == 0,
                metric=scores[0].metric,
                subjects=len(scores),
                mean=float(values.mean()),
                sd=float(values.std(ddof=1)) if len(scores) > 1 else None,
                interval=mean_interval(values),
                chance=float(chances.mean()),
                p_value=None if test is None else float(test.pvalue),
                significant_subjects=sum(map(is_significant, scores)),
                published=published.pop() if len(published) == 1 else None,
                as_published=bool(scores[0].as_published),
            )
        )
    return found


def paired_tests(group: Group) -> list[Comparison]:
    """The paradigm's pairs, and the headline against the general decoder."""
    names = group.analyses
    pairs = [*group.plan.pairs]
    if names and names[0] != GENERAL_HEADLINE:
        pairs.append((names[0], GENERAL_HEADLINE))
    tests = [_paired(group, pair) for pair in pairs if _table(group, pair).size]
    ranked = sorted((test.p_value, i) for i, test in enumerate(tests) if test.p_value is not None)
    corrected = 0.0
    for rank, (p_value, index) in enumerate(ranked):
        corrected = min(1.0, max(corrected, p_value * (len(ranked) - rank)))
        tests[index] = replace(tests[index], p_holm=corrected)
    return tests


def anovas(group: Group) -> Iterator[Comparison]:
    """Over the paradigm's analyses that anyone has, in the subjects who have them all."""
    names = tuple(name for name in group.plan.anova if name in group.analyses)
    if len(names) < 3:
        return
    table = _table(group, names)
    subjects, levels = table.shape
    for name, repeated in (("repeated-measures ANOVA", True), ("one-way ANOVA", False)):
        comparison = Comparison(name, "F", names, subjects)
        if subjects < FEWEST_SUBJECTS:
            yield replace(comparison, note=_too_few(subjects))
            continue
        residuals = table - table.mean(axis=0)
        if repeated:
            residuals -= residuals.mean(axis=1, keepdims=True)
        if not varies(residuals):
            yield replace(comparison, note=_NO_SPREAD)
            continue
        freedom = levels - 1, (subjects - 1) * (levels - repeated)
        ratio = subjects * table.mean(axis=0).var(ddof=1) / (np.sum(residuals**2) / freedom[1])
        p_value = float(stats.f.sf(ratio, *freedom))
        yield replace(
            comparison, statistic=float(ratio), degrees_of_freedom=freedom, p_value=p_value
        )


def units_and_scores(group: Group) -> dict[str, tuple[float, float]]:
    """By participant."""
    return {
        subject.participant: (count, score.score)
        for subject in group.subjects
        if (score := subject.scores.get(group.plan.against_units)) and (count := subject.unit_count)
    }


def unit_correlation(group: Group) -> Iterator[Comparison]:
    if not (points := units_and_scores(group)):
        return
    counts, scores = np.array(list(points.values())).T
    name = "Pearson correlation with the number of units"
    comparison = Comparison(name, "r", (group.plan.against_units,), len(points))
    if len(points) < FEWEST_SUBJECTS:
        yield replace(comparison, note=_too_few(len(points)))
    elif not (varies(counts) and varies(scores)):
        yield replace(comparison, note=_NO_SPREAD)
    else:
        r, p_value = map(float, stats.pearsonr(counts, scores))
        yield replace(
            comparison, statistic=r, degrees_of_freedom=(len(points) - 2,), p_value=p_value
        )


def _paired(group: Group, pair: tuple[str, str]) -> Comparison:
    # Rounded, so that equal shares of hits tie in the ranks.
    differences = -np.diff(_table(group, pair))[:, 0].round(12)
    count = len(differences)
    ranked = group.plan.paired_test == "wilcoxon"
    name, symbol = PAIRED_TESTS[group.plan.paired_test], "W" if ranked else "t"
    comparison = Comparison(name, symbol, tuple(pair), count, difference=float(differences.mean()))
    if count < FEWEST_SUBJECTS:
        return replace(comparison, note=_too_few(count))
    if not ranked and varies(differences):
        result = stats.ttest_1samp(differences, 0)
        comparison = replace(comparison, degrees_of_freedom=(count - 1,))
    elif ranked and differences.any():
        result = stats.wilcoxon(differences)
    else:
        return replace(comparison, note=_NO_SPREAD)
    return replace(comparison, statistic=float(result.statistic), p_value=float(result.pvalue))


def _table(group: Group, analyses: Sequence[str]) -> NDArray[np.float64]:
    """Subjects by analyses, of those who have them all."""
    whole = [s.scores for s in group.subjects if set(analyses) <= s.scores.keys()]
    rows = [[scores[name].score for name in analyses] for scores in whole]
    return np.array(rows, np.float64).reshape(-1, len(analyses))


def _too_few(subjects: int) -> str:
    return f"Too few participants: {subjects}, and a test needs {FEWEST_SUBJECTS}."
