"""The lines of the ground-truth file. Times are true times, which `truth.py` puts on samples."""

from typing import Annotated, Literal

from pydantic import Field

from devices.virtual.articulation import Phone
from devices.virtual.settings import BedsideSettings
from devices.virtual.transport import SampleClock
from devices.virtual.units import Unit
from sessions.record import Record


class Planted(Record):
    kind: Literal["planted"] = "planted"
    settings: BedsideSettings
    clocks: dict[str, SampleClock]
    motor: tuple[str, ...]
    auditory: tuple[str, ...]
    bad: tuple[str, ...]
    leaking: tuple[str, ...]
    epileptic: tuple[str, ...] = ()
    visual: tuple[str, ...] = ()
    units: tuple[Unit, ...] = ()


class Edge(Record):
    """The start of a pulse on the trigger lines."""

    kind: Literal["edge"] = "edge"
    time_s: float
    code: int
    fate: Literal["sent", "lost", "spurious"]


class Light(Record):
    kind: Literal["light"] = "light"
    time_s: float


class Discharged(Record):
    """The peak of an interictal spike."""

    kind: Literal["discharge"] = "discharge"
    time_s: float


class Fired(Record):
    kind: Literal["fired"] = "fired"
    spikes: tuple[tuple[int, float], ...]
    """The unit, and the time of the trough."""


class Said(Record):
    words: tuple[str, ...]
    aloud: bool
    onset_s: float
    phones: tuple[Phone, ...]
    """Counted from the onset."""


class Seen(Record):
    """A cue, at the time of its flip, and what the patient made of it."""

    kind: Literal["seen"] = "seen"
    time_s: float
    block: int
    trial: int
    cue: int
    main: bool
    label: str
    code: int | None
    behaviour: Literal["correct", "silent", "wrong"]
    said: Said | None
    scrolling: bool = False
    word: int | None = None


Line = Annotated[Planted | Edge | Light | Discharged | Fired | Seen, Field(discriminator="kind")]
