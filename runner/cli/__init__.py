"""The command line. Commands import what they need when they run, so that `--help` is quick."""

import io
import sys

import typer

from runner.cli import (
    afterwards,
    annotate,
    cohort,
    console,
    export,
    live,
    offline,
    outside_files,
    paradigms,
    rig,
)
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
    console.console,
    live.run,
    live.resume,
    rig.devices,
    rig.check,
    rig.calibrate,
    offline.simulate,
    outside_files.attach,
    outside_files.import_,
    annotate.annotate,
    afterwards.analyze,
    afterwards.verify,
    export.export,
    cohort.cohort,
):
    app.command(command.__name__.rstrip("_"))(command)
app.add_typer(paradigms.commands(), name="paradigms")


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
