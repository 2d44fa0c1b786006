"""One pycbsdk session for each Blackrock device, shared by the streams that read from it.

pycbsdk is imported only on connecting, since it is an optional extra.
"""

import struct
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any, ClassVar, TypeVar

import numpy as np
import psutil
from numpy.typing import NDArray

from sessions.errors import InputError, RigError

T = TypeVar("T")

_SILENT_S = 5.0
# Three projections, a peak and a valley come first.
_WAVEFORM_AT = 16


@dataclass(frozen=True)
class Batch:
    group: int
    samples: NDArray[np.int16]
    times_ns: NDArray[np.uint64]


@dataclass(frozen=True)
class Spike:
    time_ns: int
    channel_id: int
    unit: int
    waveform: bytes


@dataclass(frozen=True)
class PortChange:
    time_ns: int
    value: int


Listener = Callable[[Batch | Spike | PortChange], None]


class Link:
    """pycbsdk cannot take a callback back, so each is registered once and passed on from here."""

    _joining = threading.Lock()
    _by_device: ClassVar[dict[str, "Link"]] = {}

    def __init__(self, device: str, standalone: bool) -> None:
        self.session = _connect(device, standalone)
        self._device = device
        self._listeners: tuple[Listener, ...] = ()
        self._groups: set[int] = set()
        self._heard_s = time.monotonic()
        self._using = threading.Lock()
        self._is_closed = False
        try:
            types = _pycbsdk().ChannelType
            self.session.on_event(types.FRONTEND)(self._on_spike)
            self.session.on_event(types.DIGITAL_IN)(self._on_port_change)
        except RuntimeError:
            self.session.close()
            raise

    @classmethod
    def join(cls, device: str, standalone: bool, group: int | None, listener: Listener) -> "Link":
        with cls._joining:
            link = cls._by_device.get(device)
            # Streams reconnect one at a time, and would keep a dead session alive between them.
            if link and link._is_dead():
                link._close()
            if link is None or link._is_closed:
                link = cls._by_device[device] = cls(device, standalone)
            if group is not None and group not in link._groups:
                link.session.on_group_batch(group)(partial(link._on_batch, group))
                link._groups.add(group)
            link._listeners += (listener,)
            return link

    def leave(self, listener: Listener) -> None:
        with self._joining:
            self._listeners = tuple(other for other in self._listeners if other != listener)
            if not self._listeners:
                self._close()

    def ask(self, question: Callable[[Any], T]) -> T:
        """The only way to the session once it is shared: the library must not see a closed one."""
        with self._using:
            if self._is_closed or not self.session.running:
                raise RigError(
                    f"The connection to the Blackrock {self._device} ended. Check Central, the "
                    "device and its network cable."
                )
            return question(self.session)

    def _is_dead(self) -> bool:
        is_silent = bool(self._groups) and time.monotonic() - self._heard_s > _SILENT_S
        return self._is_closed or is_silent or not self.session.running

    def _close(self) -> None:
        with self._using:
            self._is_closed = True
            self.session.close()

    def _tell(self, item: Batch | Spike | PortChange) -> None:
        for listener in self._listeners:
            listener(item)

    def _on_batch(self, group: int, samples: NDArray[np.int16], times: NDArray[np.uint64]) -> None:
        self._heard_s = time.monotonic()
        self._tell(Batch(group, samples, times))

    # The header and the payload point into the library's memory, so they are copied at once.
    def _on_spike(self, header: Any, payload: Any) -> None:
        end = min(max(4 * header.dlen, _WAVEFORM_AT), len(payload))
        self._tell(Spike(header.time, header.chid, header.type, bytes(payload[_WAVEFORM_AT:end])))

    def _on_port_change(self, header: Any, payload: Any) -> None:
        self._tell(PortChange(header.time, *struct.unpack("<I", bytes(payload[0:4]))))


def _connect(device: str, standalone: bool) -> Any:
    """With no Central to attach to, merely making a session resets a device that is not running."""
    pycbsdk = _pycbsdk()
    if not standalone and not central_is_running():
        raise RigError(
            "Blackrock's Central is not running on this computer. Start it first: without it, "
            "connecting can reset the device. To allow that, set standalone = true in the rig file."
        )
    try:
        session = pycbsdk.Session(pycbsdk.DeviceType[device.upper().replace("-", "_")])
    except OSError:
        raise InputError(
            "adapter: pycbsdk has no CereLink library for this system. Build one, and name it in "
            "the environment variable CBSDK_LIB_PATH."
        ) from None
    if session.is_standalone and not standalone:
        session.close()
        raise InputError(
            f"device: Central is running, but does not share the {device}. Check the device's "
            "type, and that Central shows its signals."
        )
    return session


def central_is_running() -> bool:
    names = (process.info["name"] or "" for process in psutil.process_iter(["name"]))
    return any(name.lower() == "central.exe" for name in names)


def _pycbsdk() -> Any:
    try:
        import pycbsdk
    except ImportError:
        raise InputError(
            "adapter: Blackrock needs the package pycbsdk. Install speechrig[blackrock]."
        ) from None
    return pycbsdk
