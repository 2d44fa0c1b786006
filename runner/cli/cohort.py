"""The command for a group of participants."""

from pathlib import Path
from typing import Annotated

import typer

from runner.cli.afterwards import print_findings
from runner.cli.terminal import progress_bar


def cohort(
    sessions: Annotated[list[Path], typer.Argument(metavar="SESSION...", help="Session folders.")],
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder for the group's report.")],
    scheduler: Annotated[
        str | None,
        typer.Option(
            metavar="ADDRESS", help="A Dask scheduler, in place of this computer's cores."
        ),
    ] = None,
    full: Annotated[
        bool,
        typer.Option("--full/--quick", help="Every analysis of the papers, or only the bedside's."),
    ] = True,
) -> None:
    """Write a report on a group of participants.

    Sessions whose analysis is not up to date are analysed first.
    """
    from runner.cohort.pipeline import analyze_cohort

    with progress_bar() as progress:
        findings = analyze_cohort(sessions, out, full, scheduler, progress)
    print_findings(findings)
