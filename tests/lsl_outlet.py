"""A real LSL outlet whose first channel counts its samples, to expose any lost or doubled."""

import threading
import time
import uuid

import numpy as np
import pylsl


def unique_id():
    return uuid.uuid4().hex


def make_outlet(source_id, channels, rate_hz=1000, sample_type="float32", simulated=False):
    """`channels` is a count, or a (label, type, unit) for each."""
    described = [] if isinstance(channels, int) else channels
    count = len(described) or channels
    info = pylsl.StreamInfo("test-amp", "EEG", count, rate_hz, sample_type, source_id)
    parent = info.desc().append_child("channels")
    for values in described:
        entry = parent.append_child("channel")
        for tag, value in zip(("label", "type", "unit"), values, strict=True):
            entry.append_child_value(tag, value)
    if simulated:
        info.desc().append_child_value("simulated", "true")
    return pylsl.StreamOutlet(info)


class CounterOutlet:
    def __init__(self, source_id=None, first=0, rate_hz=1000):
        self.source_id = source_id or unique_id()
        self.next_count = first
        self.paused = False
        self._outlet = make_outlet(self.source_id, 3, rate_hz)
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._push, daemon=True)
        self._thread.start()

    @property
    def table(self):
        return {"adapter": "lsl", "kind": "ecog", "match": {"source_id": self.source_id}}

    def close(self):
        self._closing.set()
        self._thread.join()
        self._outlet = None

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.close()

    def _push(self):
        due_s = time.monotonic()
        while not self._closing.wait((due_s := due_s + 0.01) - time.monotonic()):
            if not self.paused:
                counts = np.arange(self.next_count, self.next_count + 10, dtype=np.float32)
                self._outlet.push_chunk(np.repeat(counts[:, None], 3, axis=1))
                self.next_count += 10


def wait_for(condition, timeout_s=30):
    deadline = time.monotonic() + timeout_s
    while not (result := condition()):
        assert time.monotonic() < deadline, "the condition never came true"
        time.sleep(0.02)
    return result
