"""Reads the channels of an LSL stream from its description."""

import re
from dataclasses import dataclass
from xml.etree.ElementTree import Element

from devices.adapter import SourceSettings
from devices.channels import audio_channel, with_wiring
from sessions.stream_format import Channel, ChannelType

# Connectors call every electrode "EEG", so the rig file's kind says what it really is.
_VAGUE_TYPES = {"", "eeg", "ieeg", "exg", "lfp", "micro", "neural", "raw", "data", "signal"}
_EXACT_TYPES: dict[str, ChannelType] = {"ecog": "ecog", "seeg": "seeg", "dbs": "seeg"}
_OTHER_NAMES = re.compile(
    r"(ecg|ekg|emg|[hv]?eog|dc|aux|trig(ger)?|sti|status|mkr|markers?|digital ios|counter"
    r"|osat|spo2|pleth)[ _-]?\d*[+-]?",
    re.IGNORECASE,
)
_MICROVOLTS_IN = {
    spelling: microvolts
    for microvolts, spellings in {
        1e6: "v volt",
        1e3: "mv millivolt",
        1.0: "uv μv muv microvolt",
        1e-3: "nv nanovolt",
    }.items()
    for spelling in spellings.split()
}


@dataclass(frozen=True)
class _Stated:
    label: str = ""
    type: str = ""
    unit: str = ""


def read_channels(
    stream: Element, count: int, sample_type: str, settings: SourceSettings
) -> tuple[Channel, ...]:
    stated = [
        _Stated(*(entry.findtext(tag, "").strip() for tag in ("label", "type", "unit")))
        for entry in stream.findall("desc/channels/channel")[:count]
    ]
    stated += [_Stated()] * (count - len(stated))
    channels = [
        _channel(name, entry, sample_type, settings.kind)
        for name, entry in zip(_unique_names(stated), stated, strict=True)
    ]
    return with_wiring(channels, settings)


def _unique_names(stated: list[_Stated]) -> list[str]:
    names: dict[str, None] = {}
    for number, entry in enumerate(stated, start=1):
        name = entry.label or f"ch{number}"
        while name in names:
            name += f"-{number}"
        names[name] = None
    return list(names)


def _channel(name: str, stated: _Stated, sample_type: str, kind: ChannelType) -> Channel:
    stated_type = stated.type.lower()
    if kind == "audio" and stated_type not in ("stim", "trigger", "digital", "marker"):
        return audio_channel(name, sample_type)
    if stated_type == "audio":
        return audio_channel(name, sample_type)
    is_electrode = stated_type in _VAGUE_TYPES or stated_type in _EXACT_TYPES
    if not is_electrode or _OTHER_NAMES.fullmatch(name):
        return Channel(name=name, type="misc", unit=_plain_unit(stated.unit))
    if kind != "micro":
        kind = _EXACT_TYPES.get(stated_type, kind)
    return Channel(name=name, type=kind, scale=_microvolts_in(stated.unit))


def _plain_unit(unit: str) -> str:
    return unit if unit and not _is_exponent(unit) else "n/a"


def _is_exponent(unit: str) -> bool:
    return bool(re.fullmatch(r"-?\d{1,2}", unit))


def _microvolts_in(unit: str) -> float:
    """An unknown unit is taken as microvolts, which is LSL's convention for electrodes."""
    if _is_exponent(unit):  # mne-lsl states the power of ten of volts
        return 10.0 ** (int(unit) + 6)
    return _MICROVOLTS_IN.get(unit.casefold().removesuffix("s"), 1.0)
