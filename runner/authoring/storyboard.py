"""A picture of what the patient will see: the first screens in order, and a timeline."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure
from matplotlib.patches import Patch
from PIL import Image

from runner.authoring.description import block_name
from runner.live.stage.block_check import check_blocks
from runner.live.stage.preview import cue_picture, message_picture
from sessions.errors import InputError
from sessions.trials import Block, Cue, ScrollingText, Sound

_FORMATS = (".png", ".pdf", ".svg", ".jpg", ".jpeg")
_COLUMNS = 4
_CUES_SHOWN = 7
_MOST_TASKS = 6
_SCREEN_PX = (640, 360)
_ROW_INCHES = 2.1
_TIMELINE_INCHES = 1.1
_MAIN_COLOUR = "#d55e00"
_CUE_COLOURS = {
    "text": "#56b4e9",
    "scrolling-text": "#56b4e9",
    "feedback": "#cc79a7",
    "image": "#009e73",
    "sound": "#e69f00",
    "fixation": "#999999",
    "blank": "#e5e5e5",
}
_BLOCK_COLOURS = ("#56b4e9", "#009e73", "#e69f00", "#cc79a7", "#f0e442", "#0072b2")

_Shown = tuple[int, float, Cue, bool]
"""A cue's trial number and start, the cue, and whether it is its trial's main one."""


def draw_storyboard(blocks: Sequence[Block], path: Path) -> None:
    if path.suffix.lower() not in _FORMATS:
        raise InputError(f"{path} is not a picture's name. End it with .png, .pdf or .svg.")
    check_blocks(blocks)
    tasks = _distinct_tasks(blocks)
    heights = [2 * _ROW_INCHES + _TIMELINE_INCHES + 0.4] * len(tasks) + [1.7]
    figure = Figure(figsize=(12, sum(heights)), dpi=110, layout="constrained")
    *panels, last = figure.subfigures(len(heights), squeeze=False, height_ratios=heights)[:, 0]
    for panel, index in zip(panels, tasks, strict=True):
        panel.suptitle(block_name(blocks, index), fontweight="bold")
        _draw_task(panel, blocks[index])
    _draw_session(last.subplots(), blocks)
    try:
        figure.savefig(path)
    except OSError as error:
        raise InputError(f"{path} cannot be written ({error.strerror}). Check --out.") from None


def _distinct_tasks(blocks: Sequence[Block]) -> list[int]:
    """The first block of each paradigm, and of each run that has other instructions."""
    runs: dict[tuple[str, int], int] = {}
    for index, block in enumerate(blocks):
        if not block.practice:
            runs.setdefault((block.paradigm, block.run), index)
    tasks: dict[tuple[str, str], int] = {}
    for index in runs.values():
        tasks.setdefault((blocks[index].paradigm, blocks[index].instructions), index)
    return list(tasks.values())[:_MOST_TASKS]


def _cues(block: Block) -> Iterator[_Shown]:
    start_s = 0.0
    for number, trial in enumerate(block.trials[:_CUES_SHOWN], 1):
        for index, cue in enumerate(trial.cues):
            yield number, start_s, cue, index == trial.main
            start_s += cue.duration_s


def _draw_task(panel: SubFigure, block: Block) -> None:
    grid = panel.add_gridspec(3, _COLUMNS, height_ratios=(_ROW_INCHES, _ROW_INCHES, 0.45))
    cues = list(_cues(block))[:_CUES_SHOWN]
    instructions = message_picture(block.instructions, _SCREEN_PX)
    _draw_screen(panel.add_subplot(grid[0]), instructions, "Instructions", main=False)
    for place, (number, _, cue, main) in enumerate(cues, 1):
        kind = f"sound {cue.file.name}" if isinstance(cue, Sound) else cue.kind
        caption = f"{place}. Trial {number}: {kind}, {cue.duration_s:.2f} s"
        _draw_screen(panel.add_subplot(grid[place]), cue_picture(cue, _SCREEN_PX), caption, main)
    _draw_timeline(panel.add_subplot(grid[2, :]), cues)


def _draw_screen(axes: Axes, picture: Image.Image, caption: str, main: bool) -> None:
    axes.imshow(np.asarray(picture.convert("RGB")))
    axes.set_title(caption, fontsize=9, parse_math=False)
    axes.set(xticks=[], yticks=[])
    axes.spines[:].set(color=_MAIN_COLOUR, linewidth=3, visible=main)


def _draw_timeline(axes: Axes, cues: Sequence[_Shown]) -> None:
    for place, (_, start_s, cue, main) in enumerate(cues, 1):
        axes.barh(0, cue.duration_s, left=start_s, color=_CUE_COLOURS[cue.kind], edgecolor="white")
        axes.text(start_s + cue.duration_s / 2, 0, str(place), ha="center", va="center", size=9)
        if main:
            marks_s = cue.word_centres_s if isinstance(cue, ScrollingText) else [0.0]
            times_s = start_s + np.array(marks_s)
            axes.plot(times_s, np.full(len(times_s), 0.55), "v", color=_MAIN_COLOUR, clip_on=False)
    _time_axis(axes, "Seconds. Orange marks each cue that the patient responds to.")


def _draw_session(axes: Axes, blocks: Sequence[Block]) -> None:
    names = list(dict.fromkeys(block.paradigm for block in blocks))
    colours = {name: _BLOCK_COLOURS[n % len(_BLOCK_COLOURS)] for n, name in enumerate(names)}
    total_min = sum(block.duration_s for block in blocks) / 60
    start_min = 0.0
    for block in blocks:
        length_min = block.duration_s / 60
        colour, hatch = colours[block.paradigm], "///" if block.practice else None
        axes.barh(0, length_min, left=start_min, color=colour, hatch=hatch, edgecolor="white", lw=2)
        if length_min > total_min / 18 and not block.practice:
            text = f"run {block.run}\n{len(block.trials)} trials"
            axes.text(start_min + length_min / 2, 0, text, ha="center", va="center", size=8)
        start_min += length_min
    keys = [Patch(color=colour, label=name) for name, colour in colours.items()]
    if any(block.practice for block in blocks):
        keys.append(Patch(facecolor="grey", edgecolor="white", hatch="///", label="practice"))
    axes.legend(handles=keys, ncols=7, loc="lower right", bbox_to_anchor=(1, 1), frameon=False)
    axes.set_title(f"The session: {total_min:.1f} min", loc="left", fontweight="bold")
    _time_axis(axes, "Minutes, without the pauses between blocks")


def _time_axis(axes: Axes, label: str) -> None:
    axes.set(yticks=[], xlabel=label, ylim=(-0.45, 0.6))
    axes.margins(x=0)
    axes.spines[["left", "top", "right"]].set_visible(False)
