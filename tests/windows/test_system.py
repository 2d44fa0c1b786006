"""What speechrig assumes of Windows, and of its libraries there."""

import ctypes
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import pytest
import serial.win32

from devices.box_profiles import SerialSettings
from devices.serial_box import SerialBox
from devices.windows_audio import start_com
from runner.live.engine.computer_checks import check_sleep
from sessions.errors import RigError


def printed_by(program):
    command = [sys.executable, "-c", program]
    done = subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout.strip()


def test_the_computer_can_be_kept_awake():
    assert check_sleep().level == "pass"


def test_nobody_types_into_nul():
    assert printed_by("from runner.cli.keyboard import has_keyboard as h; print(h())") == "False"


def test_screens_are_measured_in_true_pixels():
    program = """
import ctypes
from runner.live.discovery.inventory import _screens_px
assert _screens_px()
ctypes.windll.shcore.GetProcessDpiAwareness(None, ctypes.byref(awareness := ctypes.c_int()))
print(awareness.value)
"""
    assert printed_by(program) == "2"


@pytest.mark.parametrize("port", ["COM10", "com255", r"\\.\COM10"])
def test_a_port_above_9_is_opened_by_its_long_name(monkeypatch, port):
    asked = []
    absent = serial.win32.INVALID_HANDLE_VALUE
    monkeypatch.setattr(serial.win32, "CreateFile", lambda name, *_: asked.append(name) or absent)
    with pytest.raises(RigError, match="cannot be opened"):
        SerialBox(SerialSettings(adapter="serial", box="triggerbox", port=port)).open()
    assert asked == ["\\\\.\\" + port.removeprefix("\\\\.\\")]


def test_a_microphones_thread_gets_com():
    def was_started():
        start_com()
        return ctypes.windll.ole32.CoInitializeEx(None, 2)

    assert ThreadPoolExecutor().submit(was_started).result() == 1  # S_FALSE


def test_asio_is_loaded_only_for_a_rig_that_asks():
    program = """
from devices.microphone import Microphone, MicrophoneSettings
Microphone(MicrophoneSettings(adapter="sounddevice", kind="audio", sound_system={!r}), None)
import sounddevice
print("ASIO" in [system["name"] for system in sounddevice.query_hostapis()])
"""
    assert [printed_by(program.format(one)) for one in (None, "asio")] == ["False", "True"]


def test_blackrocks_library_keeps_time_by_our_counter():
    from pycbsdk._lib import load_library

    steady_clock_ns = load_library().cbsdk_get_steady_clock_ns
    before_ns, steady_ns = time.perf_counter_ns(), steady_clock_ns()
    assert before_ns - 1000 <= steady_ns <= time.perf_counter_ns() + 1000
