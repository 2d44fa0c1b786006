"""All that an export may hold. Times are session times, in seconds.

The writers see this and not the session, so the rig, the settings, what devices say of themselves
and the operator's words cannot reach a file. They can hold names, paths and host names.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from importlib import metadata
from typing import Literal

from sessions.contact import Contact
from sessions.events_table import EventRow, SpokenRow
from sessions.montage_layout import lay_out
from sessions.raw.stream import Stream
from sessions.raw.stream_format import NEURAL, Channel
from sessions.timing_file import StreamTiming
from sessions.units.placing import PlacedUnit

Sex = Literal["female", "male", "other"]
OLDEST_YEARS = 89
"""Greater ages are so rare that they identify."""
SIMULATED = "SIMULATED by speechrig's virtual bedside. No person was recorded."

TRIAL_COLUMNS = {
    "trial": "The trial's name: block, trial, and a further number if it was shown again.",
    "block": "The block's place in the session, counted from 1.",
    "paradigm": "The paradigm that the block belongs to.",
    "response": "What was asked for: aloud, covert or rest.",
    "verdict": "What an automatic check made of the spoken response.",
    "left_out": "Why speechrig's analysis left the trial out, if it did.",
}
TRIGGER_CODE = "The code of the cue's pulse. It tells pulses apart, and says nothing of the cue."
SPEECH_TIMED_BY = {
    "automatic": "Found by software (voice detection, forced alignment), and checked by nobody.",
    "corrected": "Taken from a TextGrid that a person edited.",
}
CUE_TIMED_BY = {
    "photodiode": "The cue's edge on the photodiode.",
    "microphone": "The start of the cue's sound, in the microphone or a loopback.",
    "trigger": "The cue's trigger pulse, plus the display's lag if that was calibrated.",
    "fit": "From the pulses around the cue, whose own edge was lost.",
    "host-clock": "The computer's clock alone, which can be tens of milliseconds off.",
    "given": "As in the imported table of events.",
}
REASONS = {
    "gap": "Samples were lost.",
    "unsure-timing": "A gap or a clock jump lies somewhere in here.",
    "lost-signal": "The system stored zeros, a constant or NaN in place of the signal.",
    "artefact": "Stimulation, a rhythmic discharge or a large disturbance was found.",
    "damaged": "The stored samples fail their checksum.",
    "pause": "The operator paused the cues.",
    "alarm": "A device or a process had failed.",
    "clinical-event": "The operator marked a clinical event.",
}

# The analysis cannot use such a contact, but nothing is wrong with its signal.
_SOUND_BUT_UNUSED = "no usable neighbour on its shaft"


@dataclass(frozen=True)
class Line:
    """One channel to export."""

    column: int
    channel: Channel
    contact: Contact | None
    """None unless it is an electrode in or on the brain."""
    status: Literal["good", "bad"] | None = None
    """None if it was not checked."""
    why: str | None = None
    """Why the analysis left it out."""


@dataclass(frozen=True)
class Track:
    """One stream to export."""

    stream: Stream
    lines: tuple[Line, ...]
    timing: StreamTiming | None
    """None if it could not be aligned."""
    is_reference: bool
    line_hz: float | None

    @property
    def electrodes(self) -> list[tuple[Line, Contact]]:
        return [(line, line.contact) for line in self.lines if line.contact]

    @property
    def alignment(self) -> str:
        if self.timing is None:
            return "NOT ALIGNED: its times bear no known relation to those of the events."
        doubt_ms = self.timing.uncertainty_ms
        within = "" if doubt_ms is None else f", with an uncertainty of {doubt_ms:.2g} ms"
        return f"Aligned by the method '{self.timing.method}'{within}."


@dataclass(frozen=True)
class Span:
    """A time that should not be analysed."""

    reason: str
    start_s: float
    stop_s: float
    stream: str | None = None
    """None is for all of them."""


@dataclass(frozen=True)
class Contents:
    participant: str
    age_years: int | None
    sex: Sex | None
    session_id: str
    """The same in every export of this session."""
    started: datetime
    date_shifted: bool
    imported: bool
    simulated: bool
    status: str
    paradigms: tuple[str, ...]
    reference_contacts: tuple[str, ...]
    neural: tuple[Track, ...]
    microphones: tuple[Track, ...]
    trials: tuple[EventRow, ...]
    words: tuple[SpokenRow, ...]
    phones: tuple[SpokenRow, ...]
    spans: tuple[Span, ...]
    """Without the gaps, which are in each track's timing."""
    units: tuple[PlacedUnit, ...]
    warning_codes: tuple[str, ...]

    @property
    def is_known_task(self) -> bool:
        """`general` takes any task, so nothing is known of it, or of who did it."""
        return self.paradigms != ("general",)

    @property
    def description(self) -> str:
        tasks = ", ".join(self.paradigms) or "none"
        kind = "A speech experiment" if self.is_known_task else "An imported experiment"
        text = f"{kind}. Paradigms: {tasks}. Session status: {self.status}."
        return f"{SIMULATED} {text}" if self.simulated else text

    @property
    def speech_timed_by(self) -> dict[str, str]:
        """By trial: "automatic", or "corrected" by a person."""
        return {row.trial: row.voice_timed_by or "automatic" for row in self.trials}


def software_version() -> str:
    return metadata.version("speechrig")


def spelled_out(levels: dict[str, str]) -> str:
    return " ".join(f"{level}: {meaning}" for level, meaning in levels.items())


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
