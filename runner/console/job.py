"""What the console asks of the job's process, and what it hears back."""

from pathlib import Path
from typing import Literal

from pydantic import ConfigDict, Field

from runner.live.engine.controls import Action, Status
from sessions.contact import Contact
from sessions.events import Checked
from sessions.record import Record

Step = Literal["opening", "preflight", "recording", "closing", "analysing", "copying", "done"]


class Posted(Record):
    """The body of a request. FastAPI needs its schema at once."""

    model_config = ConfigDict(defer_build=False)


class Setup(Posted):
    """The set-up form, as it was typed."""

    participant: str = ""
    training: bool = False
    """The virtual bedside takes the place of `rig`."""
    rig: str = ""
    montage: str = ""
    bad: tuple[str, ...] = ()
    task: str = ""
    """A paradigm's name or file, or a plan."""
    settings: dict[str, str] = Field(default_factory=dict)
    seed: int = Field(default=0, ge=0)


class Job(Record):
    """Only one runs at a time, so that no analysis or copy competes with the cues."""

    id: str
    kind: Literal["start", "resume", "analyze", "copy"]
    folder: Path
    setup: Setup = Setup()
    destination: str = ""


class Request(Posted):
    """A press of a button."""

    action: Action | Literal["begin", "check-again", "contact-bad", "contact-good", "cancel"]
    text: str = Field(default="", max_length=2000)
    block: int | None = None
    """The block that the operator was looking at, so that a late skip cannot hit the next."""


class Layout(Record):
    """The neural channels in their places, by stream."""

    contacts: dict[str, tuple[Contact, ...]]


class Progress(Record):
    step: Step = "opening"
    status: Status | None = None
    status_at_s: float = 0.0
    """On `time.perf_counter`, which all processes share."""
    checks: tuple[Checked, ...] = ()
    bad: tuple[str, ...] = ()
    """Contacts that were marked bad since the set-up, as `stream/name`."""
    so_far: tuple[str, ...] = ()
    headlines: tuple[tuple[str, str], ...] = ()
    """Each task's title and verdict, while its report is still being made."""
    warnings: tuple[str, ...] = ()
    """Those that go with the headlines."""
    activity: str = ""
    fraction: float = 0.0
    message: str = ""
    error: str = ""
    interrupted: bool = False
    """The recording ended by a fault."""
