"""Tells electrodes from other inputs, by what a file states and what clinical systems call them."""

import re
from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from typing import Literal, cast
from xml.etree.ElementTree import Element

import numpy as np

from sessions.channel_names import plain_name, spare_inputs
from sessions.contact import Contact, name_key
from sessions.montage_layout import find_contact
from sessions.raw.stream_format import (
    NEURAL,
    Channel,
    ChannelType,
    SampleType,
    StreamInfo,
    StreamKind,
)
from sessions.recordings.recording import MOST_CHANNELS
from sessions.user_files.text import mended_labels

_MICROVOLTS_IN = {
    spelling: microvolts
    for microvolts, spellings in {
        1e6: "v volt",
        1e3: "mv millivolt",
        1.0: "uv μv âμv muv microvolt",
        1e-3: "nv nanovolt",
    }.items()
    for spelling in spellings.split()
}
_NO_UNIT = {"", "?", "-", "n/a", "na", "none", "au", "a.u.", "adc", "counts", "raw", "unknown"}
_STATED_TYPES: dict[str, ChannelType] = {
    "ecog": "ecog",
    "seeg": "seeg",
    "dbs": "seeg",
    "micro": "micro",
    "audio": "audio",
    "pd": "photodiode",
    "misc": "misc",
    **dict.fromkeys(("stim", "trig", "trigger", "digital", "digitalios", "marker"), "trigger"),
}
# Clinical systems call every electrode "EEG".
_VAGUE_TYPES = {"", "eeg", "ieeg", "exg", "lfp", "neural", "raw", "data", "signal", "n/a"}
_NAMES: dict[ChannelType, str] = {
    "trigger": r"(dig )?d?trig(ger)?s?( events?)?|status|sti|stim(ulus)?|ttl|sync"
    r"|digital ?(in(put)?|ios?)|dig .*|markers?|events?|triggerstream",
    "photodiode": r"pd$|photo[ _]?(diode|cell|sensor)?$|diode$",
    "audio": r"mic$|microphone|audio",
    "misc": r"(ecg|ekg|emg|[hvlr]?eog)([ _-].*|[lrab]|\d.*)?|dc|aux|ainp|analog( in(put)?)?|adc"
    r"|mkr|mark|osat|spo2|sao2|co2|etco2|pleth|pr$|pulse|puls|beat|resp( .*)?|temp$|photic|counter"
    r"|[lr]oc$|chin$|chin[12]$|x(ecg|ekg|emg|eog|air)"
    r"|patient event|ref$|ref_.*|gnd|ground|e$|\$.*|(?-i:el|xx)|unused|empty|unk|n/?c$|n/a|[-.]+",
}
_NAME_PATTERNS = {
    kind: re.compile(rf"({names})[ _-]?\d*[+-]?", re.IGNORECASE) for kind, names in _NAMES.items()
}
# Micromed's reference. It stays in an electrode's name, as G1-G2 may be a bipolar pair.
_COMMON_INPUT = re.compile("-G2$", re.IGNORECASE)


@dataclass(frozen=True)
class StatedChannel:
    """A stored value times `scale`, plus `offset`, is in `unit`."""

    name: str
    unit: str = ""
    scale: float = 1.0
    offset: float = 0.0
    type: str = ""


def microvolts_in(unit: str) -> float | None:
    """None for a unit that is no voltage."""
    return _MICROVOLTS_IN.get(unit.strip().casefold().removesuffix("s"))


def lsl_channels(stream: Element, count: int, usual_type: str = "") -> list[StatedChannel]:
    """From an LSL stream's description. An electrode's unknown unit is microvolts, as is usual."""
    stated = []
    for entry in (stream.findall("desc/channels/channel") + [Element("")] * count)[:count]:
        label, kind, unit = (entry.findtext(tag, "").strip() for tag in ("label", "type", "unit"))
        kind, scale = kind or usual_type, 1.0
        if re.fullmatch(r"-?\d{1,2}", unit):  # mne-lsl states the power of ten of volts
            unit, scale = "V", 10.0 ** int(unit)
        elif kind.lower() in ("", "eeg") and not microvolts_in(unit):
            unit = ""
        stated.append(StatedChannel(label, unit, scale, type=kind))
    return stated


def describe(
    stated: Sequence[StatedChannel], rate_hz: float, sample_type: str, file_format: str
) -> StreamInfo:
    if not 0 < len(stated) <= MOST_CHANNELS:
        raise ValueError(f"it claims {len(stated)} channels")
    if not 1e-3 <= rate_hz <= 1e6:
        raise ValueError(f"it claims a rate of {rate_hz:g} Hz")
    if not all(abs(channel.scale) < 1e20 and abs(channel.offset) < 1e20 for channel in stated):
        raise ValueError("a channel's gain or offset is no usable number")
    if file_format:
        labels = mended_labels([channel.name for channel in stated])
        stated = [replace(one, name=label) for one, label in zip(stated, labels, strict=True)]
    channels = tuple(
        _channel(name, channel, kind, sample_type)
        for name, channel, kind in zip(_unique_names(stated), stated, _types(stated), strict=True)
    )
    return StreamInfo(
        kind=stream_kind([channel.type for channel in channels]),
        rate_hz=rate_hz,
        sample_type=cast(SampleType, sample_type),
        channels=channels,
        device={"format": file_format},
    )


def audio_channel(name: str, sample_type: str) -> Channel:
    """A channel whose stored values scale to ±1."""
    dtype = np.dtype(sample_type)
    scale = 1.0 if dtype.kind == "f" else 2.0 ** (1 - 8 * dtype.itemsize)
    offset = -1.0 if dtype.kind == "u" else 0.0
    return Channel(name=name, type="audio", unit="full-scale", scale=scale, offset=offset)


def with_voice(info: StreamInfo, montage: Sequence[Contact]) -> StreamInfo:
    """A channel that the montage types as audio becomes the stream's voice."""
    voices = {name_key(contact.name): contact for contact in montage if contact.role == "audio"}
    columns = [at for at, channel in enumerate(info.channels) if find_contact(voices, channel.name)]
    if not columns:
        return info
    channels = voice_only_in(info.channels, columns, info.sample_type)
    kind = info.kind if any(channel.type in NEURAL for channel in channels) else "audio"
    return info.model_copy(update={"channels": channels, "kind": kind})


def voice_only_in(
    channels: Sequence[Channel], columns: Collection[int], sample_type: str
) -> tuple[Channel, ...]:
    """Any other audio channel is still recorded, but nothing listens to it."""
    typed = list(channels)
    for column, channel in enumerate(channels):
        if column in columns:
            typed[column] = audio_channel(channel.name, sample_type)
        elif channel.type == "audio":
            typed[column] = channel.model_copy(update={"type": "misc"})
    return tuple(typed)


def stream_kind(types: Sequence[str | None]) -> StreamKind:
    """That of most of its electrodes."""
    counts = Counter(kind for kind in types if kind in NEURAL)
    if counts:
        return cast(StreamKind, counts.most_common(1)[0][0])
    return "audio" if "audio" in types else "ecog"


def _types(stated: Sequence[StatedChannel]) -> list[ChannelType]:
    # Where some contacts are called intracranial, those called EEG are on the scalp.
    exact = any(_STATED_TYPES.get(channel.type.lower()) in NEURAL for channel in stated)
    types = [
        "misc" if exact and channel.type.lower() == "eeg" else _type(channel) for channel in stated
    ]
    # The analysis takes these back if their signal looks like an electrode's.
    spare = {c for c in spare_inputs([channel.name for channel in stated]) if not stated[c].type}
    if any(kind in NEURAL and column not in spare for column, kind in enumerate(types)):
        return ["misc" if column in spare else kind for column, kind in enumerate(types)]
    return types


def _type(channel: StatedChannel) -> ChannelType:
    word, name = channel.type.lower(), _COMMON_INPUT.sub("", plain_name(channel.name))
    named = next((kind for kind, names in _NAME_PATTERNS.items() if names.fullmatch(name)), None)
    if word in _STATED_TYPES:
        kind = _STATED_TYPES[word]
        # Converters often give every channel one type, but DC1 may truly be a shaft's contact.
        sure = ("ecg", "ekg", "emg", "eog", ".", "n/a", *["dc"] * (kind == "ecog"))
        is_surely_other = named != "misc" or name.lower().startswith(sure)
        return named if named and is_surely_other and kind in NEURAL else kind
    is_voltage = microvolts_in(channel.unit) or channel.unit.strip().lower() in _NO_UNIT
    return named or ("ecog" if word in _VAGUE_TYPES and is_voltage else "misc")


def _unique_names(stated: Sequence[StatedChannel]) -> list[str]:
    names: dict[str, None] = {}
    for number, channel in enumerate(stated, start=1):
        name = "".join(filter(str.isprintable, channel.name[:80])).strip() or f"ch{number}"
        while name in names:
            name += f"-{number}"
        names[name] = None
    return list(names)


def _channel(name: str, stated: StatedChannel, kind: ChannelType, sample_type: str) -> Channel:
    if kind == "trigger":
        return Channel(name=name, type=kind, unit="code", scale=stated.scale, offset=stated.offset)
    if kind == "audio":
        return audio_channel(name, sample_type)
    factor = microvolts_in(stated.unit)
    unit = "uV" if factor or kind in NEURAL else stated.unit.strip()[:20] or "n/a"
    scale, offset = stated.scale * (factor or 1), stated.offset * (factor or 1)
    role: Literal["emg"] | None = "emg" if stated.type.lower() == "emg" else None
    return Channel(name=name, type=kind, unit=unit, scale=scale, offset=offset, role=role)
