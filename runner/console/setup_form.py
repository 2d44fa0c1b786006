"""The set-up form: what it offers, and what is wrong with it, field by field."""

import contextlib
import json
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal, Self, get_args, get_origin

from pydantic.fields import FieldInfo

from devices.rig import Rig, load_rig
from paradigms.blocks import blocks_for
from paradigms.catalog import find_paradigm, paradigm_names
from paradigms.plan import is_plan
from paradigms.settings import CuedSettings
from runner.authoring.description import block_name
from runner.console.job import Setup
from runner.live.stage.block_check import check_blocks
from sessions.contact import Contact
from sessions.errors import InputError
from sessions.folder import check_name
from sessions.montage_layout import lay_out
from sessions.raw.stream_format import Channel
from sessions.trials import Block
from sessions.user_files.montage import read_montage

_SETTING_ERROR = re.compile(r"The settings of \S+: (\w+)\S*: (.*)", re.DOTALL)
_SUGGESTED = {"toml": ("*.toml", "*.py"), "tables": ("*.tsv", "*.csv", "*.xlsx")}


@dataclass
class Choices:
    rig: Rig | None = None
    montage: tuple[Contact, ...] = ()
    blocks: tuple[Block, ...] = ()
    fields: list[dict[str, Any]] = field(default_factory=list)
    errors: dict[str, str] = field(default_factory=dict)
    """By the form's field. A setting's is `settings.<name>`."""

    @classmethod
    def of(cls, setup: Setup) -> Self:
        chosen = cls()
        with chosen._blaming("participant"):
            code = _given(setup.participant, "Give the participant's code, never a name.")
            check_name(code, "participant code")
        if not setup.training:
            with chosen._blaming("rig"):
                chosen.rig = load_rig(_path(_given(setup.rig, "Give the rig file's path.")))
        if setup.montage:
            with chosen._blaming("montage"):
                chosen.montage = tuple(
                    contact.model_copy(update={"status": "bad"})
                    if contact.name in setup.bad
                    else contact
                    for contact in read_montage(_path(setup.montage))
                )
        with chosen._blaming("task"):
            task = str(_path(_given(setup.task, "Give the path of a plan or a paradigm's file.")))
            chosen.fields = [] if is_plan(task) else _fields(task)
            lists = {found["name"] for found in chosen.fields if found["kind"] == "list"}
            values = {k: _list(v) if k in lists else v for k, v in setup.settings.items()}
            blocks = blocks_for(task, values, setup.seed)
            check_blocks(blocks)
            chosen.blocks = blocks
        return chosen

    @classmethod
    def checked(cls, setup: Setup) -> Self:
        chosen = cls.of(setup)
        if chosen.errors:
            raise InputError(" ".join(chosen.errors.values()))
        return chosen

    def for_page(self) -> dict[str, Any]:
        listed = [Channel(name=c.name, type="ecog") for c in self.montage if c.type != "misc"]
        return {
            "errors": self.errors,
            "fields": self.fields,
            "rig": self.rig and f"{self.rig.name}: {', '.join(self.rig.streams) or 'no streams'}",
            "contacts": [c.model_dump() for c in lay_out(listed, self.montage).values()],
            "blocks": [
                {
                    "name": block_name(self.blocks, index),
                    "trials": len(block.trials),
                    "duration_s": block.duration_s,
                }
                for index, block in enumerate(self.blocks)
            ],
        }

    @contextlib.contextmanager
    def _blaming(self, name: str) -> Iterator[None]:
        try:
            yield
        except (InputError, OSError) as error:
            found = _SETTING_ERROR.fullmatch(str(error))
            if found and any(found[1] == own["name"] for own in self.fields):
                self.errors[f"settings.{found[1]}"] = found[2]
            else:
                self.errors[name] = str(error)


def offers(root: Path, rig: Path | None) -> dict[str, Any]:
    """The paradigms, and the files in the data folder and beside the rig file."""
    titles = {}
    for name in paradigm_names():
        try:
            titles[name] = find_paradigm(name).paradigm.title
        except InputError:
            titles[name] = f"{name} (does not load)"
    folders = {root, *([rig.parent] if rig else [])}
    files = {
        kind: sorted(str(path) for f in folders for ending in endings for path in f.glob(ending))
        for kind, endings in _SUGGESTED.items()
    }
    return {"paradigms": titles, "rig": str(rig or ""), "root": str(root), "files": files}


def _given(text: str, remedy: str) -> str:
    if not text:
        raise InputError(remedy)
    return text


def _path(text: str) -> Path:
    if "\0" in text:
        raise InputError("That is not a path. Type it again.")
    # Windows puts quotes around a path that is copied from its file manager.
    path = Path(text.strip().strip('"'))
    try:
        return path.expanduser()
    except RuntimeError:
        return path


def _list(text: str) -> object:
    with contextlib.suppress(ValueError):
        if text.startswith("["):
            return json.loads(text)
    return text


def _fields(task: str) -> list[dict[str, Any]]:
    paradigm = find_paradigm(task).paradigm
    model = paradigm.settings
    # What only a base class for the analysis declares is not the operator's to change.
    own = {*CuedSettings.model_fields, *vars(model).get("__annotations__", ())}
    return [
        {
            "name": name,
            "help": info.description or "",
            "advanced": name not in own,
            "demo": _text(paradigm.demo[name]) if name in paradigm.demo else None,
            **_control(info),
        }
        for name, info in model.model_fields.items()
    ]


def _control(info: FieldInfo) -> dict[str, Any]:
    default = _text(info.get_default(call_default_factory=True, validated_data={}))
    origin = get_origin(info.annotation)
    if origin is Literal or info.annotation is bool:
        choices = [_text(choice) for choice in get_args(info.annotation) or (True, False)]
        return {"kind": "choice", "default": default, "choices": choices}
    kind = "list" if origin in (tuple, list) else "prose" if len(default) > 24 else "line"
    return {"kind": kind, "default": default}


def _text(value: object) -> str:
    """Empty for a default that cannot be typed, such as a built-in word list."""
    if isinstance(value, str | Path):
        return str(value)
    try:
        return "" if value in (None, ()) else json.dumps(value, ensure_ascii=False)
    except TypeError:
        return ""
