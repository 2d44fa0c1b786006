"""What a report is made of, and how it becomes one offline page."""

import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Literal

import jinja2
from markupsafe import Markup

from runner.offline.steps import Steps
from sessions.errors import Notice

Tone = Literal["good", "caution", "bad", "neutral"]


@dataclass(frozen=True)
class Answer:
    """One question of the first screen."""

    question: str
    verdict: str
    tone: Tone
    sentences: Sequence[str] = ()


@dataclass(frozen=True)
class Paragraph:
    text: str
    tone: Tone | None = None
    """With a tone, it is set off in a box."""


@dataclass(frozen=True)
class Picture:
    title: str
    uri: str
    width_in: float
    caption: str = ""


@dataclass(frozen=True)
class Listing:
    """A table of text."""

    title: str
    columns: Sequence[str]
    rows: Sequence[Sequence[str]]
    caption: str = ""


@dataclass(frozen=True)
class ScoreRow:
    title: str
    remark: str
    headline: bool
    cells: Sequence[str]
    marks: dict[str, float]
    """Where the score, its interval, its null and the published figure lie, from 0 to 100."""


@dataclass(frozen=True)
class ScoreListing:
    rows: Sequence[ScoreRow]


@dataclass(frozen=True)
class Recording:
    title: str
    uri: str


Part = Paragraph | Picture | Listing | ScoreListing | Recording


@dataclass(frozen=True)
class Section:
    title: str
    parts: Sequence[Part]


@dataclass(frozen=True)
class Document:
    title: str
    subtitle: str
    simulated: bool
    answers: Sequence[Answer]
    sections: Sequence[Section]


def section(title: str, make: Callable[[], Iterable[Part]], steps: Steps) -> Section:
    """Keeps the parts that were made before a failure."""
    parts: list[Part] = []
    with steps.step(f"Drawing the section “{title}”"):
        for part in make():
            parts.append(part)
        return Section(title, parts)
    return Section(title, [*parts, Paragraph(steps.failures[-1].sentence, "bad")])


def warning_sections(notices: Sequence[Notice], steps: Steps) -> list[Section]:
    """Make this last and put it first, as the other sections can fail too."""
    parts = [Paragraph(failure.sentence, "bad") for failure in steps.failures]
    parts += [Paragraph(notice.message, "caution") for notice in notices]
    return [Section("Warnings", parts)] if parts else []


def _prose(text: str) -> Markup:
    """Escaped, with commands between backticks set as code."""
    pieces = re.split(r"`([^`]+)`", text)
    code = Markup("<code>{}</code>")
    return Markup().join(code.format(piece) if i % 2 else piece for i, piece in enumerate(pieces))


def render(document: Document) -> str:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("runner.offline.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["kind"] = lambda part: type(part).__name__
    environment.filters["prose"] = _prose
    return environment.get_template("page.html").render(document=document)
