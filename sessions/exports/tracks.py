"""Chooses the channels of a stream that are exported, and says what each one is."""

from collections.abc import Mapping, Sequence

from sessions.contact import Contact
from sessions.exports.contents import Line
from sessions.montage_layout import lay_out
from sessions.raw.stream import Stream
from sessions.raw.stream_format import NEURAL

# The analysis cannot use such a contact, but nothing is wrong with its signal.
_SOUND_BUT_UNUSED = "no usable neighbour on its shaft"


def choose_lines(
    stream: Stream, montage: Sequence[Contact], left_out: Mapping[str, str] | None, audio: bool
) -> tuple[Line, ...]:
    """`left_out` gives the reasons by channel name, and is None if no check was made."""
    contacts = lay_out(stream.info.channels, montage) if stream.info.kind in NEURAL else {}
    lines = []
    for column, channel in enumerate(stream.info.channels):
        contact = contacts.get(column)
        if contact is None or contact.type not in NEURAL:
            if audio or channel.type != "audio":
                lines.append(Line(column, channel, None))
        elif left_out is not None:
            why = left_out.get(channel.name)
            is_good = why in (None, _SOUND_BUT_UNUSED)
            lines.append(Line(column, channel, contact, "good" if is_good else "bad", why))
        elif contact.status != "good":
            lines.append(Line(column, channel, contact, "bad", f"{contact.status} in the montage"))
        else:
            lines.append(Line(column, channel, contact))
    return tuple(lines)
