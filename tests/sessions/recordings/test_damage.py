"""Damaged input gives samples or one clear error, and never asks for much memory."""

import re
import tracemalloc

import mne
import numpy as np
import pybv
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sessions.errors import InputError
from sessions.recordings import open_recording
from sessions.recordings.recording import CUT_SHORT
from tests.sessions.recordings import writers

ROWS = np.random.default_rng(0).integers(-3000, 3000, (300, 2))
STAMPS_S = np.arange(300) / 100
WRITERS = {
    "dat": lambda path: writers.write_bci2000(path, ROWS, np.arange(300) % 256),
    "trc": lambda path: writers.write_trc(path, ROWS, 100, [(9, 1)], [(5, 0), (400, 99)], 0),
    "edf": lambda path: writers.write_edf(path, {"G1": ROWS[:, 0]}, 100, starts_s=[0, 1, 5]),
    "xdf": lambda path: writers.write_xdf(
        path, [("Markers", 0, [1, 2], ["7", "8"]), ("EEG", 100, STAMPS_S, ROWS)]
    ),
}
OTHERS = [
    "nwb",
    "ncs",
    "rhd",
    "tsq",
    "mpx",
    "abf",
    "nex",
    "oebin",
    "continuous",
    "plx",
    "smr",
    "meta",
]
HEADER_BYTES = 1100
MOST_BYTES = 50_000_000
EXTREMES = [b"\xff" * 4, b"\xff\xff\xff\x7f", b"\0" * 4, b"99999999", b"-1", b"1e999", b"nan", b" "]
overwrites = st.lists(
    st.tuples(st.integers(0, HEADER_BYTES), st.sampled_from(EXTREMES) | st.binary(max_size=6)),
    max_size=4,
)
SEEDED = settings(max_examples=120, derandomize=True, deadline=None, database=None)


@pytest.fixture(scope="module", params=WRITERS)
def sample(request, tmp_path_factory):
    path = WRITERS[request.param](tmp_path_factory.mktemp("damage") / f"a.{request.param}")
    open_recording(path)  # so that imports are not counted as memory
    return path, path.read_bytes()


def check(path, content):
    path.write_bytes(content)
    tracemalloc.start()
    try:
        for stream in open_recording(path).streams:
            assert len(stream.read(0, stream.samples)) <= len(content)
            assert np.all(np.diff(stream.times_s(np.arange(stream.samples))) > 0)
    except InputError as error:
        assert str(path) in str(error)
        assert "\n" not in str(error)
        assert "Zebulon" not in str(error)
    finally:
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
    assert peak < MOST_BYTES


@SEEDED
@given(changes=overwrites, kept=st.just(1.0) | st.floats(0, 1))
def test_overwritten_or_cut(sample, changes, kept):
    path, content = sample[0], bytearray(sample[1])
    for at, new in changes:
        content[at : at + len(new)] = new
    check(path, content[: int(kept * len(content))])


@pytest.mark.parametrize("number", [b"0", b"-5", b"99999999", b"1e308"])
def test_each_number_of_the_header_made_extreme(sample, number):
    path, content = sample
    for found in re.finditer(rb"\d+", content[:HEADER_BYTES]):
        end = (
            max(found.end(), found.start() + len(number)) if path.suffix == ".edf" else found.end()
        )
        check(path, content[: found.start()] + number + content[end:])


def test_a_cut_file_gives_what_is_whole_and_says_so(sample):
    path, content = sample
    path.write_bytes(content[:-101])
    recording = open_recording(path)
    (stream,) = recording.streams
    assert (recording.warnings, 200 <= stream.samples < 300) == ((CUT_SHORT,), True)
    zero = 32000 * (path.suffix == ".trc")
    np.testing.assert_array_equal(stream.read(0, 200)[:, 0], ROWS[:200, 0] + zero)


def write_fif(path, **options):
    info = mne.create_info(["G1", "G2"], 100, "ecog")
    rows = np.tile(ROWS, (options.pop("times", 1), 1))
    mne.io.RawArray(rows.T, info, verbose="error").save(path, verbose="error", **options)
    return path, path


def write_brainvision(path):
    settings = {"fname_base": path.stem, "folder_out": path.parent, "resolution": 1}
    events = np.array([[10, 1], [299, 2]])
    pybv.write_brainvision(
        data=ROWS.T / 1e6, sfreq=100, ch_names=["G1", "G2"], events=events, **settings
    )
    return path, path.with_suffix(".eeg")


def write_nsx(path):
    return (writers.write_blackrock(path, [(0, ROWS[:200]), (90_000, ROWS[200:])], [(30, 1)]),) * 2


@pytest.mark.parametrize(
    ("name", "write", "cuts"),
    [
        # Within a sample, between two, and within or at the header of the last packet or buffer
        ("a.ns3", write_nsx, {1: 299, 40: 290, 399: 200, 400: 200, 404: 200, 500: 177}),
        ("a_raw.fif", write_fif, {50: 300, 56: 300, 300: 200, 860: 200, 872: 200, 900: 100}),
        ("a.vhdr", write_brainvision, {3: 299, 80: 290}),
    ],
)
def test_a_cut_file_that_a_library_reads_gives_what_is_whole_too(tmp_path, name, write, cuts):
    path, data = write(tmp_path / name)
    content = data.read_bytes()
    assert open_recording(path).warnings == ()
    for lost, samples in cuts.items():
        (folder := tmp_path / str(lost)).mkdir()
        for file in tmp_path.glob("a*"):
            (folder / file.name).write_bytes(content[:-lost] if file == data else file.read_bytes())
        recording = open_recording(folder / name)
        (stream,) = recording.streams
        assert (recording.warnings, stream.samples) == ((CUT_SHORT,), samples), lost
        np.testing.assert_allclose(stream.read(0, samples), ROWS[:samples], atol=1e-3)


def test_an_nsx_whose_recorder_crashed_before_it_wrote_the_count(tmp_path):
    path = writers.write_blackrock(tmp_path / "a.ns3", [(0, ROWS[:0])], [])
    path.write_bytes(path.read_bytes() + ROWS.astype("<i2").tobytes())
    (stream,) = open_recording(path).streams
    np.testing.assert_array_equal(stream.read(0, stream.samples), ROWS)


def test_a_split_fif_that_lacks_its_last_part(tmp_path):
    path, _ = write_fif(tmp_path / "a_raw.fif", times=100, split_size=1_200_000)
    assert open_recording(path).warnings == ()
    max(tmp_path.glob("a_raw-*")).unlink()
    recording = open_recording(path)
    assert (recording.warnings, 0 < recording.streams[0].samples < 30_000) == ((CUT_SHORT,), True)


def test_a_cut_brainvision_file_that_stores_channel_after_channel_is_refused(tmp_path):
    path, data = write_brainvision(tmp_path / "a.vhdr")
    path.write_bytes(path.read_bytes().replace(b"=MULTIPLEXED", b"=VECTORIZED"))
    data.write_bytes(data.read_bytes()[:-80])
    with pytest.raises(InputError, match="cut short"):
        open_recording(path)


@pytest.mark.parametrize(
    "ending", [*WRITERS, "bdf", "vhdr", "ns3", "nev", "eeg", "fif", "txt", *OTHERS]
)
@pytest.mark.parametrize("content", [b"", b"onset\tduration\n" * 50, b"\xff" * 9000])
def test_another_kind_of_file(tmp_path, ending, content):
    path = tmp_path / f"a.{ending}"
    path.write_bytes(content)
    with pytest.raises(InputError, match=re.escape(str(path))):
        open_recording(path)
