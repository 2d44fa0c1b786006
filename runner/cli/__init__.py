"""The command line. Commands import what they need when they run, so that `--help` is quick."""

import io
import sys

import typer

from runner.cli import afterwards, live, outside_files, paradigms, rig, simulate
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
    live.console,
    live.run,
    live.resume,
    rig.devices,
    rig.check,
    rig.calibrate,
    simulate.simulate,
    outside_files.attach,
    outside_files.import_,
    outside_files.annotate,
    afterwards.analyze,
    afterwards.verify,
    afterwards.export,
    afterwards.cohort,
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
