"""Puts a session's report together."""

from collections.abc import Callable, Iterable, Sequence
from functools import partial

from runner.offline.decode.contact_map import ContactMap
from runner.offline.decode.outcome import Outcome
from runner.offline.prepare.preparation import Prepared
from runner.offline.report.answers import answers
from runner.offline.report.behaviour_section import behaviour_parts
from runner.offline.report.channels_section import channel_parts
from runner.offline.report.decoding_section import decoding_parts
from runner.offline.report.document import Answer, Document, Part, render, section, warning_sections
from runner.offline.report.map_section import map_parts
from runner.offline.report.methods_section import methods_parts
from runner.offline.report.timeline_section import timeline_parts
from runner.offline.report.timing_section import timing_parts
from runner.offline.steps import Steps
from runner.offline.wording import duration, listed
from sessions.errors import Notice
from sessions.session import Session

REPORT = "report.html"
_PROGRESS = (0.85, 1.0)


def report_page(
    prepared: Prepared,
    outcomes: Sequence[Outcome],
    maps: Sequence[ContactMap],
    notices: Sequence[Notice],
    steps: Steps,
    *,
    full: bool,
    audio: bool,
) -> str:
    """A part that cannot be made is a failure in `steps`, and the rest is written."""
    session = prepared.session
    decoding = partial(
        decoding_parts, contacts=prepared.contacts, steps=steps, leaking=bool(prepared.leaks)
    )
    planned: list[tuple[str, Callable[[], Iterable[Part]]]] = [
        *((outcome.title, partial(decoding, outcome)) for outcome in outcomes),
        ("Map", partial(map_parts, maps, prepared)),
        ("Timeline", partial(timeline_parts, prepared)),
        ("Timing", partial(timing_parts, prepared)),
        ("Channels", partial(channel_parts, prepared)),
        ("Behaviour", partial(behaviour_parts, prepared, audio)),
        ("Methods", partial(methods_parts, prepared, outcomes, full)),
    ]
    sections = []
    for index, (title, make) in enumerate(planned):
        if steps.progress:
            done = _PROGRESS[0] + (_PROGRESS[1] - _PROGRESS[0]) * index / len(planned)
            steps.progress("Drawing the report", done)
        sections.append(section(title, make, steps))
    first_screen: Sequence[Answer] = ()
    with steps.step("Summing up the session"):
        first_screen = answers(prepared, outcomes, notices, steps.failures)
    sections[:0] = warning_sections(notices, steps)
    title = f"Speech session of {session.participant}"
    page = Document(title, _subtitle(session), session.simulated, first_screen, sections)
    if steps.progress:
        steps.progress("Drawing the report", 1.0)
    return render(page)


def _subtitle(session: Session) -> str:
    manifest, reference = session.manifest, session.reference
    dated = not (manifest.simulated and manifest.created.year <= 2000) and not manifest.imported
    facts = [
        listed(list(dict.fromkeys(block.paradigm for block in manifest.blocks))),
        f"{manifest.created:%Y-%m-%d %H:%M}" if dated else "",
        "imported" if manifest.imported else "",
        duration(reference.samples / reference.rate_hz) if reference else "",
        f"rig {manifest.rig['name']}" if "name" in manifest.rig else "",
    ]
    return " · ".join(filter(None, facts))
