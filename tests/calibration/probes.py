"""Probe recordings made from arrays, and rigs to judge them by."""

import numpy as np

from devices.rig import parse_rig
from sessions.folder import EVENT_LOG, create_session
from sessions.manifest import Manifest
from sessions.raw.sealed_log import write_log
from sessions.raw.stream_format import Channel, Chunk, Marker, StreamInfo
from sessions.raw.stream_writer import StreamWriter
from sessions.session import Session

BOX = {"adapter": "serial", "box": "triggerbox", "port": "COM3"}
SECONDS = 4


def stream_table(kind="ecog", source_id="amp", **wiring):
    return {"adapter": "lsl", "kind": kind, "match": {"source_id": source_id}, **wiring}


def make_rig(trigger=BOX, name="cart", **streams):
    table = {"name": name, "line_frequency": 50, "streams": streams}
    return parse_rig(table | ({"trigger": trigger} if trigger else {}), "rig.toml")


def new_probe(folder, events=()):
    create_session(folder, Manifest(participant="P", seed=0, line_frequency=None, blocks=()))
    write_log(folder / EVENT_LOG, events)
    return folder


def add_stream(folder, name, lines, rate_hz=1000, arrival=lambda s: s, marks=(), **info):
    """`lines` has each channel's samples by its name and type. `arrival` bends their times."""
    channels = tuple(Channel(name=channel, type=kind) for channel, kind in lines)
    info = {"kind": "ecog", "sample_type": "float32", **info}
    samples, step = np.column_stack(list(lines.values())).astype(np.float32), rate_hz // 50
    with StreamWriter(
        folder, name, StreamInfo(rate_hz=rate_hz, channels=channels, **info), 0
    ) as out:
        for at in range(0, len(samples), step):
            markers = [Marker(code=code, sample=n - at) for n, code in marks if at <= n < at + step]
            last_s = arrival((at + step - 1) / rate_hz)
            out.append(Chunk(samples[at : at + step], last_s, markers=tuple(markers)))
    return Session(folder).stream(name)


def held(times_s, levels, width_s=0.01, rate_hz=1000):
    line = np.zeros(SECONDS * rate_hz, np.int64)
    for time_s, level in zip(times_s, levels, strict=True):
        line[round(time_s * rate_hz) : round((time_s + width_s) * rate_hz)] = level
    return line


def noise(seed=0, rate_hz=1000, seconds=SECONDS):
    return np.random.default_rng(seed).normal(size=seconds * rate_hz)
