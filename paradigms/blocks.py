"""From a paradigm, its settings and a seed to the blocks that a session stores."""

from collections.abc import Mapping

import numpy as np

from paradigms.catalog import Found
from sessions.trials import Block
from sessions.validation import validate


def make_blocks(found: Found, values: Mapping[str, object], seed: int) -> tuple[Block, ...]:
    paradigm = found.paradigm
    settings = validate(paradigm.settings, dict(values), f"The settings of {paradigm.name}")
    block = Block(
        paradigm=paradigm.name,
        source=found.source,
        source_sha256=found.source_sha256,
        settings=settings.model_dump(mode="json"),
        instructions=settings.instructions,
        trials=tuple(paradigm.trials(settings, np.random.default_rng(seed))),
    )
    return (block,)
