"""What the engine and the stage say to each other. The stage also sends the events it logs."""

from dataclasses import dataclass, field

from sessions.trials import Block


@dataclass(frozen=True)
class Load:
    """Build every stimulus of a block. The answer is `Idle`."""

    index: int
    block: Block
    feedback_texts: dict[str, str] = field(default_factory=dict)
    """By label, if the block gives feedback."""


@dataclass(frozen=True)
class Decoded:
    """The label for the feedback of the trial whose main cue came at that time."""

    cue_host_s: float
    label: str


@dataclass(frozen=True)
class Present:
    """Show these trials of the loaded block, in this order. `Idle` follows the last, or a halt."""

    trials: tuple[int, ...]


@dataclass(frozen=True)
class Halt:
    """Stop presenting, after this trial or on the next frame. It does nothing to an idle stage."""

    at_once: bool


@dataclass(frozen=True)
class Say:
    """Keep this text on the screen until the next `Present` or `Say`. Empty text blanks it."""

    text: str


@dataclass(frozen=True)
class SetSpeed:
    """Scroll text this many times faster than planned (0.1 to 10), until the next `SetSpeed`."""

    factor: float


@dataclass(frozen=True)
class SendPulses:
    """Hold the sync pulses, and send just these codes, as a test. The answer is `Idle`."""

    codes: tuple[int, ...]
    interval_s: float


@dataclass(frozen=True)
class StepAside:
    """Hide the window, or show it again. It does nothing unless there is only one screen."""

    is_aside: bool


@dataclass(frozen=True)
class Quit:
    """Close the window and the trigger box."""


@dataclass(frozen=True)
class Idle:
    """The stage has opened, or has finished a command that asks for this. Sync pulses go on."""


@dataclass(frozen=True)
class KeyPressed:
    """`escape`, `space`, `up`, `down`, or a letter in lower case."""

    key: str


@dataclass(frozen=True)
class Failed:
    """The stage's last message."""

    message: str
    wrong_input: bool = False


Command = Load | Decoded | Present | Halt | Say | SetSpeed | SendPulses | StepAside | Quit
