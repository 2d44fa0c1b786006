"""From a paradigm or a plan, its settings and a seed to the blocks that a session stores."""

from __future__ import annotations

import inspect
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from paradigms.catalog import Found, find_paradigm
from paradigms.order import noting_orders, with_draws
from paradigms.plan import Step, is_plan, read_plan
from paradigms.plugin_calls import draw_trials, run_settings, settings_for
from paradigms.settings import Settings
from sessions.errors import InputError
from sessions.trials import (
    Blank,
    Block,
    Cue,
    Feedback,
    ScrollingText,
    Trial,
    feedback_cue,
    time_to_respond_s,
)

if TYPE_CHECKING:
    from numpy.random import Generator

MAX_TRIALS = 50_000
_BEFORE_FEEDBACK_S, _FEEDBACK_S, _AFTER_FEEDBACK_S = 2.0, 0.6, 0.8
_SHORTEST_WAIT_S = 0.05


def blocks_for(paradigm_or_plan: str, values: Mapping[str, object], seed: int) -> tuple[Block, ...]:
    """Of a paradigm's name, a `.py` file or a `.toml` plan. `values` outrank a plan's settings."""
    if is_plan(paradigm_or_plan):
        return _session(read_plan(Path(paradigm_or_plan), values), seed)
    return make_blocks(find_paradigm(paradigm_or_plan), values, seed)


def make_blocks(found: Found, values: Mapping[str, object], seed: int) -> tuple[Block, ...]:
    """The practice if there is one, then each run, cut at its breaks."""
    return _session([Step(found, settings_for(found, values), runs=1)], seed)


def _session(steps: Sequence[Step], seed: int) -> tuple[Block, ...]:
    import numpy as np

    rng = np.random.default_rng(seed)
    # The practice has a generator of its own, so that adding one leaves the runs as they were.
    practice_rng = rng.spawn(1)[0]
    blocks: list[Block] = []
    runs_done: Counter[str] = Counter()
    trial_count = 0
    for step in steps:
        name = step.found.paradigm.name
        runs = run_settings(step.found, step.settings) * step.runs
        stored = Block(
            paradigm=name,
            source=step.found.source,
            source_sha256=step.found.source_sha256,
            settings=step.settings.model_dump(mode="json"),
            trials=(),
        )
        for index, settings in enumerate(runs):
            runs_done[name] += 1
            run = stored.model_copy(update={"run": runs_done[name]})
            with noting_orders() as orders:
                trials = with_draws(draw_trials(step.found, settings, rng), orders)
            trials = _with_feedback(name, trials, settings)
            if (trial_count := trial_count + len(trials)) > MAX_TRIALS:
                raise InputError(
                    f"{name}: that is over {MAX_TRIALS:,} trials. Lower repeats or runs."
                )
            # A run with new instructions is a new task for the patient, and gets its own practice.
            if settings.practice_trials and all(
                settings.instructions != earlier.instructions for earlier in runs[:index]
            ):
                blocks.append(_practice(run, step.found, settings, practice_rng))
            blocks += _between_breaks(run, trials, settings)
    return tuple(blocks)


def _with_feedback(name: str, trials: tuple[Trial, ...], settings: Settings) -> tuple[Trial, ...]:
    """A paradigm that declares `feedback` itself also places the cue itself."""
    own_classes = [cls for cls in type(settings).__mro__ if cls is not Settings]
    is_own = any("feedback" in inspect.get_annotations(cls) for cls in own_classes)
    adds = settings.feedback and not is_own
    scrolls = any(isinstance(trial.cues[trial.main], ScrollingText) for trial in trials)
    if scrolls and (adds or settings.stop_when_sure):
        raise InputError(
            f"The settings of {name}: {'feedback' if adds else 'stop_when_sure'}: scrolling text "
            "is not decoded live. Leave this setting out."
        )
    if not adds:
        return trials
    # The blank keeps the feedback out of the baseline that analyses take before the next cue.
    added: tuple[Cue, ...] = Feedback(duration_s=_FEEDBACK_S), Blank(duration_s=_AFTER_FEEDBACK_S)
    if (lacking_s := _BEFORE_FEEDBACK_S - min(map(time_to_respond_s, trials))) > _SHORTEST_WAIT_S:
        added = Blank(duration_s=lacking_s), *added
    return tuple(
        trial if feedback_cue(trial) else trial.model_copy(update={"cues": trial.cues + added})
        for trial in trials
    )


def _practice(run: Block, found: Found, settings: Settings, rng: Generator) -> Block:
    trials: tuple[Trial, ...] = ()
    while len(trials) < settings.practice_trials:
        trials += draw_trials(found, settings, rng)
    return run.model_copy(
        update={
            "practice": True,
            "instructions": _shown(settings.practice_text, settings.instructions),
            "trials": trials[: settings.practice_trials],
        }
    )


def _between_breaks(run: Block, trials: tuple[Trial, ...], settings: Settings) -> Iterator[Block]:
    size = settings.break_every or len(trials)
    for start in range(0, len(trials), size):
        instructions = _shown(settings.break_text if start else settings.instructions)
        yield run.model_copy(
            update={"instructions": instructions, "trials": trials[start : start + size]}
        )


def _shown(*paragraphs: str) -> str:
    # A line break is hard to type in `--set`, so a written \n is one too.
    return "\n\n".join(filter(None, paragraphs)).replace("\\n", "\n")
