"""The command that makes a session without a bedside."""

from pathlib import Path
from typing import Annotated

import typer

from runner.cli.afterwards import analyze_and_print
from runner.cli.options import SeedOption, SetOption, parse_settings, seed_or_random
from runner.cli.terminal import progress_bar


def simulate(
    paradigm: Annotated[
        str, typer.Argument(metavar="PARADIGM", help="A name, a .py file or a plan.")
    ],
    out: Annotated[Path, typer.Option(metavar="DIR", help="The session folder, new or empty.")],
    settings: SetOption = None,
    seed: SeedOption = None,
    effect: Annotated[
        float,
        typer.Option(
            metavar="X", min=0, max=100, help="How much the cortex responds; 0 is not at all."
        ),
    ] = 1.0,
    participant: Annotated[
        str, typer.Option(metavar="CODE", help="A cohort counts each code once.")
    ] = "SIM",
) -> None:
    """Simulate a session faster than real time, and analyse it."""
    from paradigms.blocks import blocks_for
    from runner.live.stage.block_check import check_blocks
    from runner.virtual.simulation import simulate_session
    from runner.virtual.training_rig import bedside_for

    seed = seed_or_random(seed)
    blocks = blocks_for(paradigm, parse_settings(settings), seed)
    check_blocks(blocks)
    bedside = bedside_for(blocks, seed, effect)
    with progress_bar() as progress:
        simulate_session(
            out,
            blocks,
            seed,
            bedside,
            participant,
            progress=lambda done: progress("Simulating", done),
        )
    analyze_and_print(out)
