"""Finds, before a session and with no screen, what the stage could not show or play."""

from collections.abc import Callable, Iterable
from functools import partial

from runner.live.stage.fonts import choose_fonts, printable, quoted, runs_right_to_left
from runner.live.stage.media import read_image, read_sound
from sessions.errors import InputError
from sessions.trials import Block, Cue, Feedback, Image, ScrollingText, Sound, Text, feedback_text

MOST_CHARACTERS_ON_SCREEN = 1500
"""More would have to be set too small to be read from a bed."""
_LISTED_PROBLEMS = 5
_ROUNDING_S = 0.001


def block_problems(blocks: Iterable[Block]) -> list[str]:
    """One sentence for each, with the place where it first occurs."""
    checks: dict[Cue | str, tuple[str, Callable[[], None]]] = {}
    for block in blocks:
        text = block.instructions
        checks.setdefault(text, (f"{block.paradigm}, instructions", partial(_check_text, text)))
        for number, trial in enumerate(block.trials, start=1):
            place = f"{block.paradigm}, trial {number} ({trial.label})"
            for cue in trial.cues:
                shown = feedback_text(cue, trial.label) if isinstance(cue, Feedback) else cue
                checks.setdefault(shown, (place, partial(_check_cue, shown)))
    places: dict[str, str] = {}
    for place, check in checks.values():
        try:
            check()
        except InputError as error:
            places.setdefault(str(error), place)
    return [f"{place}: {problem}" for problem, place in places.items()]


def check_blocks(blocks: Iterable[Block]) -> None:
    if problems := block_problems(blocks):
        unlisted = len(problems) - _LISTED_PROBLEMS
        more = [f"There are {unlisted} more."] if unlisted > 0 else []
        raise InputError("\n".join(problems[:_LISTED_PROBLEMS] + more))


def _check_cue(cue: Cue) -> None:
    match cue:
        case Text():
            if not printable(cue.text).strip():
                raise InputError(f"The text {quoted(cue.text)} shows nothing. Use a Blank cue.")
            _check_text(cue.text)
        case ScrollingText():
            choose_fonts(cue.text, monospaced=True)
            if runs_right_to_left(cue.text):
                raise InputError(
                    f"{quoted(cue.text)} is read from right to left, so it would scroll backwards. "
                    "Show it as Text cues."
                )
        case Image():
            read_image(cue.file)
        case Sound():
            samples, rate_hz = read_sound(cue.file)
            if (sound_s := len(samples) / rate_hz) > cue.duration_s + _ROUNDING_S:
                raise InputError(
                    f"The sound {cue.file} lasts {sound_s:.3f} s, and its cue only "
                    f"{cue.duration_s:g} s. Raise the cue's duration_s, or shorten the sound."
                )


def _check_text(text: str) -> None:
    if len(text) > MOST_CHARACTERS_ON_SCREEN:
        raise InputError(
            f"{quoted(text)} has {len(text)} characters, too many to read on one screen. "
            f"Use {MOST_CHARACTERS_ON_SCREEN} at most."
        )
    choose_fonts(text)
