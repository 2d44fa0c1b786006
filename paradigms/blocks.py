"""From a paradigm or a plan, its settings and a seed to the blocks that a session stores."""

from __future__ import annotations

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
from sessions.trials import Block, Trial

if TYPE_CHECKING:
    from numpy.random import Generator

MAX_TRIALS = 50_000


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
