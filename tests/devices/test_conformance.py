import sys
import time
from dataclasses import replace
from importlib.metadata import entry_points
from types import SimpleNamespace

import numpy as np
import pytest

from devices.adapter import Source
from devices.conformance import COUNTER_PERIOD, check_source
from tests.devices import stand_ins
from tests.devices.micromed_packets import header_packet
from tests.devices.stand_ins import counting, source_for

pytestmark = pytest.mark.live


class CountingFile:
    def __init__(self, path):
        self.path, self.table = path, {"adapter": "replay", "file": str(path)}

    def start(self):
        header = header_packet(["A", "B", "C"], 30_000)[10:]
        self.path.write_bytes(header + counting(0, COUNTER_PERIOD).astype("<u2").tobytes())

    def stop(self):
        self.path.unlink(missing_ok=True)


class CountingSoundCard(stand_ins.Counter):
    """In sounddevice's place, as a sound server drops frames on a busy computer."""

    PortAudioError = OSError

    def __init__(self, monkeypatch):
        self.table = {"adapter": "sounddevice", "kind": "audio", "device": "Card", "channels": 3}
        self.active, self._callback = False, None
        monkeypatch.setitem(sys.modules, "sounddevice", self)
        self._terminate = self._initialize = lambda: None

    def switch_on(self):
        self.active = True

    def switch_off(self):
        self.active = False

    def send(self, first, rows):
        if callback := self._callback:
            callback(
                rows.astype(np.float32), len(rows), None, SimpleNamespace(input_overflow=False)
            )

    def query_hostapis(self):
        return [{"name": "ALSA"}]

    def query_devices(self):
        card = {"name": "Card", "index": 0, "hostapi": 0, "max_input_channels": 3}
        return [{**card, "default_samplerate": stand_ins.RATE_HZ}] * self.active

    def InputStream(self, callback, **_):
        card = self

        class Stream:
            active = property(lambda _: card.active)

            def start(self):
                card._callback = callback

            def close(self, ignore_errors):
                card._callback = None

        return Stream()


def sources():
    ours = [one for one in entry_points(group="speechrig.devices") if one.dist.name == "speechrig"]
    return sorted(one.name for one in ours if issubclass(one.load(), Source))


@pytest.mark.parametrize("adapter", sources())
def test_every_source_conforms(adapter, port, blackrock, tmp_path, monkeypatch):
    device = {
        "blackrock": lambda: blackrock,
        "fieldtrip": lambda: stand_ins.FieldTripCounter(port),
        "lsl": stand_ins.LslCounter,
        "micromed": lambda: stand_ins.MicromedCounter(port),
        "replay": lambda: CountingFile(tmp_path / "counter.trc"),
        "sounddevice": lambda: CountingSoundCard(monkeypatch),
    }[adapter]()
    check_source(source_for(**device.table), device)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda c: replace(c, samples=c.samples[1:], source_s=None), "lost or doubled"),
        (lambda c: replace(c, samples=c.samples.repeat(2, 0), source_s=None), "lost or doubled"),
        (lambda c: replace(c, samples=c.samples.astype(float)), "must be uint16"),
        (lambda c: replace(c, arrival_s=time.time()), "source's clock"),
        (lambda c: {}["oops"], "read raised KeyError"),
        (lambda c: time.sleep(60), "read missed its deadline"),
    ],
)
def test_a_faulty_source_is_found_out(spoil, message, tmp_path):
    device = CountingFile(tmp_path / "counter.trc")
    source = source_for(**device.table)
    read = source.read
    source.read = lambda timeout_s: (chunk := read(timeout_s)) and spoil(chunk)
    with pytest.raises(AssertionError, match=message):
        check_source(source, device, grace_s=1 if "deadline" in message else 10)
