"""Puts together the report on one participant's pooled sessions."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial

from decoding.results import Method
from runner.offline.decode.outcome import Outcome
from runner.offline.prepare.freshness import analysis_software
from runner.offline.prepare.preparation import Prepared
from runner.offline.report.answers import answers, does_it_decode
from runner.offline.report.decoding_section import (
    Contacts,
    decoding_parts,
    score_listing,
)
from runner.offline.report.document import (
    Answer,
    Document,
    Listing,
    Paragraph,
    Part,
    ScoreListing,
    Section,
    Tone,
    render,
    section,
    warning_sections,
)
from runner.offline.report.wording import metric_value, p_value
from runner.offline.steps import Steps
from runner.offline.wording import counted, listed, versions
from sessions.errors import Notice

_WORST_FIRST: tuple[Tone, ...] = ("bad", "caution", "neutral", "good")


@dataclass(frozen=True)
class Pooled:
    """One paradigm."""

    outcome: Outcome
    alone: Mapping[str, Outcome]
    """The headline of each session that went into it, by the session's name."""
    contacts: Contacts
    leaking: bool


def pooled_page(
    prepared: Mapping[str, Prepared],
    pooled: Sequence[Pooled],
    notices: Sequence[Notice],
    steps: Steps,
    full: bool,
) -> str:
    sections = [section(one.outcome.title, partial(_paradigm, one, steps), steps) for one in pooled]
    # The first three answers of a session's own report do not depend on its decoding.
    checks = {name: answers(one, (), one.notices, ())[:3] for name, one in prepared.items()}
    sections.append(Section("Sessions", [_session_listing(checks)]))
    sections.append(Section("Methods", list(_methods(prepared, pooled, full))))
    sections[:0] = warning_sections(notices, steps)
    first_screen = [
        _what_was_pooled(pooled, notices),
        *(
            _worst(dict(zip(checks, own, strict=True)))
            for own in zip(*checks.values(), strict=True)
        ),
        _decodes(pooled),
    ]
    session = next(iter(prepared.values())).session
    subtitle = (
        f"{listed([p.outcome.paradigm for p in pooled])} · {counted(len(prepared), 'session')}"
    )
    title = f"Pooled sessions of {session.participant}"
    return render(Document(title, subtitle, session.simulated, first_screen, sections))


def _what_was_pooled(pooled: Sequence[Pooled], notices: Sequence[Notice]) -> Answer:
    text = [
        f"{p.outcome.paradigm}: {counted(p.outcome.trials, 'trial')} from {listed(list(p.alone))}."
        for p in pooled
    ]
    if any(notice.code == "pooling" for notice in notices):
        text.append("The sessions differ. The warnings say how, and what was left out.")
        return Answer("What was pooled?", "What they share", "caution", text)
    return Answer("What was pooled?", "Everything", "good", text)


def _worst(by_session: Mapping[str, Answer]) -> Answer:
    worst = min(by_session.values(), key=lambda answer: _WORST_FIRST.index(answer.tone))
    names = [name for name, answer in by_session.items() if answer.verdict == worst.verdict]
    where = "every session" if len(names) == len(by_session) else listed(names)
    return replace(worst, sentences=[f"This holds for {where}. The evidence is under Sessions."])


def _decodes(pooled: Sequence[Pooled]) -> Answer:
    verdict, tone, text = does_it_decode([one.outcome for one in pooled])
    for one in pooled:
        name = f"{one.outcome.paradigm}: " if len(pooled) > 1 else ""
        scores = {n: o.uncontaminated or o.headline for n, o in one.alone.items()}
        each = [
            f"{n} gives {metric_value(s.metric, s.score)} (p = {p_value(s.p_value)})"
            for n, s in scores.items()
            if s
        ]
        text += [f"{name}Alone, {listed(each, 6)}."] if each else []
    return Answer("Does it decode?", verdict, tone, text)


def _paradigm(one: Pooled, steps: Steps) -> Iterator[Part]:
    """Each session's own headline joins the table of scores."""
    alone = [
        replace(score, title=f"The headline of {name} alone{which}", headline=False, published=None)
        for name, outcome in one.alone.items()
        for score, which in (
            (outcome.headline, ""),
            (outcome.uncontaminated, ", without the contaminated electrodes"),
        )
        if score
    ]
    listing = score_listing([*one.outcome.scores, *alone])
    for part in decoding_parts(one.outcome, one.contacts, steps, one.leaking):
        yield listing if isinstance(part, ScoreListing) else part


def _session_listing(checks: Mapping[str, Sequence[Answer]]) -> Listing:
    questions = [answer.question for answer in next(iter(checks.values()))]
    rows = [
        [name, *(" ".join([f"{answer.verdict}.", *answer.sentences]) for answer in own)]
        for name, own in checks.items()
    ]
    caption = "Timing, channels and behaviour are in each session's own report."
    return Listing("", ["Session", *questions], rows, caption)


def _methods(
    prepared: Mapping[str, Prepared], pooled: Sequence[Pooled], full: bool
) -> Iterator[Part]:
    yield Paragraph(
        "Each session was aligned, annotated and checked by itself. The trials were then decoded "
        "together, on the electrodes and labels that all sessions share. Every run stayed a run of "
        "its own, so the shuffles keep any difference between days. Folds mix the "
        "sessions, so the score does not say how a decoder from one day would do on the next."
    )
    for one in pooled:
        first = next(iter(one.alone))
        methods = dict.fromkeys(r.text for r in one.outcome.results if isinstance(r, Method))
        yield Paragraph(
            f"{one.outcome.title}: {' '.join(methods)} The settings and the seed "
            f"({prepared[first].session.manifest.seed}) are those of {first}."
        )
    depth = "every analysis of the papers" if full else "the default depth; `--full` gives more"
    yield Paragraph(f"This report has {depth}. It was made with {versions(analysis_software())}.")
