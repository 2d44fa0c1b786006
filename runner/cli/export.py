"""The command that writes a session in a standard format."""

from pathlib import Path
from typing import Annotated, Literal

import typer

from runner.cli.options import SessionArgument
from runner.cli.terminal import progress_bar, warn

# Further back than this, MNE cannot save the date.
_MOST_DAYS_BACK = 44_000


def export(
    session: SessionArgument,
    standard: Annotated[
        Literal["bids", "nwb"], typer.Option("--format", case_sensitive=False, help="The standard.")
    ],
    out: Annotated[
        Path,
        typer.Option(metavar="PATH", help="A BIDS dataset, new or to add to, or a new .nwb file."),
    ],
    audio: Annotated[
        bool, typer.Option("--audio", help="Include the voice, which identifies.")
    ] = False,
    days_back: Annotated[
        int,
        typer.Option(metavar="N", min=0, max=_MOST_DAYS_BACK, help="Shift dates back by N days."),
    ] = 0,
    age: Annotated[
        int | None, typer.Option(metavar="YEARS", min=0, max=125, help="The participant's age.")
    ] = None,
    sex: Annotated[
        Literal["female", "male", "other"] | None,
        typer.Option(case_sensitive=False, help="The participant's sex."),
    ] = None,
) -> None:
    """Write a session as iEEG-BIDS or NWB. It is analysed first, if that is due."""
    from runner.exporting.export import export_session
    from runner.exporting.gathering import Choices

    choices = Choices(audio=audio, days_back=days_back, age_years=age, sex=sex)
    with progress_bar() as progress:
        made, warnings = export_session(session, standard, out, choices, progress)
    for warning in warnings:
        warn(warning)
    print(f"Exported: {made.resolve()}")
