"""Commands that run a session in real time."""

from __future__ import annotations

import contextlib
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from runner.cli.afterwards import analyze_and_print
from runner.cli.options import (
    HeadlessOption,
    MontageOption,
    OutOption,
    RigOption,
    SeedOption,
    SessionArgument,
    SetOption,
    parse_settings,
    screen_for_cues,
    seed_or_random,
)
from runner.cli.terminal import complain, minutes, warn

if TYPE_CHECKING:
    from sessions.events import Ended
    from sessions.trials import Block


_DEMO_SEED = 1


def demo(
    paradigm: Annotated[
        str, typer.Option(metavar="NAME", help="A name or a .py file.")
    ] = "isolated-phonemes",
    out: OutOption = None,
    headless: HeadlessOption = False,
) -> None:
    """Run a short session on the virtual bedside.

    Its report opens at the end.
    """
    import webbrowser

    from paradigms.blocks import make_blocks
    from paradigms.catalog import find_paradigm
    from runner.cli.operator import terminal_operator
    from runner.live.engine.conduct import start_session
    from runner.live.screen import has_screen
    from runner.virtual.training_rig import bedside_for, training_rig

    found = find_paradigm(paradigm)
    blocks = make_blocks(found, found.paradigm.demo, _DEMO_SEED)
    folder = _announce(out, "DEMO", blocks)
    headless = headless or not has_screen()
    with (
        terminal_operator(attended=False, accepts_warnings=True) as operator,
        training_rig(bedside_for(blocks, _DEMO_SEED), headless) as rig,
    ):
        ended = start_session(folder, rig, operator, "DEMO", blocks, _DEMO_SEED, simulated=True)
    report = _finish(folder, ended)
    if not headless:
        webbrowser.open(report.resolve().as_uri())


def run(
    paradigm: Annotated[
        str, typer.Argument(metavar="PARADIGM|PLAN.toml", help="A name, a .py file or a plan.")
    ],
    rig: RigOption,
    participant: Annotated[str, typer.Option(metavar="CODE", help="A code, never a name.")],
    settings: SetOption = None,
    seed: SeedOption = None,
    montage: MontageOption = None,
    out: OutOption = None,
    headless: HeadlessOption = False,
    yes: Annotated[bool, typer.Option("--yes", help="Accept the preflight's warnings.")] = False,
) -> None:
    """Check the rig, run a session on it, and analyse it."""
    from devices.rig import load_rig
    from paradigms.blocks import blocks_for
    from runner.cli.operator import terminal_operator
    from runner.live.engine.conduct import start_session
    from sessions.user_files.montage import read_montage

    loaded = load_rig(rig)
    contacts = read_montage(montage) if montage else ()
    seed = seed_or_random(seed)
    blocks = blocks_for(paradigm, parse_settings(settings), seed)
    folder = _announce(out, participant, blocks)
    with terminal_operator(not headless, yes) as operator, screen_for_cues(headless):
        ended = start_session(folder, loaded, operator, participant, blocks, seed, contacts)
    _finish(folder, ended)


def resume(
    session: SessionArgument,
    rig: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Only if a port or stream has moved.")
    ] = None,
) -> None:
    """Go on with a stopped or interrupted session.

    It starts at the next trial, and accepts the preflight's warnings.
    """
    from devices.rig import load_rig
    from runner.cli.operator import terminal_operator
    from runner.live.engine.conduct import check_resumable, resume_session
    from runner.virtual.training_rig import stored_rig, was_headless
    from sessions.session import open_session

    opened = open_session(session)
    agenda = check_resumable(opened)
    print(f"{agenda.trials_left} trials left, about {minutes(agenda.time_left_s)}.", flush=True)
    headless = was_headless(opened)
    with contextlib.ExitStack() as running:
        attended = not (headless or opened.manifest.simulated)
        operator = running.enter_context(terminal_operator(attended, accepts_warnings=True))
        loaded = running.enter_context(stored_rig(opened, load_rig(rig) if rig else None))
        ended = resume_session(session, loaded, operator)
    _finish(session, ended)


def _announce(out: Path | None, participant: str, blocks: Sequence[Block]) -> Path:
    """The session's folder, once all that can be checked without the rig has been."""
    from runner.live.stage.block_check import check_blocks
    from sessions.folder import check_name, check_unused, new_session_path

    check_name(participant, "participant code")
    folder = out or new_session_path(participant)
    check_unused(folder)
    check_blocks(blocks)
    trials = sum(len(block.trials) for block in blocks)
    print(f"{trials} trials, about {minutes(sum(block.duration_s for block in blocks))}.")
    print(f"Session: {folder.resolve()}", flush=True)
    return folder


def _finish(folder: Path, ended: Ended) -> Path:
    go_on = f'To go on, run: speechrig resume "{folder}"'
    with contextlib.suppress(OSError):  # the report is made even if the terminal has gone
        if ended.status == "aborted":
            warn(f"{ended.reason} {go_on}")
        elif ended.status == "interrupted":
            complain(f"{ended.reason} What was recorded is kept. {go_on}")
    report = analyze_and_print(folder)
    if ended.status == "interrupted":
        raise typer.Exit(1)
    return report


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
