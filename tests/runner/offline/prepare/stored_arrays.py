"""Stores arrays as a session whose clocks are exact, and runs the channel step on it."""

from types import SimpleNamespace

import numpy as np

from runner.offline.prepare.channels.check import check_channels
from sessions.folder import create_session
from sessions.manifest import Manifest
from sessions.raw.stream_format import Channel, Chunk, StreamInfo
from sessions.raw.stream_writer import StreamWriter
from sessions.session import open_session
from sessions.time_map import Stretch, TimeMap

AUDIO_HZ = 8000


def check_arrays(
    folder,
    samples,
    rate_hz,
    *,
    names=None,
    line_hz=50,
    montage=(),
    edits=None,
    audio=None,
    gap_at=None,
):
    """With `gap_at`, a second of the neural stream is missing before that sample."""
    names = names or [f"G{number + 1}" for number in range(samples.shape[1])]
    manifest = Manifest(
        participant="P01", seed=0, line_frequency=line_hz, montage=montage, blocks=()
    )
    create_session(folder, manifest)
    streams = {"ecog": ("ecog", samples, rate_hz, names, gap_at)}
    if audio is not None:
        streams["mic"] = ("audio", audio[:, None], AUDIO_HZ, ["voice"], None)
    placed = {}
    for order, (name, (kind, values, hz, labels, gap)) in enumerate(streams.items()):
        channels = tuple(Channel(name=label, type=kind) for label in labels)
        info = StreamInfo(kind=kind, rate_hz=hz, sample_type="float32", channels=channels)
        with StreamWriter(folder, name, info, order) as writer:
            writer.append(Chunk(np.ascontiguousarray(values, dtype=np.float32)))
        knots = np.array([(0, gap), (gap, len(values))] if gap else [(0, len(values))], dtype=float)
        stretches = tuple(Stretch(ends, ends / hz + lost_s) for lost_s, ends in enumerate(knots))
        placed[name] = SimpleNamespace(time_map=TimeMap(stretches))
    microphone = None if audio is None else ("mic", 0)
    session, alignment = open_session(folder), SimpleNamespace(streams=placed)
    return check_channels(session, alignment, {"ecog": edits or {}}, microphone, lambda share: None)


def left_out(check):
    return {q.name: q.left_out for q in check.streams[0].channels if q.left_out}
