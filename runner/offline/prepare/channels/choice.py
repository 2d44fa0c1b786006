"""Decides which channels are implanted electrodes, where neither the file nor a montage says."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from decoding.channels.survey import resemble_electrodes, survey_channels
from runner.offline.prepare.channels.result import SCALP, SPARE, Choice
from runner.offline.prepare.channels.signals import recorded_signal
from sessions.channel_names import spare_inputs
from sessions.contact import Contact, name_key
from sessions.montage_layout import find_contact, lay_out, scalp_columns
from sessions.raw.stream import Stream
from sessions.raw.stream_format import NEURAL, Channel
from sessions.time_map import TimeMap

_FEWEST_IMPLANTED = 3
_BY_TYPE = {
    "audio": "audio",
    "trigger": "trigger",
    "sync": "trigger",
    "photodiode": "photodiode",
    "misc": "no electrode, by its name, unit or type",
}


@dataclass(frozen=True)
class Electrodes:
    stream: Stream
    contacts: dict[int, Contact]
    """By column."""
    choice: Choice


def choose_electrodes(
    streams: Sequence[Stream],
    maps: Mapping[str, TimeMap],
    montage: Sequence[Contact],
    bad_by_person: Mapping[str, Mapping[str, bool]],
) -> list[Electrodes]:
    """Scalp channels are passed over only if something is implanted, in any stream."""
    scalp, implanted = {}, 0
    for stream in streams:
        contacts = lay_out(stream.info.channels, montage)
        neural = {column for column, contact in contacts.items() if contact.type in NEURAL}
        scalp[stream.name] = neural & scalp_columns(stream.info.channels, montage)
        implanted += len(neural - scalp[stream.name])
    chosen = []
    for stream in streams:
        names, edits = stream.channel_names, bad_by_person.get(stream.name, {})
        wanted = {column for column, name in enumerate(names) if edits.get(name) is False}
        on_scalp = scalp[stream.name] - wanted
        passed_over = on_scalp if implanted >= _FEWEST_IMPLANTED else set()
        channels = _retyped(stream.info.channels, passed_over, "misc")
        spare = _spare(stream, montage) - on_scalp
        alive = _alive(stream, maps[stream.name], channels, montage, spare - wanted)
        contacts = lay_out(_retyped(channels, alive | (spare & wanted), stream.info.kind), montage)
        guesses = {**dict.fromkeys(spare, SPARE), **dict.fromkeys(passed_over, SCALP)}
        choice = Choice(
            stream.name,
            others={
                channel.name: guesses.get(column) or _BY_TYPE[channel.type]
                for column, channel in enumerate(channels)
                if column not in contacts
            },
            taken_back=tuple(names[column] for column in sorted(alive)),
            scalp_kept=tuple(names[column] for column in sorted(on_scalp - passed_over)),
        )
        chosen.append(Electrodes(stream, contacts, choice))
    # The analyses take the first stream. What is left among scalp channels is seldom the implant.
    return sorted(chosen, key=lambda own: len(scalp[own.stream.name]) > len(own.contacts))


def _spare(stream: Stream, montage: Sequence[Contact]) -> set[int]:
    typed = {name_key(contact.name): contact for contact in montage if contact.type}
    return {
        column
        for column in spare_inputs(stream.channel_names)
        if (channel := stream.info.channels[column]).type == "misc"
        and not find_contact(typed, channel.name)
    }


def _alive(
    stream: Stream,
    time_map: TimeMap,
    channels: Sequence[Channel],
    montage: Sequence[Contact],
    spare: set[int],
) -> set[int]:
    """Those of the spare inputs whose signal is like that of the known electrodes."""
    if not spare:
        return set()
    contacts = lay_out(_retyped(channels, spare, stream.info.kind), montage)
    survey = survey_channels(recorded_signal(stream, contacts, time_map))
    known = [column not in spare and c.type in NEURAL for column, c in contacts.items()]
    alike = resemble_electrodes(survey, known)
    return {column for column, is_alike in zip(contacts, alike, strict=True) if is_alike} & spare


def _retyped(channels: Sequence[Channel], columns: set[int], kind: str) -> list[Channel]:
    return [
        channel.model_copy(update={"type": kind}) if column in columns else channel
        for column, channel in enumerate(channels)
    ]
