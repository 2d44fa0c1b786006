"""What an adapter needs of `sessions`, so that its author imports from one package."""

from sessions.clock import HostClock
from sessions.errors import InputError, RigError
from sessions.raw.stream_format import Chunk, Marker
from sessions.recordings.channel_types import StatedChannel

__all__ = ["Chunk", "HostClock", "InputError", "Marker", "RigError", "StatedChannel"]
