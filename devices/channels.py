"""Types a device's channels by what the rig file says is wired to them."""

from collections.abc import Sequence

import numpy as np

from devices.adapter import SourceSettings
from sessions.errors import InputError
from sessions.stream_format import NEURAL, Channel
from sessions.validation import suggest


def audio_channel(name: str, sample_type: str) -> Channel:
    """A channel whose stored values scale to ±1."""
    dtype = np.dtype(sample_type)
    scale = 1.0 if dtype.kind == "f" else 2.0 ** (1 - 8 * dtype.itemsize)
    return Channel(name=name, type="audio", unit="full-scale", scale=scale)


def with_wiring(channels: Sequence[Channel], settings: SourceSettings) -> tuple[Channel, ...]:
    wired = list(channels)
    names = [channel.name for channel in channels]

    def column_of(field: str, name: str) -> int:
        if name not in names:
            raise InputError(f"{field}: the stream has no channel {name!r}. {suggest(name, names)}")
        return names.index(name)

    if (number := settings.sync_channel) is not None:
        if number > len(names):
            raise InputError(
                f"sync_channel: the stream has no channel {number}. Use 1 to {len(names)}."
            )
        wired[number - 1] = wired[number - 1].model_copy(update={"type": "sync"})
    if (name := settings.photodiode_channel) is not None:
        column = column_of("photodiode_channel", name)
        wired[column] = wired[column].model_copy(update={"type": "photodiode"})
    if (name := settings.trigger_channel) is not None:
        # Codes are never scaled, whatever unit the device claims for them.
        wired[column_of("trigger_channel", name)] = Channel(name=name, type="trigger", unit="code")
    carriers = NEURAL if settings.kind in NEURAL else (settings.kind,)
    if not any(channel.type in carriers for channel in wired):
        raise InputError(
            f"kind: none of the stream's channels ({', '.join(names[:8])}) is left to carry "
            f"{settings.kind}. Check the kind, the wiring, and that this is the right device."
        )
    return tuple(wired)
