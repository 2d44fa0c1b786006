"""A private PulseAudio server, whose only microphone hears what `play` plays."""

import os
import shutil
import subprocess
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path
from unittest import mock

import pytest

DEVICE = "pulse"
RATE_HZ = 48_000


class NullSink:
    device = DEVICE

    def __init__(self, folder):
        self.folder = folder
        self.socket = Path(folder, "socket")
        self.players = []

    def plug_in(self):
        command = [
            "pulseaudio",
            "-n",
            "--daemonize=no",
            "--exit-idle-time=-1",
            "--use-pid-file=no",
            "--disable-shm=yes",
            # Without rewinds the sink works 50 ms ahead, not 2 s, so samples come at once.
            f"--load=module-null-sink sink_name=room rate={RATE_HZ} channels=2 norewinds=1",
            f"--load=module-native-protocol-unix socket={self.socket} auth-anonymous=1",
        ]
        log = Path(self.folder, "log")
        with log.open("wb") as output:
            home = {**os.environ, "HOME": self.folder}
            self.server = subprocess.Popen(command, stderr=output, env=home)
        deadline = time.monotonic() + 30
        while not self.socket.exists():
            assert self.server.poll() is None and time.monotonic() < deadline, log.read_text()
            time.sleep(0.02)

    def unplug(self):
        for process in (*self.players, self.server):
            process.kill()
            process.wait()
        self.socket.unlink(missing_ok=True)

    def play(self, wav, wait=True):
        """Play a sound file. With `wait=False`, it plays on while the caller continues."""
        player = subprocess.Popen(["paplay", "--latency-msec=200", str(wav)])
        self.players.append(player)
        if wait:
            assert player.wait() == 0
        return player


@contextmanager
def pulse_audio():
    """Processes that start PortAudio inside this block find the microphone `DEVICE`."""
    if not shutil.which("pulseaudio"):
        (pytest.fail if os.environ.get("CI") else pytest.skip)("pulseaudio is not installed")
    # Not pytest's folder, whose path can be too long for a socket.
    with tempfile.TemporaryDirectory(prefix="pulse-") as folder:
        sink = NullSink(folder)
        environment = {
            "PULSE_SERVER": f"unix:{sink.socket}",
            "PULSE_RUNTIME_PATH": folder,
            "PULSE_STATE_PATH": folder,
            "PULSE_COOKIE": str(Path(folder, "cookie")),
        }
        with mock.patch.dict(os.environ, environment):
            try:
                sink.plug_in()
                yield sink
            finally:
                sink.unplug()
