"""Every neural channel as it is, with no check of its quality."""

from collections.abc import Callable, Mapping
from functools import partial

from calibration.alignment import Alignment
from decoding.signals import Signal
from runner.analysis.channels_result import ChannelCheck
from sessions.session import Session
from sessions.stream_format import NEURAL


def check_channels(
    session: Session,
    alignment: Alignment,
    bad_by_person: Mapping[str, Mapping[str, bool]],
    microphone: tuple[str, int] | None,
    progress: Callable[[float], None],
) -> ChannelCheck:
    signals = []
    for name, placed in alignment.streams.items():
        stream = session.streams[name]
        columns = stream.info.columns(*NEURAL)
        if stream.info.kind != "audio" and columns:
            signals.append(
                Signal(
                    name,
                    stream.info.kind,
                    stream.rate_hz,
                    session.manifest.line_frequency or 50.0,
                    tuple(stream.channel_names[column] for column in columns),
                    partial(stream.read, columns=columns),
                    tuple((part.start, part.stop) for part in placed.time_map.stretches),
                    placed.time_map.samples,
                    stream.info.lowpass_hz,
                )
            )
    return ChannelCheck(tuple(signals), None, (), (), (), ())
