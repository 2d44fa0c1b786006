"""Commands that run a session in real time."""

from __future__ import annotations

import contextlib
import signal
import uuid
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from runner.cli.afterwards import analyze_and_print
from runner.cli.options import (
    HeadlessOption,
    OutOption,
    SeedOption,
    SetOption,
    parse_settings,
    seed_or_random,
)
from runner.cli.terminal import complain, minutes, progress_bar, warn
from sessions.errors import InputError

if TYPE_CHECKING:
    from devices.rig import Rig
    from sessions.events import Ended
    from sessions.trials import Block

_DEMO_SEED = 1


def demo(
    paradigm: Annotated[str, typer.Option(metavar="NAME")] = "isolated-phonemes",
    out: OutOption = None,
    headless: HeadlessOption = False,
) -> None:
    """Run a short session on the virtual bedside, and open its report."""
    import webbrowser

    from devices.lsl_confinement import confine_lsl
    from devices.virtual.settings import BedsideSettings
    from paradigms.blocks import make_blocks
    from paradigms.catalog import find_paradigm
    from runner.virtual_bedside import virtual_bedside
    from runner.virtual_screen import has_screen, virtual_screen

    found = find_paradigm(paradigm)
    blocks = make_blocks(found, found.paradigm.demo, _DEMO_SEED)
    folder = _session_folder(out, "DEMO")
    headless = headless or not has_screen()
    confine_lsl()
    markers = _marker_source_id()
    with contextlib.ExitStack() as running:
        framebuffer = running.enter_context(virtual_screen()).framebuffer if headless else None
        settings = BedsideSettings(seed=_DEMO_SEED)
        bedside = running.enter_context(virtual_bedside(settings, markers, framebuffer))
        ended = _record(folder, bedside.rig, "DEMO", blocks, _DEMO_SEED, markers, attended=False)
    report = _finish(folder, ended)
    if not headless:
        webbrowser.open(report.resolve().as_uri())


def run(
    paradigm: Annotated[str, typer.Argument(metavar="PARADIGM", help="A name or a .py file.")],
    rig: Annotated[Path, typer.Option(metavar="FILE", help="The rig file.")],
    participant: Annotated[str, typer.Option(metavar="CODE", help="A code, never a name.")],
    settings: SetOption = None,
    seed: SeedOption = None,
    out: OutOption = None,
    headless: HeadlessOption = False,
    yes: Annotated[bool, typer.Option("--yes", help="Accept warnings, and start at once.")] = False,
) -> None:
    """Run a session on a rig, and analyse it."""
    from devices.rig import load_rig
    from paradigms.blocks import make_blocks
    from paradigms.catalog import find_paradigm
    from runner.virtual_screen import has_screen, virtual_screen

    loaded = load_rig(rig)
    seed = seed_or_random(seed)
    blocks = make_blocks(find_paradigm(paradigm), parse_settings(settings), seed)
    folder = _session_folder(out, participant)
    if not headless and not has_screen():
        raise InputError("There is no screen for the cues. Use a desktop, or add --headless.")
    with virtual_screen() if headless else contextlib.nullcontext():
        attended = not (headless or yes)
        ended = _record(folder, loaded, participant, blocks, seed, _marker_source_id(), attended)
    _finish(folder, ended)


def _marker_source_id() -> str:
    return f"speechrig-{uuid.uuid4().hex[:12]}"


def _session_folder(out: Path | None, participant: str) -> Path:
    from sessions.folder import check_name, check_unused, default_root

    check_name(participant, "participant code")
    folder = out or default_root() / participant / f"{datetime.now():%Y-%m-%d_%H%M%S}"
    check_unused(folder)
    return folder


def _record(
    folder: Path,
    rig: Rig,
    participant: str,
    blocks: tuple[Block, ...],
    seed: int,
    marker_source_id: str,
    attended: bool,
) -> Ended:
    from runner.engine.session_run import SessionRun, Status
    from sessions.manifest import Manifest

    manifest = Manifest(
        participant=participant,
        seed=seed,
        line_frequency=rig.line_frequency,
        rig=rig.as_json(),
        blocks=blocks,
    )
    trials = sum(len(block.trials) for block in blocks)
    print(f"{trials} trials, about {minutes(sum(block.duration_s for block in blocks))}.")
    print(f"Session: {folder.resolve()}", flush=True)
    with progress_bar() as progress:

        def show(status: Status) -> None:
            activity = " ".join(f"ALARM: {text}" for text in status.alarms) or status.activity
            progress(activity, status.trials_done / status.trials)

        session = SessionRun(folder, rig, manifest, marker_source_id, attended, show)
        previous = {
            number: signal.signal(number, lambda *_: session.commands.put("stop"))
            for number in (signal.SIGINT, signal.SIGTERM)
        }
        try:
            return session.run()
        finally:
            for number, handler in previous.items():
                signal.signal(number, handler)


def _finish(folder: Path, ended: Ended) -> Path:
    if ended.status == "aborted":
        warn(ended.reason)
    elif ended.status == "interrupted":
        complain(f"{ended.reason} What was recorded is kept.")
    report = analyze_and_print(folder)
    if ended.status == "interrupted":
        raise typer.Exit(1)
    return report
