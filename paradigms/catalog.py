"""Finds paradigms, by entry point or by path."""

import difflib
import hashlib
import sys
from dataclasses import dataclass
from importlib import metadata
from pathlib import Path
from types import ModuleType
from typing import Any

from paradigms.paradigm import Paradigm
from sessions.errors import InputError
from sessions.trials import Block

GROUP = "speechrig.paradigms"


@dataclass(frozen=True)
class Found:
    paradigm: Paradigm[Any]
    source: str | None = None
    source_sha256: str | None = None


def find_paradigm(name_or_path: str) -> Found:
    if name_or_path.lower().endswith(".py"):
        return _from_file(Path(name_or_path).resolve())
    entries = metadata.entry_points(group=GROUP)
    if name_or_path not in entries.names:
        names = sorted(entries.names)
        close = difflib.get_close_matches(name_or_path, names, n=1)
        hint = f"Did you mean {close[0]}?" if close else f"Use a .py file or {', '.join(names)}."
        raise InputError(f"There is no paradigm {name_or_path!r}. {hint}")
    try:
        loaded = entries[name_or_path].load()
    except Exception as error:
        raise _broken(name_or_path, error) from error
    return Found(_checked(loaded, name_or_path))


def paradigm_of(block: Block) -> Paradigm[Any]:
    """The paradigm that made a stored block."""
    return find_paradigm(block.source or block.paradigm).paradigm


def _from_file(path: Path) -> Found:
    try:
        source = path.read_bytes()
    except OSError as error:
        raise InputError(f"{path} cannot be read ({error.strerror}). Check the path.") from None
    digest = hashlib.sha256(source).hexdigest()
    module = ModuleType(f"speechrig_paradigm_{digest[:12]}")
    module.__file__ = str(path)
    sys.modules[module.__name__] = module
    try:
        exec(compile(source, path, "exec"), module.__dict__)
    except Exception as error:
        raise _broken(str(path), error) from error
    return Found(_checked(getattr(module, "paradigm", None), str(path)), str(path), digest)


def _checked(loaded: object, origin: str) -> Paradigm[Any]:
    if not isinstance(loaded, Paradigm):
        raise InputError(f"{origin} defines no paradigm. End it with: paradigm = Paradigm(...)")
    return loaded


def _broken(origin: str, error: Exception) -> InputError:
    return InputError(f"The paradigm {origin} does not load: {type(error).__name__}: {error}")
