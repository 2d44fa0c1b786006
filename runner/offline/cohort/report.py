"""Puts a cohort's report together."""

from collections import Counter
from collections.abc import Iterator, Sequence
from functools import partial

from runner.offline.cohort.group_section import GroupResults, group_parts, p_phrase
from runner.offline.cohort.means import FEWEST_SUBJECTS
from runner.offline.cohort.member import Member
from runner.offline.decode.outcome import ALPHA
from runner.offline.prepare.freshness import analysis_software
from runner.offline.report.document import (
    Answer,
    Document,
    Listing,
    Paragraph,
    Part,
    Section,
    Tone,
    render,
    section,
    warning_sections,
)
from runner.offline.steps import Steps
from runner.offline.wording import NONE, counted, listed, versions
from sessions.errors import Notice

_MOST_DIFFERENCES = 3


def cohort_page(
    members: Sequence[Member],
    results: Sequence[GroupResults],
    notices: Sequence[Notice],
    steps: Steps,
    *,
    simulated: bool,
    full: bool,
) -> str:
    sections = [section(r.group.title, partial(group_parts, r, steps), steps) for r in results]
    sections += [
        Section("Sessions", [_sessions(members)]),
        Section("Methods", list(_methods(full))),
    ]
    sections[:0] = warning_sections(notices, steps)
    answers = [
        _who(results, any(notice.code == "no-participant" for notice in notices)),
        _all_used(members, results),
        _decodes(results),
        _differ(results, full),
    ]
    subtitle = " · ".join(
        filter(
            None, [listed([r.group.paradigm for r in results]), counted(len(members), "session")]
        )
    )
    return render(Document("Cohort report", subtitle, simulated, answers, sections))


def _who(results: Sequence[GroupResults], nameless: bool) -> Answer:
    everyone = {subject.participant for one in results for subject in one.group.subjects}
    text = [
        f"{group.paradigm}: {listed([s.participant for s in group.subjects], 12) or 'nobody'}."
        for group in (one.group for one in results)
    ]
    several = {s.participant for one in results for s in one.group.subjects if len(s.sessions) > 1}
    if several:
        text.append(
            f"Counted once, by the mean of several sessions: {listed(sorted(several), 12)}."
        )
    if nameless:
        text.append("Sessions with no participant's code count as one person each.")
    tone: Tone = "neutral" if len(everyone) >= FEWEST_SUBJECTS and not nameless else "caution"
    return Answer("Who is in it?", counted(len(everyone), "participant"), tone, text)


def _all_used(members: Sequence[Member], results: Sequence[GroupResults]) -> Answer:
    states = Counter(member.state for member in members)
    used = states["analysed"] + states["up to date"]
    text = [f"Of {counted(len(members), 'session')}, {used} went through the analysis."]
    for state in ("failed", "left out"):
        if names := [member.name for member in members if member.state == state]:
            text.append(f"{state.capitalize()}: {listed(names, 8)}.")
    partly = any(notice.code != "stopped-early" for one in results for notice in one.group.notices)
    if partly:
        text.append("Some gave no score that can be trusted, or only a headline.")
    question = "Was every session used?"
    if used == len(members) and not partly:
        return Answer(question, "Yes", "good", text)
    sentences = [" ".join([*text, "The warnings say why."])]
    return Answer(question, "No", "bad" if states["failed"] else "caution", sentences)


def _decodes(results: Sequence[GroupResults]) -> Answer:
    question, text = (
        "Does the group decode?",
        [f"{r.group.paradigm}: {r.sentence}" for r in results],
    )
    above = sum(bool(one.decodes) for one in results)
    if all(one.decodes is None for one in results):
        return Answer(question, "Cannot tell", "caution", text)
    if above == len(results):
        return Answer(question, "Yes", "good", text)
    verdict = f"In {above} of {len(results)} tasks" if above else "Not shown"
    return Answer(question, verdict, "caution", text)


def _differ(results: Sequence[GroupResults], full: bool) -> Answer:
    question = "Do the methods differ?"
    tested = [(one, test, test.p_holm) for one in results for test in one.paired if test.p_holm]
    depth = [] if full else ["The papers' comparisons need a run without `--quick`."]
    if not tested:
        text = f"A comparison needs {FEWEST_SUBJECTS} participants whose scores vary."
        return Answer(question, "Cannot tell", "neutral", [text, *depth])
    found = []
    for one, test, p_holm in sorted(tested, key=lambda entry: entry[2]):
        if p_holm < ALPHA:
            best_first = test.analyses[:: 1 if (test.difference or 0) > 0 else -1]
            beats = "“{}” beats “{}”".format(*map(one.group.title_of, best_first))
            found.append(f"{one.group.paradigm}: {beats}, {p_phrase(p_holm)}.")
    text = (
        f"Of {counted(len(tested), 'paired test')}, {len(found) or 'none'} reached p < {ALPHA:g} "
        "after Holm's correction."
    )
    if not found:
        text += " A small group can miss a real difference."
    elif len(found) > _MOST_DIFFERENCES:
        text += " The clearest are:"
    sentences = [text, *found[:_MOST_DIFFERENCES], *depth]
    return Answer(question, "Yes" if found else "Not shown", "neutral", sentences)


def _sessions(members: Sequence[Member]) -> Listing:
    rows = [
        [
            member.name,
            member.participant or NONE,
            listed([outcome.paradigm for outcome in member.analysed.results.outcomes]) or NONE,
            member.state,
            ", ".join(dict.fromkeys(notice.code for notice in member.analysed.notices)) or NONE,
        ]
        for member in members
    ]
    caption = "Each session's own report, derived/report.html, explains its warnings."
    columns = ("Session", "Participant", "Paradigms", "State", "Its own warnings")
    return Listing("", columns, rows, caption)


def _methods(full: bool) -> Iterator[Part]:
    depth = "the papers' full depth" if full else "the bedside's depth"
    yield Paragraph(
        f"Each session was analysed by itself, with its own settings and seed, at {depth}. A "
        "participant's score is the mean of their sessions' scores, weighted by trials, and its "
        "null is the same mean of one shuffle from each. Every participant weighs the same in the "
        f"group's means and tests, which need {FEWEST_SUBJECTS}. The intervals of means are "
        "Student's. Confusion matrices are means of each participant's row shares."
    )
    yield Paragraph(
        "Each participant's electrodes are drawn in a panel of their own, with their own values. "
        "The panels of a map share one colour scale."
    )
    yield Paragraph(f"This report was made with {versions(analysis_software())}.")
