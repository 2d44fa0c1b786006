"""The docs, parsed as their reader's Markdown viewer would."""

import re
import shlex
from functools import cache
from pathlib import Path

from markdown_it import MarkdownIt

ROOT = Path(__file__).parents[2]
DOCS = ROOT / "docs"
PAGES = ["../README.md", *sorted(path.name for path in DOCS.glob("*.md"))]


def read(page):
    return (DOCS / page).read_text(encoding="utf-8")


@cache
def tokens(page):
    """Every block, each followed by what is within its lines."""
    blocks = MarkdownIt().enable("table").parse(read(page))
    return [token for block in blocks for token in (block, *(block.children or ()))]


def examples(page, language):
    return [t.content for t in tokens(page) if t.type == "fence" and t.info == language]


def code_spans(page):
    return [token.content for token in tokens(page) if token.type == "code_inline"]


def commands(page):
    """The arguments of each `speechrig` line. Optional parts are kept, and redirections dropped."""
    blocks = [line for language in ("", "sh") for line in examples(page, language)]
    lines = [*"".join(blocks).splitlines(), *code_spans(page)]
    found = (re.fullmatch(r"(?:\.venv\S+)?speechrig ([^>#]+).*", line) for line in lines)
    return [shlex.split(re.sub(r"[][]", "", match[1])) for match in found if match]
