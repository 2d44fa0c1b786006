"""Tells whether two sessions hold the same recording, whatever their folders and codes."""

from collections.abc import Iterator, Sequence

import numpy as np

from sessions.raw.stream_format import NEURAL
from sessions.session import Session


def find_copies(sessions: Sequence[Session]) -> Iterator[tuple[int, int]]:
    """The place of each copy, and of its original. Of two copies, the longer is the original."""
    checksums = [_checksums(session) for session in sessions]
    originals: list[int] = []
    for index in sorted(range(len(sessions)), key=lambda i: -sum(map(len, checksums[i]))):
        for other in originals:
            if sessions[index].path.samefile(sessions[other].path) or (
                # One long clinical file may be imported once for each of its tasks.
                _paradigms(sessions[index]) & _paradigms(sessions[other])
                and any(_overlap(a, b) for a in checksums[index] for b in checksums[other])
            ):
                yield index, other
                break
        else:
            originals.append(index)


def _checksums(session: Session) -> list[set[int]]:
    """Of the blocks of each neural stream. Those that recur are flat, and could be anyone's."""
    found = []
    for stream in session.streams.values():
        if stream.info.kind in NEURAL:
            values, counts = np.unique(stream.blocks["samples_crc"], return_counts=True)
            found.append(set(values[counts == 1].tolist()))
    return found


def _overlap(one: set[int], other: set[int]) -> bool:
    """A copy may have been cut short, or resumed since."""
    shared = len(one & other)
    return shared > 0 and 2 * shared >= min(len(one), len(other))


def _paradigms(session: Session) -> set[str]:
    return {block.paradigm for block in session.manifest.blocks}
