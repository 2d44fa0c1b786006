"""Finds paradigms, by entry point or by path."""

import difflib
import hashlib
import sys
from dataclasses import dataclass
from importlib import metadata
from pathlib import Path
from types import ModuleType
from typing import Any

from paradigms import general
from paradigms.paradigm import Paradigm
from paradigms.plugin_errors import blamed_on
from sessions.errors import InputError
from sessions.trials import Block
from sessions.user_files.text import read_bytes, read_text

GROUP = "speechrig.paradigms"
_MAX_SOURCE_BYTES = 5_000_000


@dataclass(frozen=True)
class Found:
    paradigm: Paradigm[Any]
    source: str | None = None
    source_sha256: str | None = None
    module_file: str | None = None
    """Of an installed paradigm."""

    @property
    def file(self) -> Path:
        return Path(self.source or self.module_file or "paradigm.py").absolute()


def paradigm_names() -> list[str]:
    """Of every installed paradigm, whether or not it loads."""
    return sorted(metadata.entry_points(group=GROUP).names)


def find_paradigm(name_or_path: str) -> Found:
    if name_or_path.lower().endswith(".py"):
        return _from_file(Path(name_or_path).expanduser().resolve())
    entries = list(metadata.entry_points(group=GROUP, name=name_or_path))
    if not entries and name_or_path == general.paradigm.name:
        return Found(general.paradigm, module_file=general.__file__)
    if not entries:
        names = paradigm_names()
        close = difflib.get_close_matches(
            name_or_path.lower(), [*names, general.paradigm.name], n=1
        )
        if Path(file := f"{name_or_path.replace('-', '_')}.py") in Path().glob("*.py"):
            close = [file]
        hint = f"Did you mean {close[0]}?" if close else f"Use a .py file or {', '.join(names)}."
        raise InputError(f"There is no paradigm {name_or_path!r}. {hint}")
    if len(modules := sorted({entry.module for entry in entries})) > 1:
        raise InputError(
            f"The name {name_or_path} is claimed by {' and '.join(modules)}. Uninstall or rename "
            "one of them."
        )
    with blamed_on(name_or_path, "does not load", None):
        loaded = entries[0].load()
    if isinstance(loaded, ModuleType):
        loaded = getattr(loaded, "paradigm", None)
    paradigm = _checked(loaded, f"The paradigm {name_or_path} ({entries[0].value})")
    if paradigm.name != name_or_path:
        # A session stores the name, and finds its analysis by it.
        raise InputError(
            f"The paradigm {name_or_path} ({entries[0].value}) calls itself {paradigm.name!r}. "
            "Give it and its entry point the same name."
        )
    return Found(paradigm, module_file=getattr(sys.modules[entries[0].module], "__file__", None))


def paradigm_of(block: Block) -> Paradigm[Any]:
    """The paradigm that made a stored block."""
    return find_paradigm(block.source or block.paradigm).paradigm


def _from_file(path: Path) -> Found:
    source = read_bytes(path, _MAX_SOURCE_BYTES)
    digest = hashlib.sha256(source).hexdigest()
    module = ModuleType(f"speechrig_paradigm_{digest[:12]}")
    module.__file__ = str(path)
    sys.modules[module.__name__] = module
    text = read_text(path, _MAX_SOURCE_BYTES)
    with blamed_on(path.name, "does not load", path):
        exec(compile(text, path, "exec", dont_inherit=True), module.__dict__)
    return Found(_checked(getattr(module, "paradigm", None), str(path)), str(path), digest)


def _checked(loaded: object, origin: str) -> Paradigm[Any]:
    if not isinstance(loaded, Paradigm):
        raise InputError(f"{origin} defines no paradigm. End it with: paradigm = Paradigm(...)")
    return loaded
