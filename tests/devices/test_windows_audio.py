"""The choice among Windows' sound systems, with a stand-in that lists devices as Windows does."""

import os
import sys
from types import SimpleNamespace

import numpy as np
import pytest

from devices.microphone import Microphone, MicrophoneSettings
from devices.windows_audio import LossWatch
from runner.live.engine.preflight import check_sound_system
from sessions.clock import HostClock
from sessions.errors import RigError

NAME = "Microphone (Scarlett 2i2 4th Gen USB)"
CUT_NAME = NAME[:31]


class WindowsSound:
    PortAudioError = OSError
    _lib = SimpleNamespace(eStreamOptionRaw=1)
    default = SimpleNamespace(device={"input": 0})

    def __init__(self, monkeypatch, refuses=()):
        self._refuses = refuses
        monkeypatch.setitem(sys.modules, "sounddevice", self)
        monkeypatch.setattr(os, "environ", {})

    def query_hostapis(self):
        defaults = {"MME": 0, "Windows DirectSound": 1, "Windows WASAPI": 2, "ASIO": 4}
        return [{"name": name, "default_input_device": one} for name, one in defaults.items()]

    def query_devices(self):
        listed = [(CUT_NAME, 0), (NAME, 1), (NAME, 2), ("Speakers (Scarlett) [Loopback]", 2)]
        listed += [("Scarlett ASIO", 3)] * ("SD_ENABLE_ASIO" in os.environ)
        alike = {"max_input_channels": 2, "default_samplerate": 48_000}
        return [
            {"index": index, "name": name, "hostapi": system, **alike}
            for index, (name, system) in enumerate(listed)
        ]

    def WasapiSettings(self, exclusive=False, auto_convert=False):
        return SimpleNamespace(exclusive=exclusive, _streaminfo=SimpleNamespace(streamOption=0))

    def InputStream(self, extra_settings, callback, **_):
        self.callback = callback
        if extra := extra_settings:
            shared = "raw" if extra._streaminfo.streamOption else "shared"
            if ("exclusive" if extra.exclusive else shared) in self._refuses:
                raise OSError("Device unavailable")
        return type("Stream", (), {"start": lambda _: None, "close": lambda _, **__: None})()


def microphone(clock=None, **keys):
    settings = MicrophoneSettings(adapter="sounddevice", kind="audio", **keys)
    return Microphone(settings, clock or HostClock(0.0))


@pytest.mark.parametrize(
    ("keys", "refuses", "way", "level"),
    [
        ({}, (), "Windows WASAPI, in exclusive mode", "pass"),
        ({"device": CUT_NAME}, (), "Windows WASAPI, in exclusive mode", "pass"),
        ({"device": "scarlett"}, ("exclusive",), "Windows WASAPI, in raw mode", "pass"),
        ({"sound_system": "wasapi-shared"}, (), "Windows WASAPI, in raw mode", "pass"),
        ({}, ("exclusive", "raw"), "Windows WASAPI, in shared mode", "warning"),
        ({"device": 0}, (), "MME", "warning"),
        ({"sound_system": "asio"}, (), "ASIO", "pass"),
    ],
)
def test_the_preflight_says_which_way_the_voice_comes(monkeypatch, keys, refuses, way, level):
    WindowsSound(monkeypatch, refuses)
    source = microphone(**keys)
    finding = check_sound_system(SimpleNamespace(name="mic", info=source.open(1)))
    source.close()
    assert f"is recorded through {way}." in finding.message
    assert finding.level == level


def test_a_microphone_that_no_mode_opens_is_an_error(monkeypatch):
    WindowsSound(monkeypatch, ("exclusive", "raw", "shared"))
    with pytest.raises(RigError, match=r"Device unavailable.*privacy"):
        microphone().open(1)


def test_a_loss_is_flagged_although_wasapi_says_nothing(monkeypatch):
    sound = WindowsSound(monkeypatch)
    arrivals_s = iter(0.02 * np.delete(np.arange(100), [50, 51]))
    source = microphone(SimpleNamespace(now=lambda: next(arrivals_s)))
    source.open(1)
    for _ in range(98):
        sound.callback(np.zeros((960, 1)), 960, None, SimpleNamespace(input_overflow=False))
    (flagged,) = np.flatnonzero([source.read(0).overflow for _ in range(98)])
    source.close()
    assert 50 <= flagged <= 75


@pytest.mark.parametrize("drift", [-3e-4, 3e-4])
@pytest.mark.parametrize("losses", [{}, {1000: 0.03, 1100: 0.5, 9000: 2.0}])
def test_only_lost_samples_count_and_not_late_or_drifting_ones(drift, losses):
    random = np.random.default_rng(0)
    steps_s = np.full(15_000, 0.02 * (1 + drift))
    steps_s[list(losses)] += list(losses.values())
    delays_s = random.exponential(0.003, len(steps_s))
    delays_s[random.integers(len(steps_s), size=30)] += random.uniform(0.05, 1.0, 30)
    watch = LossWatch(48_000)
    arrivals_s = np.maximum.accumulate(np.cumsum(steps_s) + delays_s)
    flagged = np.flatnonzero([watch.has_lost(960, arrival_s) for arrival_s in arrivals_s])
    assert len(flagged) == len(losses)
    assert all(0 <= after < 50 for after in flagged - list(losses))
