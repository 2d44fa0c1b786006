"""Makes the signals that the analyses read from a stored stream."""

from collections.abc import Collection
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike, NDArray

from decoding.signals import BIPOLAR, Signal
from sessions.channel_names import pair_names
from sessions.contact import Contact
from sessions.montage_layout import UNGROUPED
from sessions.raw.stream import Stream
from sessions.time_map import TimeMap


@dataclass(frozen=True)
class _Reader:
    """A signal's two functions are classes, so that the cache can store them."""

    stream: Stream
    columns: list[int]
    subtracted: int = 0
    """This many of the last columns are each taken from one of as many before them."""

    def __call__(self, start: int, stop: int) -> NDArray[np.float32]:
        samples = self.stream.read(start, stop, self.columns)
        count = len(self.columns) - self.subtracted
        samples[:, count - self.subtracted : count] -= samples[:, count:]
        return samples[:, :count]


@dataclass(frozen=True)
class _SampleAt:
    time_map: TimeMap

    def __call__(self, times_s: ArrayLike) -> NDArray[np.float64]:
        return self.time_map.samples(times_s)


def recorded_signal(stream: Stream, contacts: dict[int, Contact], time_map: TimeMap) -> Signal:
    """These columns as they were recorded. The line frequency is not yet known."""
    columns, kind = list(contacts), stream.info.kind
    return Signal(
        name=stream.name,
        kind="ecog" if kind == "audio" else kind,
        rate_hz=stream.rate_hz,
        line_hz=float("nan"),
        channels=tuple(contact.name for contact in contacts.values()),
        read=_Reader(stream, columns),
        stretches=tuple(
            (part.start, min(part.stop, stream.samples)) for part in time_map.stretches
        ),
        sample_at=_SampleAt(time_map),
        lowpass_hz=stream.info.lowpass_hz,
    )


def usable_signal(
    stream: Stream, recorded: Signal, contacts: dict[int, Contact], left_out: Collection[int]
) -> Signal:
    """Grids keep their groups for the common average. Shafts become differences of neighbours."""
    to_pair = on_shafts(contacts)
    singles = [column for column in contacts if column not in left_out and column not in to_pair]
    pairs = [p for p in bipolar_pairs(contacts) if p[0] not in left_out and p[1] not in left_out]
    columns = singles + [first for first, _ in pairs] + [second for _, second in pairs]
    read = _Reader(stream, columns, len(pairs))
    shown = [contacts[column] for column in singles]
    shown += [pair_contact(contacts[first], contacts[second]) for first, second in pairs]
    paired = pair_names([contact.name for contact in contacts.values()])
    groups = [BIPOLAR if c.name in paired else f"{c.group} ({c.type})" for c in shown]
    groups[len(singles) :] = [BIPOLAR] * len(pairs)
    return replace(recorded, channels=tuple(c.name for c in shown), read=read, groups=tuple(groups))


def on_shafts(contacts: dict[int, Contact]) -> dict[int, Contact]:
    """The contacts that are to be taken less their neighbours."""
    paired = pair_names([contact.name for contact in contacts.values()])
    depths = {
        column: c
        for column, c in contacts.items()
        if c.type == "seeg" and c.group != UNGROUPED and c.name not in paired
    }
    places = {(c.group, c.row, c.column or 0) for c in depths.values()}
    # Where no two are neighbours, the names were not understood. That must not cost the shaft.
    shafts = {group for group, row, place in places if (group, row, place + 1) in places}
    return {column: c for column, c in depths.items() if c.group in shafts}


def bipolar_pairs(contacts: dict[int, Contact]) -> list[tuple[int, int]]:
    """The columns of each two neighbours on a shaft."""
    shafts = on_shafts(contacts).items()
    at = {(c.group, c.row, c.column): column for column, c in shafts}
    nexts = [(column, at.get((c.group, c.row, (c.column or 0) + 1))) for column, c in shafts]
    return [(first, second) for first, second in nexts if second is not None]


def pair_contact(first: Contact, second: Contact) -> Contact:
    """A pair has the place of its first contact, and a position midway between the two."""
    middle = None
    if first.position_mm and second.position_mm:
        middle = tuple(np.mean([first.position_mm, second.position_mm], axis=0).tolist())
    return first.model_copy(update={"name": f"{first.name}-{second.name}", "position_mm": middle})
