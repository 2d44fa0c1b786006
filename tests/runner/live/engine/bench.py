"""Devices that can be broken and counted, and ways to look at a session while it runs."""

import os
import select
import threading
import tty

import numpy as np
import psutil

from sessions.errors import InputError
from sessions.events import CueShown
from sessions.session import Session
from tests.lsl_outlet import wait_for

PATIENCE_S = 180


class PluggableBox:
    """A pseudo-terminal under a fixed name, as a USB box keeps its port's name."""

    def __init__(self, port):
        self.port = port
        self.codes = []
        self.plug_in()

    def plug_in(self):
        self._ours, self._hosts = os.openpty()
        tty.setraw(self._hosts)
        self.port.symlink_to(os.ttyname(self._hosts))
        self._unplugged = threading.Event()
        self._reader = threading.Thread(target=self._read, daemon=True)
        self._reader.start()

    def unplug(self):
        self._unplugged.set()
        self._reader.join()
        self.port.unlink()
        os.close(self._ours)
        os.close(self._hosts)

    def _read(self):
        while not self._unplugged.is_set():
            if select.select([self._ours], [], [], 0.05)[0]:
                self.codes += [code for code in os.read(self._ours, 256) if code]


def logged(folder, kind):
    try:
        return Session(folder).events(kind)
    except InputError:
        return []


def shown(folder):
    """The block and trial of each main cue so far."""
    return [(cue.block, cue.trial) for cue in logged(folder, CueShown) if cue.cue == 0]


def wait_for_trials(folder, more):
    target = len(shown(folder)) + more
    wait_for(lambda: len(shown(folder)) >= target, PATIENCE_S)


def counts(folder, stream):
    return np.array(Session(folder).stream(stream).data[:, 0], np.int64)


def breaks(folder, stream):
    """How often the counter skips. It may never stand still or go back."""
    steps = np.diff(counts(folder, stream))
    assert steps.min() == 1
    return int(np.sum(steps > 1))


def recorder_of(parent):
    (found,) = [
        child
        for child in psutil.Process(parent).children()
        if any(
            file.path.endswith("samples.bin") and file.mode != "r" for file in child.open_files()
        )
    ]
    return found


def stage_of(parent):
    (found,) = [
        child
        for child in psutil.Process(parent).children()
        if any("libGL" in mapped.path for mapped in child.memory_maps())
    ]
    return found


def have_ended(processes):
    def has_ended(process):
        try:
            return process.status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True

    return all(map(has_ended, processes))
