from .adapter import AmplifierSettings, DeviceSettings, Source, TriggerBox
from .channels import described
from .conformance import COUNTER_PERIOD, check_source
from .parts import Chunk, HostClock, InputError, Marker, RigError, StatedChannel

__all__ = [
    "COUNTER_PERIOD",
    "AmplifierSettings",
    "Chunk",
    "DeviceSettings",
    "HostClock",
    "InputError",
    "Marker",
    "RigError",
    "Source",
    "StatedChannel",
    "TriggerBox",
    "check_source",
    "described",
]
