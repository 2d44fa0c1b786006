"""Checks the computer's own part: its screen, fonts and sound, and that it stays awake."""

import contextlib
from collections.abc import Iterator, Sequence

from calibration.checks.finding import Finding
from runner.stage.block_check import block_problems
from runner.stage.fonts import choose_fonts
from runner.stage.speaker import speaker_problem
from runner.virtual.screen import on_virtual_screen
from sessions.errors import InputError
from sessions.events import DisplayOpened
from sessions.trials import Block, Sound

_SLOWEST_REFRESH_HZ = 49.0
_BUILT_IN_SCRIPTS = "a aː あ ア"


def check_screen(display: DisplayOpened) -> Finding:
    size = "{} x {} pixels".format(*display.size_px)
    if on_virtual_screen():
        return Finding.of("Screen", "pass", f"A virtual one of {size}, which no patient sees.")
    if not display.vsync:
        return Finding.of(
            "Screen",
            "warning",
            "Its refresh rate cannot be measured, so cues may be a frame off. Turn on vertical",
            "sync in the graphics driver, and do not mirror the screen or use a remote desktop.",
        )
    found = f"{size}, at a measured refresh rate of {display.refresh_hz:.1f} Hz."
    if display.refresh_hz < _SLOWEST_REFRESH_HZ:
        return Finding.of("Screen", "warning", found, "Set it to 60 Hz or more.")
    return Finding.of("Screen", "pass", found)


def check_cues(blocks: Sequence[Block]) -> Iterator[Finding]:
    """With no blocks, the scripts of the built-in paradigms stand in for theirs."""
    if problems := block_problems(blocks):
        yield Finding.of("Fonts and files", "error", *problems[:3])
    elif blocks:
        yield Finding.of("Fonts and files", "pass", "Every cue can be shown.")
    else:
        yield _check_scripts()
    cues = (cue for block in blocks for trial in block.trials for cue in trial.cues)
    if any(isinstance(cue, Sound) for cue in cues):
        if problem := speaker_problem():
            yield Finding.of("Sound output", "warning" if on_virtual_screen() else "error", problem)
        else:
            yield Finding.of("Sound output", "pass", "It opens. Its volume is not checked.")


def _check_scripts() -> Finding:
    try:
        choose_fonts(_BUILT_IN_SCRIPTS)
    except InputError as error:
        return Finding.of("Fonts", "warning", str(error))
    return Finding.of("Fonts", "pass", "Latin letters, IPA and kana can be shown.")


@contextlib.contextmanager
def kept_awake() -> Iterator[bool]:
    """Holds off sleep and the screen saver, and yields whether it could."""
    import wakepy

    with wakepy.keep.presenting(on_fail="pass") as mode:
        yield bool(mode.active)


def check_sleep() -> Finding:
    with kept_awake() as is_awake:
        if is_awake:
            return Finding.of("Sleep", "pass", "The computer will be kept awake.")
    return Finding.of(
        "Sleep",
        "warning",
        "This computer cannot be kept awake from here. Turn off sleep and the screen saver in its",
        "settings, and plug in its charger.",
    )
