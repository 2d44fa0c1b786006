"""Turns sessions into subjects: a participant counts once, however many sessions there are."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from decoding.results import Figure, Score, Units
from decoding.statistics.scoring import accuracy_interval
from runner.offline.cohort.member import Member
from runner.offline.cohort.papers import PAPERS, Paper
from runner.offline.decode.outcome import Outcome
from runner.offline.report.decoding_section import Contacts
from sessions.errors import Notice


@dataclass(frozen=True)
class Sitting:
    """One paradigm in one session."""

    outcome: Outcome
    contacts: Contacts


@dataclass(frozen=True)
class Subject:
    participant: str
    sittings: Sequence[Sitting]
    scores: dict[str, Score]
    """By analysis."""

    @property
    def unit_count(self) -> float | None:
        """The mean over the sessions in which units were found."""
        counts = [
            sum(len(r.units) for r in sitting.outcome.results if isinstance(r, Units))
            for sitting in self.sittings
        ]
        return sum(counts) / np.count_nonzero(counts).item() if any(counts) else None


@dataclass
class Group:
    """Everyone who did one paradigm."""

    paradigm: str
    title: str
    paper: Paper
    subjects: list[Subject] = field(default_factory=list)
    notices: list[Notice] = field(default_factory=list)

    @property
    def analyses(self) -> list[str]:
        """The headline comes first."""
        scores = [score for subject in self.subjects for score in subject.scores.values()]
        names = dict.fromkeys(score.analysis for score in scores)
        headlines = [*self.paper.headlines, *(s.analysis for s in scores if s.headline)]
        return list(dict.fromkeys([*(name for name in headlines if name in names), *names]))

    def scores(self, analysis: str) -> dict[str, Score]:
        """By participant."""
        return {s.participant: s.scores[analysis] for s in self.subjects if analysis in s.scores}

    def title_of(self, analysis: str) -> str:
        return Counter(s.title for s in self.scores(analysis).values()).most_common(1)[0][0]


def form_groups(members: Sequence[Member]) -> list[Group]:
    groups: dict[str, Group] = {}
    sittings: dict[tuple[str, str], list[Sitting]] = {}
    # "p01" and "P01" are far more likely one person than two.
    spellings: dict[str, str] = {}
    for member in members:
        code = spellings.setdefault(member.participant.casefold(), member.participant)
        for outcome in member.analysed.results.outcomes:
            name = outcome.paradigm
            group = groups.setdefault(name, Group(name, outcome.title, PAPERS.get(name, Paper())))
            trusted, cautions = _trusted(outcome, member)
            group.notices += [
                Notice(c.code, f"{member.name}, {name}: {c.message}") for c in cautions
            ]
            if trusted:
                sitting = Sitting(_screened(trusted, group.paper), member.analysed.results.contacts)
                sittings.setdefault((name, code), []).append(sitting)
    for (name, code), own in sorted(sittings.items()):
        scores = _mean_scores(score for sitting in own for score in sitting.outcome.scores)
        groups[name].subjects.append(Subject(code, own, {s.analysis: s for s in scores}))
    return list(groups.values())


def _trusted(outcome: Outcome, member: Member) -> tuple[Outcome | None, list[Notice]]:
    """What of a session's results may go into a mean, and what the reader should know."""
    if outcome.headline is None:
        return None, [Notice("not-decoded", f"Not decoded. {outcome.no_headline}")]
    if outcome.clumped:
        text = "Left out, as the trials were not in random order and drift could pass for decoding."
        return None, [Notice("not-in-random-order", text)]
    leak = "acoustic-contamination"
    if not any(notice.code == leak for notice in member.analysed.notices):
        return outcome, []
    if (clean := outcome.uncontaminated) is None:
        return None, [Notice(leak, "Left out, as no score is free of the leak of sound.")]
    headline = replace(
        outcome.headline,
        score=clean.score,
        null=clean.null,
        interval=clean.interval,
        trials=clean.trials,
    )
    text = "Sound leaks into some electrodes, so only the headline without them is used."
    return replace(outcome, results=(headline,), uncontaminated=None), [Notice(leak, text)]


def _screened(outcome: Outcome, paper: Paper) -> Outcome:
    least = outcome.settings.get(paper.screening)
    if isinstance(least, float) and outcome.headline and outcome.headline.score <= least:
        kept = tuple(r for r in outcome.results if not isinstance(r, Figure))
        outcome = replace(outcome, results=kept)
    return paper.restate(outcome)


def _mean_scores(scores: Iterable[Score]) -> Iterator[Score]:
    """Weighted by trials. The null is the same mean of one shuffle from each session."""
    by_analysis: dict[str, list[Score]] = {}
    for score in scores:
        by_analysis.setdefault(score.analysis, []).append(score)
    for own in by_analysis.values():
        if len(own) == 1:
            yield own[0]
            continue
        # Sessions with one seed have the same shuffles, which must not be paired.
        rng, shuffles = np.random.default_rng(0), min(len(score.null) for score in own)
        weights = [max(score.trials, 1) for score in own]
        null = np.average([rng.permutation(s.null)[:shuffles] for s in own], 0, weights)
        mean = float(np.average([score.score for score in own], weights=weights))
        trials = sum(score.trials for score in own)
        is_share = 0 <= mean <= 1 and 0 < null.mean() < 1
        interval = accuracy_interval(mean, sum(weights), null) if is_share else (np.nan, np.nan)
        yield replace(own[0], score=mean, null=null, interval=interval, trials=trials)
