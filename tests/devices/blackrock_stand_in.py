"""Takes the place of `pycbsdk.Session`, whose constructor sends to the network.

It has only methods that read, so an adapter that set anything would fail.
"""

import struct
import sys
import time
from types import SimpleNamespace

import numpy as np
import pycbsdk
from pycbsdk import ChannelType, DeviceType, SampleRate
from pycbsdk._lib import ffi

from devices import blackrock_link
from tests.devices.stand_ins import Counter

START_NS = 1_790_000_000 * 10**9
GROUPS = {2: [1, 2, 3], 3: [5, 6, 257], 5: [1, 2, 3]}


class Session:
    def __init__(self, device_type=DeviceType.LEGACY_NSP, callback_queue_depth=16384):
        if not self.system.is_on:
            raise RuntimeError("Failed to create session")
        self.device_type, self.is_closed = device_type, False
        self.on_batches, self.on_events = [], []
        self.system.sessions.append(self)

    def close(self):
        self.is_closed = True

    @property
    def running(self):
        assert not self.is_closed
        return self.system.is_on

    @property
    def is_standalone(self):
        return not self.system.central_shares

    @property
    def stats(self):
        return pycbsdk.Stats(packets_dropped=self.system.dropped)

    def on_event(self, channel_type=ChannelType.FRONTEND):
        return lambda callback: self.on_events.append((channel_type, callback))

    def on_group_batch(self, rate=SampleRate.SR_30kHz):
        return lambda callback: self.on_batches.append((SampleRate(rate), callback))

    def get_group_channels(self, group_id):
        return GROUPS.get(group_id, [])

    def get_channel_label(self, chan_id):
        return f"elec{chan_id}" if chan_id < 257 else "ainp1"

    def get_channel_type(self, chan_id):
        return ChannelType.FRONTEND if chan_id < 257 else ChannelType.ANALOG_IN

    def get_channel_conversion(self, chan_id, source="physical"):
        scale, unit = (0.25, "uV") if chan_id < 257 else (0.15, "mV")
        return {"scale": scale, "offset": 0.0, "unit": unit}

    def get_channel_smpfilter(self, chan_id):
        return 8 if chan_id in GROUPS[3] else 0

    def get_filter_info(self, filter_id):
        return {"label": "LP", "hpfreq": 0, "hporder": 0, "lpfreq": 500_000, "lporder": 4}

    def device_to_monotonic(self, device_time_ns, stream_id=-1):
        assert sys.platform != "win32", "there it steps by 15.6 ms"
        return self.system.started_s + (device_time_ns - START_NS) / 1e9

    @property
    def clock_offset_ns(self):
        return START_NS - round(self.system.started_s * 1e9)


class Blackrock(Counter):
    def __init__(self, monkeypatch):
        self.table = {"adapter": "blackrock", "device": "nsp", "group": "1kHz"}
        self.sessions, self.dropped, self.started_s = [], 0, time.perf_counter()
        self.is_on, self.central_runs, self.central_shares = False, True, True
        monkeypatch.setattr(pycbsdk, "Session", type("Session", (Session,), {"system": self}))
        monkeypatch.setattr(blackrock_link, "central_is_running", lambda: self.central_runs)

    def switch_on(self):
        self.is_on = True

    def switch_off(self):
        self.is_on = False

    def send(self, first, rows, group=SampleRate.SR_1kHz):
        times_ns = START_NS + np.arange(first, first + len(rows)) * 10**9 // group.hz
        for session in self.open_sessions():
            for rate, callback in session.on_batches:
                if rate == group and len(rows):
                    callback(rows.astype(np.int16), times_ns.astype(np.uint64))

    def spike(self, time_s, channel_id, unit, waveform):
        payload = struct.pack("<3f2h", 0, 0, 0, 0, 0) + np.asarray(waveform, "<i2").tobytes()
        self._event(ChannelType.FRONTEND, time_s, channel_id, unit, payload)

    def set_port(self, time_s, value):
        self._event(ChannelType.DIGITAL_IN, time_s, 279, 0, struct.pack("<3I", value, 0xFF, 1))

    def open_sessions(self):
        return [session for session in self.sessions if not session.is_closed]

    def _event(self, channel_type, time_s, channel_id, kind, payload):
        """In the library's own structure, which is used again as soon as the callback returns."""
        packet = ffi.new("cbPKT_GENERIC *")
        header = SimpleNamespace(
            time=START_NS + round(time_s * 1e9), chid=channel_id, type=kind, dlen=len(payload) // 4
        )
        packet.cbpkt_header = vars(header)
        ffi.memmove(packet.data_u8, payload, len(payload))
        for session in self.open_sessions():
            for wanted, callback in session.on_events:
                has_it = wanted == ChannelType.FRONTEND or session.device_type == DeviceType.NSP
                if wanted == channel_type and has_it:
                    callback(packet.cbpkt_header, packet.data_u8)
        ffi.memmove(packet, b"\xff" * ffi.sizeof("cbPKT_GENERIC"), ffi.sizeof("cbPKT_GENERIC"))
