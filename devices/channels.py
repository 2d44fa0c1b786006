"""Types a device's channels by what the rig file says is wired to them."""

from collections.abc import Sequence

from devices.adapter import AmplifierSettings, SourceSettings, microvolts
from sessions.errors import InputError
from sessions.raw.stream_format import NEURAL, Channel, StreamInfo, StreamKind
from sessions.recordings.channel_types import StatedChannel, audio_channel, describe, voice_only_in
from sessions.user_files.validation import suggest


def described(
    stated: Sequence[StatedChannel], rate_hz: float, sample_type: str, settings: AmplifierSettings
) -> StreamInfo:
    """From what a device states of its channels, which may be nothing."""
    return as_wired(describe(stated, rate_hz, sample_type, ""), settings)


def as_wired(info: StreamInfo, settings: AmplifierSettings) -> StreamInfo:
    """The device's description of itself, completed and corrected by the rig file."""
    channels = [_in_rig(channel, info.sample_type, settings.kind) for channel in info.channels]
    if (name := settings.voice_channel) is not None:
        channels[_column(channels, "voice_channel", name)] = audio_channel(name, info.sample_type)
    channels = list(with_wiring(channels, settings, info.sample_type))
    if scale := microvolts(settings.unit or ""):
        for column, channel in enumerate(channels):
            if channel.type in NEURAL:
                offset = channel.offset * scale / (channel.scale or 1)
                channels[column] = channel.model_copy(update={"scale": scale, "offset": offset})
    return info.model_copy(
        update={
            "kind": settings.kind,
            "device": {"adapter": settings.adapter},
            "channels": tuple(channels),
            "trigger_mask": settings.trigger_mask or info.trigger_mask,
            "lowpass_hz": settings.lowpass_hz or info.lowpass_hz,
        }
    )


def with_wiring(
    channels: Sequence[Channel], settings: SourceSettings, sample_type: str = "float32"
) -> tuple[Channel, ...]:
    wired = list(channels)
    names = [channel.name for channel in channels]
    voice = None
    if settings.audio_channel is not None:
        voice = _column(wired, "audio_channel", settings.audio_channel)
        wired = list(voice_only_in(wired, [voice], sample_type))
    if (sync := settings.sync_channel) is not None:
        column = _column(wired, "sync_channel", sync)
        wired[column] = wired[column].model_copy(update={"type": "sync"})
    if (name := settings.photodiode_channel) is not None:
        column = _column(wired, "photodiode_channel", name)
        wired[column] = wired[column].model_copy(update={"type": "photodiode"})
    if (name := settings.trigger_channel) is not None:
        # Codes are never scaled, whatever unit the device claims for them.
        column = _column(wired, "trigger_channel", name)
        wired[column] = Channel(name=name, type="trigger", unit="code")
    if voice is not None and wired[voice].type != "audio":
        raise InputError(
            f"audio_channel: {names[voice]!r} is also given as the {wired[voice].type} channel. "
            "Choose another for one of them."
        )
    carriers = NEURAL if settings.kind in NEURAL else (settings.kind,)
    if not any(channel.type in carriers for channel in wired):
        raise InputError(
            f"kind: none of the stream's channels ({', '.join(names[:8])}) is left to carry "
            f"{settings.kind}. Check the kind, the wiring, and that this is the right device."
        )
    return tuple(wired)


def _in_rig(channel: Channel, sample_type: str, kind: StreamKind) -> Channel:
    """The rig file alone says what is wired where, and what kind the electrodes are."""
    if channel.type == "trigger":
        return Channel(name=channel.name, type="misc", unit="code")
    if channel.type in ("photodiode", "sync"):
        return channel.model_copy(update={"type": "misc"})
    if kind == "audio":
        return audio_channel(channel.name, sample_type)
    # An electrode of no stated kind is described as ECoG.
    if channel.type == "ecog" or (channel.type in NEURAL and kind == "micro"):
        return channel.model_copy(update={"type": kind})
    return channel


def _column(channels: Sequence[Channel], field: str, name: str | int) -> int:
    names = [channel.name for channel in channels]
    if isinstance(name, int):
        if name > len(names):
            raise InputError(f"{field}: the stream has no channel {name}. Use 1 to {len(names)}.")
        return name - 1
    if name not in names:
        raise InputError(f"{field}: the stream has no channel {name!r}. {suggest(name, names)}")
    return names.index(name)
