"""`derived/results.json`: every result of an analysis, nulls and figures' data too."""

import base64
import dataclasses
import json
import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from decoding import results
from decoding.controls.check import Check
from runner.offline.decode.outcome import Outcome
from sessions.contact import Contact
from sessions.errors import InputError, Notice

FILE_NAME = "results.json"

_KINDS = {
    kind.__name__: kind
    for kind in (Outcome, Notice, Check, *vars(results).values())
    if isinstance(kind, type) and dataclasses.is_dataclass(kind)
}


@dataclasses.dataclass(frozen=True)
class StoredResults:
    full: bool
    outcomes: tuple[Outcome, ...]
    contacts: dict[str, tuple[Contact, ...]]
    """By stream, for drawing the electrode maps."""


def results_text(
    outcomes: Sequence[Outcome], contacts: dict[str, tuple[Contact, ...]], full: bool
) -> str:
    content = {
        "full": full,
        "outcomes": _encoded(tuple(outcomes)),
        "contacts": {name: [c.model_dump() for c in own] for name, own in contacts.items()},
    }
    return json.dumps(content, allow_nan=False)


def read_results(derived: Path) -> StoredResults:
    path = derived / FILE_NAME
    try:
        content = json.loads(path.read_bytes())
        contacts = {
            name: tuple(map(Contact.model_validate, own))
            for name, own in content["contacts"].items()
        }
        return StoredResults(content["full"], _decoded(content["outcomes"]), contacts)
    except (OSError, ValueError, KeyError, TypeError):
        raise InputError(
            f"{path} is missing or cannot be read. Make it again with `speechrig analyze`."
        ) from None


def _encoded(value: Any) -> Any:
    match value:
        case np.ndarray() if value.dtype.kind in "biuf":
            content = base64.b64encode(value.tobytes()).decode()
            return {"kind": "array", "dtype": value.dtype.str, "shape": value.shape, "of": content}
        case np.ndarray() | np.generic():
            return _encoded(value.tolist())
        case float() if not math.isfinite(value):
            return {"kind": "float", "of": str(value)}
        case None | str() | int() | float():
            return value
        case tuple() | list():
            return [_encoded(item) for item in value]
        case dict():
            return {"kind": "dict", "of": {str(k): _encoded(item) for k, item in value.items()}}
    kind = next((kind for kind in _KINDS.values() if isinstance(value, kind)), None)
    if kind is None:
        raise TypeError(f"a result holds a {type(value).__name__}, which cannot be stored")
    fields = {f.name: _encoded(getattr(value, f.name)) for f in dataclasses.fields(kind)}
    return {"kind": kind.__name__, "of": fields}


def _decoded(value: Any) -> Any:
    match value:
        case list():
            return tuple(map(_decoded, value))
        case {"kind": "array", "dtype": dtype, "shape": shape, "of": content}:
            return np.frombuffer(base64.b64decode(content), dtype).reshape(shape).copy()
        case {"kind": "float", "of": text}:
            return float(text)
        case {"kind": kind, "of": fields}:
            decoded = {name: _decoded(item) for name, item in fields.items()}
            return decoded if kind == "dict" else _KINDS[kind](**decoded)
    return value
