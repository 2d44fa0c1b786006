"""The command line. Commands import what they need when they run, so that `--help` is quick."""

import importlib
import io
import pkgutil
import sys

import typer

from runner.cli import afterwards, live, offline
from runner.cli.terminal import complain
from sessions.errors import InputError, RigError

app = typer.Typer(
    name="speechrig",
    help="Speech experiments at the bedside: cues, recording, alignment, decoding and report.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
for command in (
    live.demo,
    live.run,
    live.resume,
    offline.simulate,
    afterwards.analyze,
    afterwards.verify,
):
    app.command()(command)
for module in pkgutil.iter_modules(__path__):
    if register := getattr(importlib.import_module(f"{__name__}.{module.name}"), "register", None):
        register(app)


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # not every terminal has IPA or kana
            stream.reconfigure(errors="backslashreplace")
    try:
        app()
    except InputError as error:
        complain(str(error))
        sys.exit(2)
    except (RigError, OSError) as error:
        complain(str(error))
        sys.exit(1)
