"""XDF files whose timestamps leap or lie, and whose chunks are damaged."""

import struct

import numpy as np
import pytest
import pyxdf

from sessions.recordings import open_recording
from tests.sessions.recordings.writers import write_xdf

RNG = np.random.default_rng(0)
COUNT, CHUNK = 12_000, 250
NUMBERS = np.arange(COUNT)
# Smooth, as a brain's signal is, and with noise that all channels share.
SMOOTH = (RNG.normal(size=(COUNT, 12)) + RNG.normal(size=(COUNT, 1))).cumsum(0).astype("f4")
ROUGH = RNG.normal(size=(COUNT, 12)).astype("f4")
MARKED = np.array([1000, 4000, 7000, 11_000])
CHUNK_BYTES = 16 + CHUNK * (9 + 4 * 12)


def opened(tmp_path, stamps_s, rows, stated_hz=1000, marks_s=None):
    streams = [("EEG", stated_hz, stamps_s, rows)]
    if marks_s is not None:
        streams.append(("Markers", 0, marks_s, ["1", "2", "3", "4"]))
    return open_recording(write_xdf(tmp_path / "a.xdf", streams))


def marked(recording):
    return recording.streams[0].samples_at([mark.time_s for mark in recording.marks])[0].tolist()


@pytest.mark.parametrize("leap_s", [0.3, 45, 3000, 2e5, 1.7e9, -0.3, -45, -2e5])
def test_a_leap_in_an_unbroken_signal_loses_nothing(tmp_path, leap_s):
    stamps_s = 500 + NUMBERS / 1000 + leap_s * (NUMBERS >= 5130)
    stamps_s[9000:] += 77
    shared = abs(leap_s) > 1 or leap_s > 0
    recording = opened(tmp_path, stamps_s, SMOOTH, marks_s=stamps_s[MARKED] if shared else None)
    assert len(recording.streams[0].segments) == 1
    assert marked(recording) == (MARKED.tolist() if shared else [])
    assert ["no sample is lost" in warning for warning in recording.warnings] == [True, True]


def test_markers_whose_clock_did_not_leap_stay_where_they_are(tmp_path):
    stamps_s = 500 + NUMBERS / 1000 + 2e5 * (NUMBERS >= 5130)
    assert marked(opened(tmp_path, stamps_s, SMOOTH, marks_s=500 + MARKED / 1000)) == list(MARKED)


@pytest.mark.parametrize(
    "rows", [SMOOTH, ROUGH, np.sin(np.outer(NUMBERS, range(1, 13)) * np.pi / 50)]
)
@pytest.mark.parametrize("lost", [20, 100, 500, 3000])
def test_lost_samples_are_still_a_gap(tmp_path, rows, lost):
    kept = np.delete(NUMBERS, range(5130, 5130 + lost))
    recording = opened(tmp_path, 500 + kept / 1000, rows[kept])
    np.testing.assert_allclose(recording.streams[0].times_s(range(len(kept))), kept / 1000)
    assert recording.warnings == ()


@pytest.mark.parametrize("leap_s", [2e5, -20])
def test_a_leap_that_the_signal_cannot_settle_is_called_a_guess(tmp_path, leap_s):
    recording = opened(tmp_path, 500 + NUMBERS / 1000 + leap_s * (NUMBERS >= 5130), ROUGH)
    assert len(recording.streams[0].segments) == 1
    assert "taken for a jump" in recording.warnings[0]


def test_a_fall_where_the_signal_breaks_is_a_seam(tmp_path):
    kept = np.delete(NUMBERS, range(5000, 7000))
    recording = opened(tmp_path, 500 + kept / 1000 - 300 * (kept >= 7000), SMOOTH[kept])
    assert [part.first_sample for part in recording.streams[0].segments] == [0, 5000]
    assert "unknown time" in recording.warnings[0]


def test_stamps_that_stray_and_come_back_change_nothing(tmp_path):
    stamps_s = 500 + NUMBERS / 1000
    stamps_s[3100], stamps_s[6000:6250] = 0, 9e5 + stamps_s[6000:6250]
    recording = opened(tmp_path, stamps_s, ROUGH, marks_s=500 + MARKED / 1000)
    assert (len(recording.streams[0].segments), marked(recording)) == (1, list(MARKED))


@pytest.mark.parametrize(("stated_hz", "true_hz"), [(2500, 2000), (480, 512), (250, 1000)])
def test_a_wrong_rate_is_measured_and_used(tmp_path, stated_hz, true_hz):
    stamps_s = 500 + NUMBERS / true_hz
    recording = opened(tmp_path, stamps_s, SMOOTH, stated_hz, stamps_s[MARKED])
    (stream,) = recording.streams
    assert (stream.info.rate_hz, len(stream.segments)) == (true_hz, 1)
    assert marked(recording) == list(MARKED)
    assert f"states {stated_hz} Hz" in recording.warnings[0]


DAMAGE = {
    "zeros": bytes,
    "garbage": np.random.default_rng(1).bytes,
    "ones": lambda size: b"\xff" * size,
    "cut-out": lambda size: b"",
}


@pytest.mark.parametrize("fill", DAMAGE.values(), ids=DAMAGE)
@pytest.mark.parametrize(
    "places",
    [
        [(7, 0, 20)],
        [(9, 3000, 512)],
        [(5, 900, 40_000), (30, 0, 14_000), (32, 99, 4096)],
        [(0, 0, 99)],
    ],
    ids=["a-chunks-start", "within-a-chunk", "several", "the-first-chunk"],
)
def test_damage_costs_only_the_chunks_that_it_touches(tmp_path, fill, places):
    path = write_xdf(tmp_path / "a.xdf", [("EEG", 1000, 500 + NUMBERS / 1000, SMOOTH)])
    content, lost = bytearray(path.read_bytes()), set()
    first = content.rindex(b"</info>") + len(b"</info>")
    for chunk, at, size in reversed(places):
        start = first + chunk * CHUNK_BYTES + at
        content[start : start + size] = fill(size)
        lost |= set(range(chunk, chunk + 1 + (at + size - 1) // CHUNK_BYTES))
    path.write_bytes(content)
    recording = open_recording(path)
    (stream,), kept = recording.streams, NUMBERS[~np.isin(NUMBERS // CHUNK, list(lost))]
    np.testing.assert_array_equal(stream.read(0, stream.samples), SMOOTH[kept])
    estimated_s = 0.0021 * (0 in lost)
    found_s = stream.times_s(range(len(kept)))
    np.testing.assert_allclose(found_s, kept / 1000, rtol=0, atol=1e-9 + estimated_s)
    assert f"damaged in {len(places)} place" in recording.warnings[0]


def test_samples_with_no_stamp_of_their_own_are_timed_as_pyxdf_times_them(tmp_path):
    path = write_xdf(tmp_path / "a.xdf", [("EEG", 1000, [500.0], ROUGH[:1])])
    with path.open("ab") as file:
        for first, stamped in ((1, {}), (101, {40: 502.0}), (201, {})):
            body = struct.pack("<HIBB", 3, 1, 1, 100)
            for at, row in enumerate(ROUGH[first : first + 100]):
                body += struct.pack("<Bd", 8, stamped[at]) if at in stamped else b"\0"
                body += row.tobytes()
            file.write(struct.pack("<BI", 4, len(body)) + body)
    (stream,) = open_recording(path).streams
    (theirs,), _ = pyxdf.load_xdf(path, dejitter_timestamps=False)
    np.testing.assert_array_equal(stream.read(0, 301), theirs["time_series"])
    np.testing.assert_allclose(stream.times_s(range(301)), theirs["time_stamps"] - 500, atol=1e-9)
