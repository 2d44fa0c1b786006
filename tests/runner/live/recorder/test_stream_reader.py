import queue
import threading

import numpy as np
import pytest

from devices.adapter import Source, SourceSettings
from runner.live.recorder.stream_reader import StreamReader
from sessions.clock import HostClock
from sessions.raw.stream import Stream
from sessions.raw.stream_format import Channel, Chunk, StreamInfo
from sessions.raw.stream_writer import StreamWriter
from tests.lsl_outlet import wait_for

INFO = StreamInfo(
    kind="ecog", rate_hz=100, sample_type="int16", channels=(Channel(name="G1", type="ecog"),)
)


class ScriptedSource(Source):
    def __init__(self):
        super().__init__(SourceSettings(adapter="test", kind="ecog"), HostClock.starting_at(0))
        self.info, self.script = INFO, queue.Queue()

    def send(self, value):
        self.script.put(Chunk(np.array([[value]], np.int16), self.clock.now()))

    def open(self, timeout_s):
        return self.info

    def read(self, timeout_s):
        try:
            step = self.script.get(timeout=timeout_s)
        except queue.Empty:
            return None
        if isinstance(step, Exception):
            raise step
        return step

    def close(self):
        pass


@pytest.fixture
def recording(tmp_path):
    (tmp_path / "raw").mkdir()
    source = ScriptedSource()
    reader = StreamReader("ecog", source, on_write_error=pytest.fail)
    source.send(-1)
    wait_for(lambda: reader.info)
    with StreamWriter(tmp_path, "ecog", INFO, 0) as reader.writer:
        yield source, reader
        reader.ask_to_stop()
        reader.wait_until_closed(30)


def test_a_stuck_disk_is_a_stall_and_stopping_drains_the_backlog(recording, tmp_path):
    source, reader = recording
    disk_is_free, append = threading.Event(), reader.writer.append
    reader.writer.append = lambda chunk: disk_is_free.wait() and append(chunk)
    for value in range(50):
        source.send(value)
    wait_for(lambda: reader.health().stalled)
    assert "disk" in reader.health().problem
    reader.ask_to_stop()
    assert not reader.wait_until_drained(0.05)
    disk_is_free.set()
    assert reader.wait_until_drained(30)
    assert Stream(tmp_path / "raw/ecog").data[:, 0].tolist() == list(range(50))


def test_a_device_that_comes_back_changed_is_not_written(recording):
    source, reader = recording
    source.info = INFO.model_copy(update={"rate_hz": 200})
    source.script.put(KeyError("a bug in the adapter"))
    source.send(1)
    wait_for(lambda: "other rate" in (reader.health().problem or ""))
    assert reader.health().stalled
    assert reader.health().samples_written == 0
