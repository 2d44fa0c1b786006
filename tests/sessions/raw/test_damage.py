"""A damaged session gives what is whole, or one clear error, and never asks for much memory."""

import contextlib
import os
import re
import tracemalloc

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from benchmarks.timing_sessions import Device, Scene, record
from calibration.align import align
from sessions.errors import InputError
from sessions.raw.spike_file import SpikeWriter
from sessions.raw.stream_format import BLOCK, SPIKE
from sessions.session import open_session
from sessions.verify import verify_session

DEVICES = (Device(rate_hz=500), Device("other", rate_hz=250, pulses="timed-markers"))
FILES = [
    "session.json",
    "raw/events.jsonl",
    "raw/other/markers.jsonl",
    "raw/other/stamps.bin",
    "raw/other/blocks.bin",
    *(f"raw/ecog/{name}.bin" for name in ("samples", "blocks", "stamps", "spikes")),
    "raw/ecog/stream.json",
]
EXTREMES = [b"\xff" * 8, b"\0" * 600, b"\n", b"\r\n", b"9" * 30, b"-1", b"1e999", b"[" * 500]
# What disks and copies do: the bytes from a place on are overwritten, lost or written twice.
faults = st.tuples(
    st.sampled_from(["overwrite", "lose", "repeat", "cut"]),
    st.floats(0, 1),
    st.sampled_from([1, 7, BLOCK.itemsize, 20 * BLOCK.itemsize, 4096]),
    st.sampled_from(EXTREMES) | st.binary(min_size=1, max_size=6),
)
SEEDED = settings(max_examples=8, derandomize=True, deadline=None, database=None)
MOST_BYTES = 30_000_000


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    session = record(tmp_path_factory.mktemp("damage") / "s", Scene(16, DEVICES), 0).session
    spikes = SpikeWriter(session.stream("ecog").folder)
    spikes.append(np.ones(20, SPIKE))
    spikes.file.close()
    return session.path


@pytest.fixture(scope="module")
def true_samples(folder):
    session = open_session(folder)
    assert not verify_session(session)
    return {cue.event.trial: cue.sample for cue in align(session).cues}


@contextlib.contextmanager
def restored(path):
    content = path.read_bytes()
    try:
        yield content
    finally:
        path.write_bytes(content)


def damaged(content, kind, share, size, new):
    # On the records' own boundaries, checksums hold and the fault is hardest to see.
    at = int(share * (len(content) - 1)) // size * size
    return {
        "overwrite": content[:at] + new + content[at + len(new) :],
        "lose": content[:at] + content[at + size :],
        "repeat": content[: at + size] + content[at:],
        "cut": content[:at],
    }[kind]


def read_back(folder):
    """The files that verify names, and where the cues are then placed."""
    session = open_session(folder)
    named = {damage.file for damage in verify_session(session)}
    return named, {cue.event.trial: cue.sample for cue in align(session).cues}


@pytest.mark.parametrize("file", FILES)
@SEEDED
@given(fault=faults)
@example(fault=("repeat", 0.5, 20 * BLOCK.itemsize, b""))
@example(fault=("lose", 0.5, 20 * BLOCK.itemsize, b""))
def test_a_fault_is_named_and_moves_no_cue(folder, true_samples, file, fault):
    path = folder / file
    with restored(path) as content:
        path.write_bytes(changed := damaged(content, *fault))
        try:
            named, placed = read_back(folder)
        except InputError as error:
            assert re.fullmatch(rf"{re.escape(str(folder / 'session.json'))} is .*\.", str(error))
            return
    if path.suffix == ".bin" and path.name != "spikes.bin" and not changed.startswith(content):
        assert any((folder / name).parent == path.parent for name in named)
    if path.name != "samples.bin":
        assert all(abs(sample - true_samples[trial]) <= 1 for trial, sample in placed.items())


@pytest.mark.parametrize("file", [FILES[1], *FILES[-4:-1]])
def test_a_long_run_of_zeros_costs_nothing_that_was_whole(folder, true_samples, file):
    path = folder / file
    with restored(path):
        os.truncate(path, 5 * MOST_BYTES // 4)
        tracemalloc.start()
        try:
            session = open_session(folder)
            named = {damage.file for damage in verify_session(session)}
            assert tracemalloc.get_traced_memory()[1] < MOST_BYTES
        finally:
            tracemalloc.stop()
        assert {cue.event.trial: cue.sample for cue in align(session).cues} == true_samples
    assert named <= {file}


def test_a_log_that_was_written_twice_doubles_no_trial(folder, true_samples):
    with restored(folder / FILES[1]) as content:
        (folder / FILES[1]).write_bytes(2 * content)
        assert len(align(open_session(folder)).cues) == len(true_samples)
        assert read_back(folder) == ({FILES[1]}, true_samples)


def test_an_oversized_manifest_is_refused_unread(folder):
    with restored(folder / "session.json"):
        os.truncate(folder / "session.json", 1 << 29)
        with pytest.raises(InputError, match="far too large"):
            open_session(folder)


def test_damaged_lines_are_counted_and_the_first_are_named(folder):
    with restored(folder / FILES[1]) as content:
        (folder / FILES[1]).write_bytes(b"x\n" * 5000 + content)
        (damage,) = verify_session(open_session(folder))
    assert damage.message.endswith("9, 10 and 4990 more")


def test_text_files_that_passed_through_windows_are_whole(folder, true_samples):
    with contextlib.ExitStack() as stack:
        for path in folder.rglob("*.json*"):
            content = stack.enter_context(restored(path)).replace(b"\n", b"\r\n")
            path.write_bytes(b"\xef\xbb\xbf" * (path.name == "session.json") + content)
        assert read_back(folder) == (set(), true_samples)
