"""Every command and flag that the docs name is one that speechrig takes."""

import re

import pytest
import typer

from runner.cli import app
from tests.docs.pages import PAGES, code_spans, commands

TOP = typer.main.get_command(app)


def find(arguments):
    """The command, and the arguments that are its own."""
    command = TOP
    while hasattr(command, "commands") and arguments and not arguments[0].startswith("-"):
        command, arguments = command.commands[arguments[0]], arguments[1:]
    return command, arguments


def every_command(command=TOP):
    yield command
    for own in getattr(command, "commands", {}).values():
        yield from every_command(own)


LINES = sorted({tuple(arguments) for page in PAGES for arguments in commands(page)})


def test_the_docs_name_every_command():
    named = {find(line)[0] for line in LINES}
    assert not [c.name for c in every_command() if not (hasattr(c, "commands") or c in named)]


@pytest.mark.parametrize("line", LINES, ids=" ".join)
def test_a_command_line_parses(line):
    command, arguments = find(list(line))
    if arguments not in ([], ["--help"]):  # a sentence may name a command without them
        assert not command.make_context(command.name, arguments).args


@pytest.mark.parametrize("page", PAGES)
def test_flags_in_sentences_and_tables_exist(page):
    flags = {flag for command in every_command() for one in command.params for flag in one.opts}
    flags |= {flag for c in every_command() for one in c.params for flag in one.secondary_opts}
    ours = "|".join(["--", "speechrig ", *(f"{name} " for name in TOP.commands)])
    spans = " ".join(span for span in code_spans(page) if re.match(ours, span))
    assert set(re.findall(r"--[a-z][a-z-]*", spans)) <= {*flags, "--help"}


@pytest.mark.parametrize("arguments", [[], ["paradigms"]])
def test_no_line_of_the_help_is_cut(arguments, capsys):
    TOP.main([*arguments, "--help"], "speechrig", standalone_mode=False, terminal_width=78)
    listing = capsys.readouterr().out.partition("Commands:")[2]
    assert listing and "..." not in listing
