"""One stage process serves all the live tests here, since PsychoPy is slow to start."""

import os
import sys

import pytest

from runner.live.screen import virtual_screen
from runner.live.stage.messages import Idle, Quit
from tests.pulse_audio import pulse_audio
from tests.runner.live.stage.live_stage import DISPLAY, LiveStage, PluggableBox


@pytest.fixture(scope="package")
def screen():
    if sys.platform != "linux":
        pytest.skip("Xvfb is for Linux")
    with virtual_screen() as screen:
        yield screen


@pytest.fixture(scope="package")
def box(tmp_path_factory):
    box = PluggableBox(tmp_path_factory.mktemp("box") / "port")
    yield box
    box.unplug()


@pytest.fixture(scope="package")
def stage(screen, box):
    with pulse_audio():
        stage = LiveStage(box.port, **DISPLAY.model_dump())
        stage.env = dict(os.environ)
        try:
            stage.until(Idle)
            yield stage
        finally:
            stage.send(Quit())
            stage.process.end(10)
