"""Turns sessions into subjects: a participant counts once, however many sessions there are."""

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from decoding.results import Result, Score, Units
from paradigms.catalog import Found, find_paradigm
from paradigms.paradigm import GroupAnalysis
from paradigms.plugin_errors import blamed_on
from runner.offline.cohort.means import Averaged, mean_results
from runner.offline.cohort.member import Member
from runner.offline.decode.online import STOPPED_EARLY
from runner.offline.decode.outcome import Outcome
from runner.offline.steps import Steps
from sessions.contact import Contact
from sessions.errors import InputError, Notice
from sessions.manifest import NO_PARTICIPANT


@dataclass
class Subject:
    participant: str
    sessions: list[Sequence[Result]] = field(default_factory=list)
    """The results of each session that counts."""
    contacts: dict[str, Contact] = field(default_factory=dict)

    @cached_property
    def results(self) -> list[Averaged]:
        return [mean for mean, _ in mean_results(r for own in self.sessions for r in own)]

    @cached_property
    def scores(self) -> dict[str, Score]:
        """By analysis."""
        return {result.analysis: result for result in self.results if isinstance(result, Score)}

    def sessions_with(self, analysis: str) -> int:
        results = (result for own in self.sessions for result in own)
        return sum(isinstance(result, Score) and result.analysis == analysis for result in results)

    @property
    def unit_count(self) -> float | None:
        """The mean over the sessions in which units were found."""
        counts = [sum(len(r.units) for r in own if isinstance(r, Units)) for own in self.sessions]
        return sum(counts) / np.count_nonzero(counts).item() if any(counts) else None


@dataclass
class Group:
    """Everyone who did one paradigm."""

    paradigm: str
    title: str
    settings: object
    """Of the first session, as stored."""
    found: Found | None
    """None if the paradigm cannot be loaded, for which its sessions have a warning."""
    subjects: list[Subject] = field(default_factory=list)
    notices: list[Notice] = field(default_factory=list)

    @property
    def plan(self) -> GroupAnalysis:
        return self.found.paradigm.group if self.found else GroupAnalysis()

    def restated(self, outcome: Outcome) -> Sequence[Result]:
        if self.plan.restate is None:
            return outcome.results
        return self._ask(self.plan.restate, outcome.results, outcome.settings)

    def summary(self) -> Sequence[Result]:
        if self.plan.summarize is None:
            return ()
        results = {subject.participant: subject.results for subject in self.subjects}
        return self._ask(self.plan.summarize, results, self.settings)

    def _ask(
        self, hook: Callable[..., Iterable[Result]], given: object, settings: object
    ) -> list[Result]:
        """Runs the paradigm's own code, and names its file and line if that fails."""
        assert self.found
        with blamed_on(self.paradigm, "raised an error", self.found.file):
            results = list(hook(given, self.found.paradigm.settings.model_validate(settings)))
            if wrong := [result for result in results if not isinstance(result, Result)]:
                raise TypeError(f"it gave a {type(wrong[0]).__name__}, which is no kind of result")
        return results

    @property
    def analyses(self) -> list[str]:
        """The headline comes first."""
        scores = [score for subject in self.subjects for score in subject.scores.values()]
        names = dict.fromkeys(score.analysis for score in scores)
        headlines = [*self.plan.headlines, *(s.analysis for s in scores if s.headline)]
        return list(dict.fromkeys([*(name for name in headlines if name in names), *names]))

    def scores(self, analysis: str) -> dict[str, Score]:
        """By participant."""
        return {s.participant: s.scores[analysis] for s in self.subjects if analysis in s.scores}

    def title_of(self, analysis: str) -> str:
        return Counter(s.title for s in self.scores(analysis).values()).most_common(1)[0][0]


def form_groups(members: Sequence[Member], steps: Steps) -> list[Group]:
    groups: dict[str, Group] = {}
    subjects: dict[tuple[str, str], Subject] = {}
    # "p01" and "P01" are far more likely one person than two.
    spellings: dict[str, str] = {}
    for member in members:
        code = spellings.setdefault(member.participant.casefold(), member.participant)
        if member.participant == NO_PARTICIPANT:
            code = f"{code} ({member.name})"
        for outcome in member.analysed.results.outcomes:
            name = outcome.paradigm
            if name not in groups:
                found = _found(member.files.get(name) or name)
                groups[name] = Group(name, outcome.title, outcome.settings, found)
            group = groups[name]
            with steps.step(f"Adding {member.name} to the group of {name}"):
                if outcome.headline:
                    outcome = replace(outcome, results=tuple(group.restated(outcome)))
                trusted, cautions = _trusted(outcome, member)
                if trusted and trusted.headline and trusted.headline.sequential_p is not None:
                    cautions.append(Notice("stopped-early", STOPPED_EARLY))
                group.notices += [
                    Notice(c.code, f"{member.name}, {name}: {c.message}") for c in cautions
                ]
                if trusted:
                    subject = subjects.setdefault((name, code), Subject(code))
                    subject.sessions.append(trusted.results)
                    streams = member.analysed.results.contacts.values()
                    subject.contacts |= {
                        contact.name: contact for own in streams for contact in own
                    }
    for (name, _), subject in sorted(subjects.items()):
        groups[name].subjects.append(subject)
    return list(groups.values())


def _found(name_or_file: str) -> Found | None:
    try:
        return find_paradigm(name_or_file)
    except InputError:
        return None


def _trusted(outcome: Outcome, member: Member) -> tuple[Outcome | None, list[Notice]]:
    """What of a session's results may go into a mean, and what the reader should know."""
    if outcome.headline is None:
        return None, [Notice("not-decoded", f"Not decoded. {outcome.no_headline}")]
    if outcome.failed("order"):
        text = "Left out, as the trials were not in random order and drift could pass for decoding."
        return None, [Notice("not-in-random-order", text)]
    leak = "acoustic-contamination"
    if not any(notice.code == leak for notice in member.analysed.notices):
        return outcome, [
            Notice(check.control.code, f"Kept, though {check.control.cause} may explain its score.")
            for check in outcome.doubts
        ]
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
