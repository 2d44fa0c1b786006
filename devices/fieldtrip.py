"""The FieldTrip buffer, which is BCI2000's live output. We poll it, and never write to it."""

import contextlib
import socket
import time
from collections import deque
from collections.abc import Iterator
from itertools import groupby, zip_longest

from pydantic import Field, field_validator

from devices.adapter import AmplifierSettings, Source
from devices.channels import described
from devices.fieldtrip_protocol import MOST_REPLY_BYTES, BufferClient, Event, Header
from devices.sample_counter import SampleCounter
from sessions.clock import HostClock
from sessions.errors import InputError, RigError
from sessions.raw.stream_format import Chunk, StreamInfo
from sessions.recordings.channel_types import StatedChannel

# Older buffers cannot wait for samples on our behalf.
_POLL_S = 0.005
_PATIENCE_S = 3.0
_MOST_EVENTS = 10_000


class FieldTripSettings(AmplifierSettings):
    host: str = Field(default="127.0.0.1", min_length=1)
    port: int = Field(default=1972, ge=1, le=65535, strict=True)
    channel_names: tuple[str, ...] | None = None
    """BCI2000 sends none."""
    trigger_events: tuple[str, ...] | None = Field(default=None, min_length=1, max_length=32)
    """One type of event whose value is the code, or one for each bit, lowest first."""

    @property
    def carries_pulses(self) -> bool:
        return super().carries_pulses or self.trigger_events is not None

    @field_validator("trigger_events", mode="before")
    @classmethod
    def _takes_one_name(cls, names: object) -> object:
        return (names,) if isinstance(names, str) else names


class TriggerStates:
    """Rebuilds the codes from BCI2000's states.

    It writes a block's samples first and then its events, state by state and not in time order.
    So a block's events are known to be complete only once the next block is there.
    """

    def __init__(self, names: tuple[str, ...]) -> None:
        self._bits = {name: bit for bit, name in enumerate(names)}
        self._code = 0
        self._waiting: deque[Event] = deque(maxlen=_MOST_EVENTS)

    def add(self, events: list[Event]) -> None:
        self._waiting.extend(event for event in events if event.type in self._bits)

    def codes_before(self, stop: int) -> Iterator[tuple[int, int]]:
        """Each sample at which the code changed, with the new code."""
        due = sorted((e for e in self._waiting if e.sample < stop), key=lambda e: e.sample)
        self._waiting = deque((e for e in self._waiting if e.sample >= stop), _MOST_EVENTS)
        for sample, events in groupby(due, lambda event: event.sample):
            for event in events:
                if len(self._bits) == 1:
                    self._code = event.value
                else:
                    bit = 1 << self._bits[event.type]
                    self._code = self._code | bit if event.value else self._code & ~bit
            yield sample, self._code


class FieldTripSource(Source[FieldTripSettings]):
    """After a break in the connection it goes on where it was, while the buffer still has that."""

    settings_type = FieldTripSettings

    def __init__(self, settings: FieldTripSettings, clock: HostClock) -> None:
        super().__init__(settings, clock)
        self._where = f"The FieldTrip buffer at {settings.host}:{settings.port}"
        self._client: BufferClient | None = None
        self._header: Header | None = None
        self._start_at(0, 0, 1.0)

    @property
    def backlog_s(self) -> float:
        header = self._header
        return max(header.samples - self._next_sample, 0) / header.rate_hz if header else 0.0

    def open(self, timeout_s: float) -> StreamInfo:
        self.reset()
        with self._explained():
            address = self.settings.host, self.settings.port
            connection = socket.create_connection(address, max(timeout_s, _POLL_S))
            connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            self._client = BufferClient(connection, _PATIENCE_S)
            header = self._client.header()
        if header is None:
            raise RigError(f"{self._where} is empty. In BCI2000, press Set Config and Start.")
        info = self._stream_info(header)
        if self._header is None:
            self._start_at(header.samples, header.events, header.rate_hz)
        elif self._is_new_run(header):
            self._start_at(0, 0, header.rate_hz)
        self._header = header
        return info

    def read(self, timeout_s: float) -> Chunk | None:
        if self._client is None:
            raise RigError(f"{self._where} is not open.")
        deadline_s = time.monotonic() + timeout_s
        with self._explained():
            while not (chunk := self._poll(self._client)) and time.monotonic() < deadline_s:
                time.sleep(_POLL_S)
        return chunk

    def reset(self) -> None:
        client, self._client = self._client, None
        if client:
            client.close()

    def close(self) -> None:
        self.reset()
        self._header = None

    def _start_at(self, sample: int, event: int, rate_hz: float) -> None:
        self._next_sample, self._next_event = sample, event
        self._counter = SampleCounter(rate_hz)
        self._states = TriggerStates(self.settings.trigger_events or ())

    def _is_new_run(self, header: Header) -> bool:
        last = self._header
        return last is None or header != last or header.samples < last.samples

    def _poll(self, client: BufferClient) -> Chunk | None:
        header, arrival_s = client.header(), self.clock.now()
        if header is None or self._header is None or self._is_new_run(header):
            raise RigError(f"{self._where} was restarted.")
        if self.settings.trigger_events:
            self._fetch_events(client, header.events)
        if header.samples > self._header.samples:
            for sample, code in self._states.codes_before(self._header.samples):
                self._counter.mark(sample, code)
        self._header = header
        most = MOST_REPLY_BYTES // 2 // (header.channels * header.dtype.itemsize)
        while (first := self._next_sample) < header.samples:
            stop = min(header.samples, first + most)
            if (samples := client.samples(header, first, stop)) is not None:
                self._next_sample = stop
                return self._counter.chunk(first, samples, arrival_s)
            # They have left the ring, whose size it does not tell.
            self._next_sample = (first + header.samples + 1) // 2
        return None

    def _fetch_events(self, client: BufferClient, count: int) -> None:
        first = self._next_event
        if first < count:
            events = client.events(first, count) if count - first <= _MOST_EVENTS else None
            if events is None:  # they have left the ring, and the lines' levels with them
                self._states = TriggerStates(self.settings.trigger_events or ())
            self._states.add(events or [])
        self._next_event = count

    def _stream_info(self, header: Header) -> StreamInfo:
        given = self.settings.channel_names
        if given is not None and len(given) != header.channels:
            raise InputError(
                f"channel_names: there are {len(given)} names, and the buffer has "
                f"{header.channels} channels. Give one name for each."
            )
        scales = header.resolutions_uv or (1.0,) * header.channels
        stated = [
            StatedChannel(name or "", "uV", scale or 1.0)
            for name, scale in zip_longest(given or header.names, scales)
        ]
        return described(stated, header.rate_hz, header.sample_type, self.settings)

    @contextlib.contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            self.reset()
            raise RigError(
                f"{self._where} does not answer ({error.strerror or error}). Start BCI2000 with "
                "its FieldTripBuffer module, and check host and port in the rig file."
            ) from None
        except ValueError as error:
            self.reset()
            raise RigError(
                f"{self._where} cannot be read: {error}. Check host and port in the rig file, "
                "and restart the buffer."
            ) from None
