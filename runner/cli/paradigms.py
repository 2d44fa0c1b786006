"""`speechrig paradigms`: tools for those who choose and write paradigms."""

from pathlib import Path
from typing import Annotated

import typer

from runner.cli.options import SetOption, parse_settings
from runner.cli.terminal import complain, minutes, progress_bar, warn
from sessions.errors import InputError

_Paradigm = Annotated[str, typer.Argument(metavar="NAME|FILE", help="A name or a .py file.")]
_ParadigmOrPlan = Annotated[
    str, typer.Argument(metavar="NAME|FILE", help="A name, a .py file or a .toml plan.")
]
_Seed = Annotated[int, typer.Option(metavar="N", min=0, help="Decides the order of the trials.")]


def commands() -> typer.Typer:
    group = typer.Typer(
        help="List, inspect, start, check and preview paradigms.",
        no_args_is_help=True,
        rich_markup_mode=None,
    )
    group.command("list")(list_installed)
    for command in (show, new, check, preview):
        group.command()(command)
    return group


def list_installed() -> None:
    """List the installed paradigms, and name any that does not load."""
    from paradigms.catalog import find_paradigm, paradigm_names

    names = paradigm_names()
    width = max(map(len, names), default=0)
    for name in names:
        try:
            print(f"{name:<{width}}  {find_paradigm(name).paradigm.title}")
        except InputError as error:
            print(f"{name:<{width}}  (broken)")
            warn(str(error))


def show(paradigm: _ParadigmOrPlan, settings: SetOption = None, seed: _Seed = 0) -> None:
    """Show the settings, blocks and duration of a paradigm or plan."""
    from paradigms.blocks import blocks_for
    from paradigms.catalog import find_paradigm
    from paradigms.plan import is_plan
    from runner.authoring.description import block_name, describe_settings

    values = parse_settings(settings)
    if not is_plan(paradigm):
        print(describe_settings(find_paradigm(paradigm), values), end="\n\n")
    blocks = blocks_for(paradigm, values, seed)
    for index, block in enumerate(blocks):
        name = block_name(blocks, index)
        print(f"{index + 1}. {name}: {len(block.trials)} trials, {minutes(block.duration_s)}")
    duration = minutes(sum(block.duration_s for block in blocks))
    print(f"In all: {sum(len(b.trials) for b in blocks)} trials, {duration}, without the pauses.")


def new(name: Annotated[str, typer.Argument(metavar="NAME", help="Such as my-task.")]) -> None:
    """Write a working paradigm into this folder, to start from."""
    from runner.authoring.new_file import write_paradigm

    path = write_paradigm(name)
    print(f"Wrote {path}\nEdit it, then try: speechrig paradigms check {path}")


def check(paradigm: _Paradigm, settings: SetOption = None) -> None:
    """Check that a paradigm is ready for a patient.

    It checks the settings, order, labels, timing and fonts, and simulates a short run.
    """
    from runner.authoring.conformance import check_paradigm

    failures = 0
    with progress_bar() as progress:
        for finding in check_paradigm(paradigm, parse_settings(settings), progress):
            print(f"{finding.level:<8}{finding.subject}: {finding.message}", flush=True)
            failures += finding.level == "FAIL"
    if failures:
        complain(f"{paradigm} is not ready for a patient. Correct what is marked FAIL.")
        raise typer.Exit(1)
    print(f"{paradigm} passes.")


def preview(
    paradigm: _ParadigmOrPlan,
    settings: SetOption = None,
    seed: _Seed = 0,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="By default, NAME-preview.png here.")
    ] = None,
) -> None:
    """Draw the screens that the patient will see, with a timeline."""
    from paradigms.blocks import blocks_for
    from runner.authoring.storyboard import draw_storyboard

    blocks = blocks_for(paradigm, parse_settings(settings), seed)
    path = out or Path(f"{Path(paradigm).stem}-preview.png")
    draw_storyboard(blocks, path)
    print(f"Preview: {path.resolve()}")
