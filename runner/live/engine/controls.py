"""What an operator can ask of a running session, and what they are shown of it."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal, Protocol

from runner.live.recorder.messages import StreamHealth
from sessions.events import Checked
from sessions.raw.stream_format import StreamInfo

Action = Literal[
    "pause",
    "resume",
    "toggle-pause",
    "repeat",
    "mark-bad",
    "skip-block",
    "note",
    "clinical-event",
    "ignore-alarms",
    "faster",
    "slower",
    "stop",
]

# The same keys work in the terminal and on the patient's screen, whichever has the focus.
KEYS: dict[str, Action] = {
    "space": "toggle-pause",
    "r": "repeat",
    "b": "mark-bad",
    "s": "skip-block",
    "c": "clinical-event",
    "i": "ignore-alarms",
    "up": "faster",
    "down": "slower",
    "escape": "stop",
}

Phase = Literal["opening", "checking", "preparing", "instructions", "cues", "paused", "finishing"]


@dataclass(frozen=True)
class Command:
    action: Action
    text: str = ""


@dataclass(frozen=True)
class Status:
    phase: Phase
    waiting: bool = False
    """Nothing more is shown until the operator resumes."""
    block: int | None = None
    cue: tuple[int, int] | None = None
    """The trial and the cue that are on the screen."""
    trials_done: int = 0
    trials_skipped: int = 0
    """These count among those that are done."""
    trials: int = 0
    time_left_s: float = 0.0
    speed: float = 1.0
    alarms: tuple[str, ...] = ()
    """While there is one, the cues are held."""
    warnings: tuple[str, ...] = ()
    health: dict[str, StreamHealth] = field(default_factory=dict)
    streams: dict[str, StreamInfo] = field(default_factory=dict)
    """Given before the start, once the devices are open."""
    decoded: str = ""
    """A sentence on the live decoder's latest prediction."""


class Operator(Protocol):
    """The terminal or the console."""

    attended: bool
    """Whether anyone can answer. If not, the session waits for no one."""

    def next_command(self) -> Command | None:
        """It never waits."""

    def show(self, status: Status) -> None:
        """It is called many times a second, and must be quick."""

    def accepts(self, checks: Sequence[Checked]) -> bool:
        """Show the preflight's results, and say whether to start. An error overrules a yes."""


class Stopped(Exception):
    """The operator ended the session early."""
