"""The files of one stream under `raw/<stream>/`."""

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from sessions.record import Record

# The samples mean nothing without the description, so it is kept twice.
DESCRIPTIONS = ("stream.json", "stream.copy.json")
SAMPLES = "samples.bin"
INDEX = "blocks.bin"
STAMPS = "stamps.bin"
MARKERS = "markers.jsonl"
SPIKES = "spikes.bin"

BLOCK = np.dtype(
    [
        ("first_sample", "<i8"),
        ("first_stamp", "<i8"),
        ("arrival_s", "<f8"),  # host clock, when the block's last sample was in hand; or NaN
        ("source_to_host_s", "<f8"),  # add to a source time to get host time; or NaN
        ("samples", "<u4"),
        ("stamps", "<u4"),
        ("connection", "<u4"),  # rises each time the device is opened again
        ("overflow", "<u4"),  # 1 if the device said that it lost samples before this block
        ("samples_crc", "<u4"),
        ("stamps_crc", "<u4"),
        ("crc", "<u4"),  # of the fields above
    ]
)
STAMP = np.dtype([("sample", "<i8"), ("source_s", "<f8")])
SPIKE = np.dtype(
    [
        ("source_s", "<f8"),  # on the clock of the stream's own timestamps
        ("column", "<u2"),
        ("unit", "<u2"),  # the device's own sorting: 0 is unsorted, and 255 noise
        ("waveform", "<i2", (48,)),  # the first 48 points, as stored values
        ("crc", "<u4"),  # of the fields above
    ]
)

StreamKind = Literal["ecog", "seeg", "micro", "audio"]
ChannelType = Literal["ecog", "seeg", "micro", "audio", "trigger", "photodiode", "sync", "misc"]
SampleType = Literal[
    "int8", "uint8", "int16", "uint16", "int32", "uint32", "int64", "float32", "float64"
]
NEURAL = ("ecog", "seeg", "micro")
NO_CHANGE = -1
"""What Brain Products' trigger channels hold, except at a sample where the code changes."""


class Channel(Record):
    """A stored value times `scale`, plus `offset`, is in `unit`."""

    name: str
    type: ChannelType
    """`trigger` holds the codes. `sync` is one analog line that shows the pulses without them."""
    unit: str = "uV"
    """Neural channels are scaled to "uV", and audio to "full-scale", which is ±1."""
    scale: float = 1.0
    offset: float = 0.0
    role: Literal["emg"] | None = None
    """Set on a `misc` channel that the device or the file says is a muscle's."""

    def codes(self, stored: NDArray[Any]) -> NDArray[Any]:
        """A trigger channel's codes, which a file may have stretched over its integers."""
        if (self.scale, self.offset) == (1, 0):
            return stored
        return np.rint(stored.astype(np.float64) * self.scale + self.offset)


def masked(codes: NDArray[np.int64], mask: int | None) -> NDArray[np.int64]:
    """The box's bits alone, moved down if it is wired to a higher byte."""
    if not mask:
        return codes
    lowest = (mask & -mask).bit_length() - 1
    return (codes & mask) >> (lowest if mask > 0xFF else 0)


class StreamInfo(Record):
    kind: StreamKind
    rate_hz: float = Field(gt=0)
    """As the device states it. The true rate is fitted later."""
    sample_type: SampleType
    channels: tuple[Channel, ...] = Field(min_length=1)
    trigger_mask: int | None = None
    """The bits of the trigger channel or markers that the box drives."""
    lowpass_hz: float | None = None
    simulated: bool = False
    attached: bool = False
    """Recorded by another system. Its stamps show its gaps, but not the host's time."""
    device: dict[str, str] = Field(default_factory=dict)
    """What the device says of itself. Never anything about the patient."""
    warnings: tuple[str, ...] = ()
    """What was amiss with the file that it was copied from."""

    @property
    def dtype(self) -> np.dtype[np.generic]:
        return np.dtype(self.sample_type).newbyteorder("<")

    @property
    def row_bytes(self) -> int:
        return self.dtype.itemsize * len(self.channels)

    def columns(self, *types: str) -> list[int]:
        return [column for column, channel in enumerate(self.channels) if channel.type in types]


class Description(Record):
    order: int
    """The stream's place among the session's streams."""
    info: StreamInfo


class Marker(Record):
    """A trigger code that came beside the samples, placed by sample or else by source time."""

    code: int
    sample: int | None = None
    """In a chunk, counted from that chunk's first sample. As stored, from the stream's."""
    source_s: float | None = None
    """On the clock of the stream's own timestamps."""


@dataclass(frozen=True)
class Chunk:
    """Samples by channels in the device's own type, with their times as they came."""

    samples: NDArray[np.generic]
    arrival_s: float | None = None
    source_s: NDArray[np.float64] | None = None
    """One timestamp for each sample, on the device's clock."""
    source_to_host_s: float | None = None
    overflow: bool = False
    markers: tuple[Marker, ...] = ()
    spikes: NDArray[np.void] | None = None
    """Of the type `SPIKE`. The writer fills in the checksums."""
