"""Lays the signals of several sessions end to end, reduced to what they share."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike, NDArray

from decoding.signals import Signal
from runner.offline.wording import listed
from sessions.contact import Contact, name_key

_RATE_TOLERANCE = 1e-4
# Two localisations of one contact differ by less than this.
_MOVED_MM = 5.0


@dataclass(frozen=True)
class Slot:
    """One session's place on the pooled clock."""

    name: str
    offset_s: float
    """Added to the session's own times."""
    span_s: tuple[float, float]
    """On the pooled clock. No two slots overlap."""
    contacts: Mapping[str, Sequence[Contact]]


def pool_signals(
    slots: Sequence[Slot], signals: Sequence[Sequence[Signal]]
) -> tuple[tuple[Signal, ...], list[str]]:
    """The streams that every session has, and a sentence on each thing that had to go."""
    pooled, losses, matched = [], [], set()
    for first in signals[0]:
        found = [_counterpart(first, signals[0], own) for own in signals]
        parts = [part for part in found if part]
        if len(parts) < len(slots):
            continue
        matched.update(parts)
        if misfit := _misfit(slots, parts):
            losses.append(f"The stream {first.name} cannot be pooled: {misfit}.")
            continue
        keys = [[name_key(name) for name in part.channels] for part in parts]
        shared = set(keys[0]).intersection(*keys) - _moved(slots, parts)
        if not shared:
            losses.append(f"No electrode of {first.name} is usable and in one place throughout.")
            continue
        names = {name_key(name): name for part in parts for name in part.channels}
        if lost := [name for key, name in names.items() if key not in shared]:
            losses.append(
                f"{len(shared)} electrodes of {first.name} are pooled. Left out, as in some "
                f"session they are missing, unusable or moved: {listed(lost, 12)}."
            )
        columns = [[own.index(key) for key in keys[0] if key in shared] for own in keys]
        pooled.append(_end_to_end(slots, parts, columns))
    losses += [
        f"The stream {signal.name} of {slot.name} cannot be pooled: not every session has it."
        for slot, own in zip(slots, signals, strict=True)
        for signal in own
        if signal not in matched
    ]
    return tuple(pooled), losses


def _counterpart(
    signal: Signal, beside: Sequence[Signal], among: Sequence[Signal]
) -> Signal | None:
    """The stream of that kind and name, or else the only one of its kind in both sessions."""
    alike = [other for other in among if other.kind == signal.kind]
    if len(alike) == 1 == sum(other.kind == signal.kind for other in beside):
        return alike[0]
    return next((other for other in alike if other.name == signal.name), None)


def _misfit(slots: Sequence[Slot], parts: Sequence[Signal]) -> str:
    for what, values_hz in (
        ("rate", [part.rate_hz for part in parts]),
        ("line frequency", [part.line_hz for part in parts]),
    ):
        if not math.isclose(min(values_hz), max(values_hz), rel_tol=_RATE_TOLERANCE):
            each = [f"{hz:g} Hz in {slot.name}" for hz, slot in zip(values_hz, slots, strict=True)]
            return f"its {what} is {listed(each)}"
    return ""


def _moved(slots: Sequence[Slot], parts: Sequence[Signal]) -> set[str]:
    """After a second implantation, one name is another electrode."""
    first_mm: dict[tuple[str, str | None], tuple[float, float, float]] = {}
    moved = set()
    for slot, part in zip(slots, parts, strict=True):
        for contact in slot.contacts.get(part.name, ()):
            if here_mm := contact.position_mm:
                key = name_key(contact.name)
                if (
                    math.dist(here_mm, first_mm.setdefault((key, contact.space), here_mm))
                    > _MOVED_MM
                ):
                    moved.add(key)
    return moved


def _end_to_end(
    slots: Sequence[Slot], parts: Sequence[Signal], columns: Sequence[list[int]]
) -> Signal:
    """Each session keeps its own stretches, so that no filter runs from one into the next."""
    lengths = [max((stop for _, stop in part.stretches), default=0) for part in parts]
    firsts = [sum(lengths[:index]) for index in range(len(parts))]

    def read(start: int, stop: int) -> NDArray[np.float32]:
        pieces = [np.empty((0, len(columns[0])), np.float32)]
        for part, own, first, length in zip(parts, columns, firsts, lengths, strict=True):
            low, high = max(start - first, 0), min(stop - first, length)
            if low < high:
                pieces.append(part.read(low, high)[:, own])
        return np.concatenate(pieces)

    def sample_at(times_s: ArrayLike) -> NDArray[np.float64]:
        pooled_s = np.asarray(times_s, np.float64)
        samples = np.full(pooled_s.shape, np.nan)
        for slot, part, first in zip(slots, parts, firsts, strict=True):
            inside = (pooled_s >= slot.span_s[0]) & (pooled_s < slot.span_s[1])
            samples[inside] = first + part.sample_at(pooled_s[inside] - slot.offset_s)
        return samples

    model = parts[0]
    return replace(
        model,
        channels=tuple(model.channels[column] for column in columns[0]),
        groups=tuple(model.groups[column] for column in columns[0]) if model.groups else (),
        read=read,
        sample_at=sample_at,
        stretches=tuple(
            (first + start, first + stop)
            for part, first in zip(parts, firsts, strict=True)
            for start, stop in part.stretches
        ),
        lowpass_hz=min((part.lowpass_hz for part in parts if part.lowpass_hz), default=None),
    )
