"""Checks the computer's own part: its screen, fonts, sound and disk, and that it stays awake."""

import contextlib
import shutil
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

from calibration.checks.finding import Finding
from runner.live.recorder.messages import StreamHealth
from runner.live.screen import on_virtual_screen
from runner.live.stage.block_check import block_problems
from runner.live.stage.fonts import choose_fonts
from runner.live.stage.speaker import speaker_problem
from sessions.errors import InputError
from sessions.events import DisplayOpened
from sessions.trials import Block, Sound

_LOOK_S = 2.0
_BACKLOG_S = 2.0
# Breaks and pauses are recorded too.
SPARE_S = 300.0

_SLOWEST_REFRESH_HZ = 49.0
_BUILT_IN_SCRIPTS = "a aː あ ア"


class DiskWatch:
    def __init__(self, folder: Path, bytes_per_s: float) -> None:
        self._folder, self._bytes_per_s = folder, bytes_per_s
        self._looked_s = -_LOOK_S
        self._warnings: dict[str, str] = {}

    def warnings(
        self, now_s: float, time_left_s: float, health: Mapping[str, StreamHealth]
    ) -> dict[str, str]:
        """Messages by the name of the check."""
        if now_s < self._looked_s + _LOOK_S:
            return self._warnings
        self._looked_s, self._warnings = now_s, {}
        with contextlib.suppress(OSError):
            free_bytes = shutil.disk_usage(self._folder).free
            if free_bytes < self._bytes_per_s * (time_left_s + SPARE_S):
                self._warnings["Disk space"] = (
                    f"The disk has room for about {free_bytes / self._bytes_per_s / 60:.0f} more "
                    "minutes. Free some space now; recording goes on meanwhile."
                )
        backlog_s = max((stream.backlog_s for stream in health.values()), default=0.0)
        if backlog_s > _BACKLOG_S:
            self._warnings["Disk speed"] = (
                f"{backlog_s:.0f} s of samples are waiting for the disk. Close other programs."
            )
        return self._warnings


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
