"""The command that opens the operator's console."""

from pathlib import Path
from typing import Annotated

import typer


def console(
    rig: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="The rig file. Without it, the virtual bedside."),
    ] = None,
    port: Annotated[
        int, typer.Option(metavar="N", min=0, max=65535, help="By default, any free port.")
    ] = 0,
) -> None:
    """Open the operator's console in a browser.

    Set up, check, run, review and copy sessions there.
    """
    from runner.console.server import serve

    serve(rig, port)
