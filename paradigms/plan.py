"""A plan: the TOML file that lists the blocks of one session."""

from collections.abc import Mapping
from dataclasses import dataclass
from difflib import get_close_matches
from pathlib import Path
from typing import Any

from pydantic import BaseModel, ConfigDict, Field, model_validator

from paradigms.catalog import Found, find_paradigm
from paradigms.plugin_calls import settings_for
from paradigms.settings import Settings
from sessions.errors import InputError
from sessions.user_files.text import read_toml
from sessions.user_files.validation import suggest, validate

MAX_BLOCKS = 100


@dataclass(frozen=True)
class Step:
    found: Found
    settings: Settings
    runs: int


class _Entry(BaseModel):
    model_config = ConfigDict(extra="forbid", defer_build=True)

    paradigm: str = Field(examples=['"cvc-words"'])
    runs: int = Field(default=1, ge=1, le=100, strict=True)
    settings: dict[str, Any] = Field(default_factory=dict)

    @model_validator(mode="before")
    @classmethod
    def _has_no_stray_setting(cls, data: object) -> object:
        for key in data if isinstance(data, dict) else ():
            if not get_close_matches(key.lower(), cls.model_fields):
                raise ValueError(
                    f"{key} is not paradigm, runs or settings. Put a setting below a line "
                    "[blocks.settings]"
                )
        return data


class _Plan(BaseModel):
    model_config = ConfigDict(extra="forbid", defer_build=True)

    name: str = ""
    blocks: list[_Entry] = Field(max_length=MAX_BLOCKS)

    @model_validator(mode="before")
    @classmethod
    def _has_blocks(cls, data: dict[str, Any]) -> dict[str, Any]:
        if "block" in data and "blocks" not in data:
            data["blocks"] = data.pop("block")
        if not (isinstance(data.get("blocks"), list) and data["blocks"]):
            raise ValueError(
                'it lists no blocks. Begin each with a line [[blocks]], then paradigm = "cvc-words"'
            )
        return data


def is_plan(paradigm_or_plan: str) -> bool:
    return paradigm_or_plan.lower().endswith(".toml")


def read_plan(path: Path, values: Mapping[str, object]) -> list[Step]:
    """Each of `values` changes every block that has such a setting."""
    plan = validate(_Plan, read_toml(path), str(path))
    folder = path.absolute().parent
    steps: list[Step] = []
    for number, entry in enumerate(plan.blocks, 1):
        place = f"{path}: blocks[{number}]"
        name = entry.paradigm.strip()
        try:
            found = find_paradigm(str(folder / name) if name.lower().endswith(".py") else name)
        except InputError as error:
            raise InputError(f"{place}.paradigm: {error}") from None
        _check_one_meaning(found, steps, place)
        fields = found.paradigm.settings.model_fields
        changed = {key: value for key, value in values.items() if key in fields}
        folders = {key: folder for key in entry.settings if key not in changed}
        settings = settings_for(found, entry.settings | changed, place, folders)
        steps.append(Step(found, settings, entry.runs))
    known = {key for step in steps for key in type(step.settings).model_fields}
    if unknown := [key for key in values if key not in known]:
        raise InputError(
            f"--set {unknown[0]}: no block of {path} has it. {suggest(unknown[0], sorted(known))}"
        )
    return steps


def _check_one_meaning(found: Found, earlier: list[Step], place: str) -> None:
    name = found.paradigm.name
    if any(s.found.paradigm.name == name and s.found.source != found.source for s in earlier):
        raise InputError(
            f"{place}.paradigm: an earlier block has another paradigm named {name!r}, and their "
            "trials would be pooled. Rename one."
        )
