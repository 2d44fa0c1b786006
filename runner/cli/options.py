"""Arguments and options that several commands share."""

import contextlib
import secrets
from pathlib import Path
from typing import Annotated

import typer

from sessions.errors import InputError

SessionArgument = Annotated[Path, typer.Argument(metavar="SESSION", help="A session folder.")]
OutOption = Annotated[
    Path | None,
    typer.Option(
        metavar="DIR", help="The session folder, new or empty. By default, in ~/speechrig-sessions."
    ),
]
SetOption = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Change a setting. May be repeated."),
]
SeedOption = Annotated[
    int | None,
    typer.Option(metavar="N", min=0, help="The same seed gives the same order of trials."),
]
RigOption = Annotated[Path, typer.Option(metavar="FILE", help="The rig file.")]
MontageOption = Annotated[
    Path | None, typer.Option(metavar="FILE", help="A table of the participant's contacts.")
]
HeadlessOption = Annotated[bool, typer.Option("--headless", help="Start a virtual screen.")]


def parse_settings(pairs: list[str] | None) -> dict[str, object]:
    """Values stay text, as the setting's own type decides what `no` or `1` means."""
    values: dict[str, object] = {}
    for pair in pairs or []:
        key, equals, value = pair.partition("=")
        if not equals or not key.strip():
            raise InputError(f"--set {pair}: write it as KEY=VALUE, such as --set repeats=10.")
        values[key.strip()] = value.strip()
    return values


def seed_or_random(seed: int | None) -> int:
    return secrets.randbelow(1_000_000) if seed is None else seed


def screen_for_cues(headless: bool) -> contextlib.AbstractContextManager[object]:
    from runner.live.screen import has_screen, unseen_screen

    if not headless and not has_screen():
        raise InputError("There is no screen for the cues. Use a desktop, or add --headless.")
    return unseen_screen() if headless else contextlib.nullcontext()
