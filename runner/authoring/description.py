"""A paradigm and its blocks, in words."""

import json
import textwrap
from collections.abc import Mapping, Sequence
from typing import Literal, get_args, get_origin

from pydantic.fields import FieldInfo

from paradigms.catalog import Found
from paradigms.plugin_calls import settings_for
from paradigms.settings import CuedSettings
from paradigms.words import Word
from sessions.trials import Block

_KINDS = {int: "whole number", float: "number", bool: "true or false", str: "text"}
_LIMITS = {"gt": "above", "ge": "from", "lt": "below", "le": "up to"}
_WORDS_SHOWN = 10


def describe_settings(found: Found, values: Mapping[str, object]) -> str:
    paradigm, settings = found.paradigm, settings_for(found, values)
    fields = type(settings).model_fields
    # The task's settings come first, then those that only a base class for the analysis declares.
    own = {*CuedSettings.model_fields, *vars(type(settings)).get("__annotations__", ())}
    lines = [
        f"{paradigm.name}: {paradigm.title}",
        f"Headline analysis: {paradigm.headline}",
        "",
        "Settings, each changed with --set KEY=VALUE:",
    ]
    for name in sorted(fields, key=lambda name: name not in own):
        lines.append(f"  {name} = {_shown(getattr(settings, name))}{_allowed(fields[name])}")
        lines += textwrap.wrap(
            fields[name].description or "", 96, initial_indent=" " * 6, subsequent_indent=" " * 6
        )
    return "\n".join(lines)


def block_name(blocks: Sequence[Block], index: int) -> str:
    block = blocks[index]
    if block.practice:
        return f"{block.paradigm}, practice"
    goes_on = any(
        (earlier.paradigm, earlier.run, earlier.practice) == (block.paradigm, block.run, False)
        for earlier in blocks[:index]
    )
    covert = all(trial.response == "covert" for trial in block.trials)
    return f"{block.paradigm}, run {block.run}{', covert' * covert}{', after a break' * goes_on}"


def _shown(value: object) -> str:
    if isinstance(value, tuple) and all(isinstance(word, Word) for word in value):
        more = f" ... ({len(value)} in all)" if len(value) > _WORDS_SHOWN else ""
        return " ".join(word.text for word in value[:_WORDS_SHOWN]) + more or "(none)"
    return json.dumps(value, ensure_ascii=False, default=str)


def _allowed(field: FieldInfo) -> str:
    if get_origin(field.annotation) is Literal:
        return f"  ({' | '.join(map(str, get_args(field.annotation)))})"
    limits = [
        f"{wording} {getattr(rule, key)}"
        for key, wording in _LIMITS.items()
        for rule in field.metadata
        if getattr(rule, key, None) is not None
    ]
    kinds = [wording for kind, wording in _KINDS.items() if field.annotation is kind]
    return f"  ({' '.join(kinds + limits)})" if kinds else ""
