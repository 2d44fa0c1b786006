import os
import subprocess
import sys
import time
from pathlib import Path

import psutil
import pytest

from runner.live.screen import has_screen, on_virtual_screen, virtual_screen
from sessions.errors import RigError

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="Xvfb is for Linux")


def test_the_screen_is_ours_only_for_a_while(monkeypatch):
    monkeypatch.delenv("DISPLAY", raising=False)
    with virtual_screen((320, 200)) as screen:
        assert os.environ["DISPLAY"] == screen.display
        assert has_screen() and on_virtual_screen()
        assert screen.pixels().copy().shape == (200, 320, 3)
    assert not has_screen() and not on_virtual_screen()
    assert not screen.framebuffer.parent.exists()


def test_a_missing_xvfb_is_named_with_its_remedy(monkeypatch, tmp_path):
    monkeypatch.setenv("PATH", str(tmp_path))
    with pytest.raises(RigError, match="apt-get install xvfb"), virtual_screen():
        pass


def test_xvfb_that_cannot_start_is_quoted(monkeypatch, tmp_path):
    broken = tmp_path / "Xvfb"
    broken.write_text("#!/bin/sh\necho no fonts >&2; exit 1\n", encoding="utf-8")
    broken.chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path), prepend=os.pathsep)
    with pytest.raises(RigError, match="It said: no fonts"), virtual_screen():
        pass


@pytest.mark.live
def test_the_screen_does_not_outlive_a_killed_owner():
    program = (
        "from runner.live.screen import virtual_screen\n"
        "with virtual_screen((64, 64)) as screen:\n"
        "    print(screen.framebuffer.parent, flush=True)\n"
        "    input()"
    )
    with subprocess.Popen(
        [sys.executable, "-c", program], stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True
    ) as owner:
        folder = Path(owner.stdout.readline().strip())
        children = psutil.Process(owner.pid).children(recursive=True)
        (server,) = (child for child in children if child.name() == "Xvfb")
        owner.kill()
    deadline = time.monotonic() + 30
    while folder.exists() and time.monotonic() < deadline:
        time.sleep(0.02)
    assert not folder.exists()
    assert not server.is_running()
