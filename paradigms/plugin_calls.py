"""Calls a paradigm's own code, and checks what comes back."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, TypeVar

from paradigms.catalog import Found
from paradigms.plugin_errors import blamed_on, place_of
from paradigms.settings import Settings
from sessions.errors import InputError
from sessions.trials import Cue, Image, Sound, Trial
from sessions.user_files.validation import validate

if TYPE_CHECKING:
    from numpy.random import Generator

T = TypeVar("T")

_MAX_RETURNED = 100_000


def settings_for(
    found: Found,
    values: Mapping[str, object],
    origin: str | None = None,
    folders: Mapping[str, Path] | None = None,
) -> Settings:
    """`folders` says where a setting's relative path starts, if not at the current folder."""
    paradigm = found.paradigm
    starts = dict.fromkeys(values, Path.cwd()) | dict(folders or {})
    with blamed_on(paradigm.name, "has faulty settings", found.file):
        settings: Settings = validate(
            paradigm.settings,
            dict(values),
            origin or f"The settings of {paradigm.name}",
            context={"folders": starts, "home": found.file.parent},
        )
        # Settings that cannot be stored should fail here, under the paradigm's name.
        settings.model_dump(mode="json", warnings=False)
    return settings


def run_settings(found: Found, settings: Settings) -> list[Settings]:
    if found.paradigm.runs is None:
        return [settings]
    with blamed_on(found.paradigm.name, "failed to list its runs", found.file):
        return _listed(found, "runs", found.paradigm.runs(settings), type(settings))


def draw_trials(found: Found, settings: Settings, rng: Generator) -> tuple[Trial, ...]:
    with blamed_on(found.paradigm.name, "failed to make its trials", found.file):
        trials = _listed(found, "trials", found.paradigm.trials(settings, rng), Trial)
    return tuple(
        trial.model_copy(update={"cues": tuple(_located(found, cue) for cue in trial.cues)})
        for trial in trials
    )


def _listed(found: Found, hook: str, returned: object, kind: type[T]) -> list[T]:
    if isinstance(returned, Iterable) and not isinstance(returned, str | kind):
        items = list(itertools.islice(returned, _MAX_RETURNED + 1))
        wrong = [item for item in items if not isinstance(item, kind)]
        if items and not wrong and len(items) <= _MAX_RETURNED:
            return items
        if wrong:
            what = f"a list that holds {wrong[0]!r:.60}"
        else:
            what = f"more than {_MAX_RETURNED:,}" if items else "an empty list"
    else:
        what = f"{returned!r:.60}"
    raise InputError(
        f"The paradigm {found.paradigm.name} ({place_of(getattr(found.paradigm, hook))}): "
        f"`{hook}` returned {what}. It must return a list of {kind.__name__}."
    )


def _located(found: Found, cue: Cue) -> Cue:
    if not isinstance(cue, Image | Sound):
        return cue
    file = found.file.parent / cue.file
    if not file.is_file():
        raise InputError(
            f"The paradigm {found.paradigm.name} needs the {cue.kind} {file}, which is not there. "
            f"A relative path starts at the folder of {found.file.name}."
        )
    return cue.model_copy(update={"file": file})
