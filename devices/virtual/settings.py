"""What the virtual bedside is made of, and what goes wrong with it."""

import math
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from sessions.errors import InputError

AMPLIFIER = "ecog"
NEEDLES = "micro"
MICROPHONE = "mic"
_STREAMS = (AMPLIFIER, NEEDLES, MICROPHONE)


def _check_range(owner: object, names: str, low: float, high: float = math.inf) -> None:
    for name in names.split():
        value = getattr(owner, name)
        if not (math.isfinite(value) and low <= value <= high):
            wanted = f"{low:g} or more" if high == math.inf else f"{low:g} to {high:g}"
            raise InputError(f"The virtual bedside's {name} cannot be {value}. Use {wanted}.")


def _check_stream(stream: str) -> None:
    if stream not in _STREAMS:
        raise InputError(
            f"The virtual bedside has no stream {stream!r}. Use one of {', '.join(_STREAMS)}."
        )


@dataclass(frozen=True)
class Gap:
    """Samples are lost. Like every fault's, `at_s` counts from the device's first sample."""

    at_s: float
    duration_s: float
    stream: str = AMPLIFIER
    stamps_jump: bool = True
    """False for a driver that stamps by counting, so that its stamps hide the loss."""

    def __post_init__(self) -> None:
        _check_range(self, "at_s duration_s", 0)
        _check_stream(self.stream)


@dataclass(frozen=True)
class Restart:
    """The device goes away, and comes back sampling in another phase."""

    at_s: float
    duration_s: float
    stream: str = AMPLIFIER

    def __post_init__(self) -> None:
        _check_range(self, "at_s", 0)
        _check_range(self, "duration_s", 0.01)
        _check_stream(self.stream)


@dataclass(frozen=True)
class ClockJump:
    """The stamps step forward or back, and no sample is lost."""

    at_s: float
    by_s: float
    stream: str = AMPLIFIER

    def __post_init__(self) -> None:
        _check_range(self, "at_s", 0)
        _check_range(self, "by_s", -1e9, 1e9)
        _check_stream(self.stream)


@dataclass(frozen=True)
class Faults:
    gaps: tuple[Gap, ...] = ()
    restarts: tuple[Restart, ...] = ()
    clock_jumps: tuple[ClockJump, ...] = ()
    lost_pulses: float = 0.0
    """The fraction of pulses that never leave the box."""
    spurious_pulses: float = 0.0
    """How many pulses that nobody sent appear, for each one sent."""
    bits_stuck_low: int = 0
    bits_stuck_high: int = 0
    """Masks, for the amplifier's trigger channel."""
    wander_ppm: float = 0.0
    """Each clock's drift swings this far either way."""
    wander_period_s: float = 600.0
    burst_s: float = 0.0
    """Samples are held back, and delivered and stamped together this often."""
    sound_leak_uv: float = 0.0
    """The peak of a vowel in the electrodes that pick up sound."""
    sound_leak_above_hz: float = 0.0
    """Only the part of the voice above this frequency leaks."""
    seeing_uv: float = 0.0
    """High gamma just after the cue, in a pattern of its own for each label."""
    hearing_uv: float = 0.0
    """High gamma that is tuned to each of the patient's phones, once it has been heard."""
    loudness_uv: float = 0.0
    """High gamma that follows only the voice's loudness, 120 ms late."""
    alike_uv: float = 0.0
    """High gamma that starts before speech, and is the same whatever is said."""
    muscle_uv: float = 0.0
    """Two muscles that pull with the jaw, lips and tongue, at the contacts nearest to them."""
    gain_drift: float = 0.0
    """How far the logarithm of each electrode's gain wanders in a minute."""
    interictal_per_min: float = 0.0
    """Epileptic spikes, on an eighth of a grid's electrodes."""

    def __post_init__(self) -> None:
        _check_range(self, "lost_pulses spurious_pulses", 0, 1)
        _check_range(self, "bits_stuck_low bits_stuck_high", 0, 255)
        _check_range(self, "wander_ppm", 0, 5000)
        _check_range(self, "wander_period_s", 1)
        _check_range(self, "burst_s sound_leak_uv sound_leak_above_hz", 0)
        _check_range(self, "seeing_uv hearing_uv loudness_uv alike_uv muscle_uv", 0)
        _check_range(self, "gain_drift", 0, 2)
        _check_range(self, "interictal_per_min", 0, 600)


@dataclass(frozen=True)
class BedsideSettings:
    seed: int = 0
    effect: float = 1.0
    """Scales all that the cortex does in the task. At 0 it does not depend on the task."""
    faults: Faults = Faults()

    amplifier: bool = True
    electrodes: Literal["grid", "hybrid"] = "grid"
    """A hybrid has its own counts and rates, in place of the next three settings."""
    channels: int = 32
    rate_hz: float = 1000.0
    bad_channels: int = 2
    line_frequency: int = 60
    drift_ppm: float = 40.0
    """Positive if the amplifier takes more samples in a second than it states."""
    transport_delay_s: float = 0.02
    transport_jitter_s: float = 0.001
    trigger: bool = True
    trigger_delay_s: float = 0.0005
    amplifier_voice: bool = False
    """Whether the amplifier records the voice too, on a channel of its own."""
    emg: bool = False
    """Whether the amplifier records the jaw's muscle too, on a channel of its own."""
    photodiode: bool = True
    display_lag_s: float = 0.018
    """From the trigger's edge until the light, where no real pixels are read."""

    microphone: bool = True
    audio_rate_hz: float = 16000.0
    audio_drift_ppm: float = -25.0
    audio_latency_s: float = 0.045
    sync: bool = True
    """Whether the pulses reach the microphone's second channel."""
    room_noise: float = 0.001
    """RMS, of full scale. A vowel peaks near 0.3."""

    silent_fraction: float = 0.02
    wrong_fraction: float = 0.02
    recordings: Path | None = None
    """A folder of WAV or FLAC files that the patient plays in place of the synthesised voice."""

    def __post_init__(self) -> None:
        if self.electrodes not in ("grid", "hybrid"):
            raise InputError(
                f"The virtual bedside has no electrodes {self.electrodes!r}. Use grid or hybrid."
            )
        _check_range(self, "seed", 0)
        _check_range(self, "effect", 0, 100)
        _check_range(self, "channels", 1, 1024)
        _check_range(self, "bad_channels", 0, self.channels - 1)
        _check_range(self, "rate_hz", 200, 50_000)
        _check_range(self, "audio_rate_hz", 8000, 192_000)
        _check_range(self, "line_frequency", 50, 60)
        _check_range(self, "drift_ppm audio_drift_ppm", -5000, 5000)
        _check_range(self, "transport_delay_s transport_jitter_s audio_latency_s", 0, 1)
        _check_range(self, "trigger_delay_s display_lag_s room_noise", 0, 1)
        _check_range(self, "silent_fraction wrong_fraction", 0, 1)

    @property
    def trigger_box(self) -> bool:
        """Whether anything records the pulses."""
        return (self.amplifier and self.trigger) or (self.microphone and self.sync)
