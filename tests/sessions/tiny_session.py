"""A small stored session whose first channel counts the samples."""

import numpy as np

from sessions.events import Ended, Pulse, Started
from sessions.folder import EVENT_LOG, create_session
from sessions.manifest import Manifest
from sessions.raw.sealed_log import write_log
from sessions.raw.stream_format import Channel, Chunk, Marker, StreamInfo
from sessions.raw.stream_writer import StreamWriter

INFO = StreamInfo(
    kind="ecog",
    rate_hz=1000,
    sample_type="int16",
    channels=(Channel(name="COUNT", type="misc"), Channel(name="G1", type="ecog", scale=0.25)),
)
BLOCK = 10


def rows(start, stop):
    count = np.arange(start, stop, dtype=np.int16)
    return np.column_stack([count, -count])


def chunk(start):
    stop = start + BLOCK
    return Chunk(
        rows(start, stop),
        arrival_s=stop / 1000,
        source_s=500 + np.arange(start, stop) / 1000,
        source_to_host_s=-500.0,
        markers=(Marker(code=7, sample=2),),
    )


def write_session(folder, blocks=4):
    create_session(folder, Manifest(participant="P01", seed=0, line_frequency=50, blocks=()))
    with StreamWriter(folder, "ecog", INFO, order=0) as writer:
        for block in range(blocks):
            writer.append(chunk(block * BLOCK))
    events = [Started(host_s=0), Pulse(host_s=0.01, code=9, role="sync")]
    write_log(folder / EVENT_LOG, [*events, Ended(host_s=1, status="complete")])
    return folder
