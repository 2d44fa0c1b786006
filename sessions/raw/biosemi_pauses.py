"""Finds where a BioSemi recording was paused. The file runs on, and does not say for how long."""

import numpy as np
from numpy.typing import NDArray

from sessions.raw.stream import Stream

_TRIGGER_BITS = 0xFFFF
_NEW_EPOCH = 1 << 16
# The speed and the model. If they change too, the channel is not BioSemi's own.
_FIXED_BITS = 0b1010_1110 << 16


def find_pauses(stream: Stream) -> list[int]:
    """The first sample after each pause."""
    if stream.info.device.get("format") != "BDF" or "Status" not in stream.channel_names:
        return []
    status = _status(stream)
    changed = status[1:] ^ status[:-1]
    if np.any(changed & _FIXED_BITS):
        return []
    return [int(at) + 1 for at in np.flatnonzero(changed & status[1:] & _NEW_EPOCH)]


def trigger_changes(stream: Stream) -> NDArray[np.intp]:
    """The samples at which any trigger line of a BioSemi recording changes."""
    return np.flatnonzero(np.diff(_status(stream) & _TRIGGER_BITS)) + 1


def _status(stream: Stream) -> NDArray[np.int32]:
    return stream.read_stored(0, stream.samples, [stream.channel_names.index("Status")])[:, 0]
