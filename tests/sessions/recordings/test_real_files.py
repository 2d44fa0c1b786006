"""Files that real systems wrote, against other readers or the headers themselves."""

import shutil
import struct

import mne
import numpy as np
import pytest
import pyxdf
from neo.rawio import MicromedRawIO

from calibration.pulses.codes import find_edges
from sessions.errors import InputError
from sessions.raw.stream_format import NEURAL
from sessions.recordings import open_recording


def microvolts(stream):
    columns = stream.info.columns(*NEURAL)
    channels = [stream.info.channels[column] for column in columns]
    stored = stream.read(0, stream.samples, columns).astype(float)
    return stored * [c.scale for c in channels] + [c.offset for c in channels]


def pulses(stream):
    (column,) = stream.info.columns("trigger")
    line = stream.read(0, stream.samples, [column])[:, 0]
    info = stream.info
    return find_edges(lambda a, b: line[a:b], len(line), info.rate_hz, info.trigger_mask)


@pytest.mark.parametrize(
    ("file", "rate_hz", "samples", "electrodes", "marks"),
    [
        ("formats/bci2000/eeg1_1.dat", 160, 19696, 64, 0),
        ("formats/blackrock/Test_anonymized.ns3", 2000, 100, 5, 0),
        ("formats/blackrock/example_2.ns2", 1000, 3640, 0, 0),
        ("formats/blackrock/test_BRSMPGRP_raw.ns3", 2000, 250, 128, 0),
        ("formats/brainvision/test.vhdr", 1000, 7900, 26, 13),
        ("formats/brainvision/test.eeg", 1000, 7900, 26, 13),
        ("formats/edf/test_bdf_stim_channel.bdf", 500, 5000, 3, 0),
        ("formats/edf/test_edf_stim_channel.edf", 128, 1228, 19, 0),
        ("formats/micromed/EEG_496790.TRC", 256, 8368, 24, 0),
        ("formats/nihon_kohden/MB0400FU.EDF", 200, 5800, 22, 2),
        ("formats/nihon_kohden/MB0400FU.EEG", 200, 5800, 22, 2),
        ("formats/nihon_kohden/MB0400FU.LOG", 200, 5800, 22, 2),
        ("formats/xdf/clock_resets.xdf", 93, 27815, 8, 175),
        ("formats/xdf/minimal.xdf", 10, 9, 3, 9),
        ("ieeg/gripforce_bids", 1000, 19001, 9, 0),
        ("ieeg/mne_ecog/sample_ecog_ieeg.fif", 160, 113, 394, 0),
    ],
)
def test_every_file_opens_and_reads_in_pieces(real_data, file, rate_hz, samples, electrodes, marks):
    recording = open_recording(real_data / file)
    (stream,) = recording.streams
    assert (stream.info.rate_hz, stream.samples, len(recording.marks)) == (rate_hz, samples, marks)
    assert len(stream.info.columns(*NEURAL)) == electrodes
    start, stop = samples // 3, samples - 2
    expected = stream.read(0, samples)[start:stop, [2, 0]]
    np.testing.assert_array_equal(stream.read(start, stop, [2, 0]), expected)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    "file",
    [
        "formats/blackrock/Test_anonymized.ns3",
        "formats/brainvision/test.vhdr",
        "formats/edf/test_bdf_stim_channel.bdf",
        "formats/edf/test_edf_stim_channel.edf",
        "formats/nihon_kohden/MB0400FU.EDF",
        "formats/nihon_kohden/MB0400FU.EEG",
        "ieeg/mne_ecog/sample_ecog_ieeg.fif",
    ],
)
def test_microvolts_are_those_of_mne(real_data, file):
    (stream,) = open_recording(real_data / file).streams
    reader = mne.io.read_raw_nihon if file.endswith(".EEG") else mne.io.read_raw
    volts = reader(real_data / file, verbose="error").get_data(stream.info.columns(*NEURAL))
    np.testing.assert_allclose(microvolts(stream), 1e6 * volts.T, atol=0.01)


def test_micromed_agrees_with_neo(real_data):
    path = real_data / "formats/micromed/EEG_496790.TRC"
    (stream,) = open_recording(path).streams
    neo = MicromedRawIO(str(path))
    neo.parse_header()
    expected = neo.rescale_signal_raw_to_float(neo.get_analogsignal_chunk(), "float64")
    np.testing.assert_allclose(microvolts(stream), expected[:, stream.info.columns(*NEURAL)])


def test_bci2000_has_its_gains_and_states(real_data):
    path = real_data / "formats/bci2000/eeg1_1.dat"
    (stream,) = open_recording(path).streams
    first = np.array(struct.unpack_from("<2h", path.read_bytes(), 8110))
    np.testing.assert_allclose(microvolts(stream)[0, :2], (first - [43, 55]) * [0.01617, 0.01591])
    codes = stream.read(0, stream.samples, stream.info.columns("trigger"))[:, 0]
    assert np.count_nonzero(np.diff(codes)) == 29


def test_trigger_channels_show_their_pulses(real_data):
    (bdf,) = open_recording(real_data / "formats/edf/test_bdf_stim_channel.bdf").streams
    assert (len(pulses(bdf)), set(pulses(bdf).codes)) == (9, {1, 2, 4})
    (edf,) = open_recording(real_data / "formats/edf/test_edf_stim_channel.edf").streams
    line = edf.read(0, edf.samples, edf.info.columns("trigger"))[:, 0]
    assert np.sum(np.diff((line > line.min()).astype(int), prepend=0) > 0) == 12


def test_brainvision_markers_are_at_their_samples(real_data):
    recording = open_recording(real_data / "formats/brainvision/test.vhdr")
    first = recording.marks[:3]
    samples, _ = recording.streams[0].samples_at([mark.time_s for mark in first])
    assert (samples.tolist(), [mark.code for mark in first]) == ([486, 496, 1769], [253, 255, 254])


def test_a_blackrock_pause_is_a_gap(real_data):
    (stream,) = open_recording(real_data / "formats/blackrock/test_BRSMPGRP_raw.ns3").streams
    np.testing.assert_allclose(stream.times_s([99, 100]), [0.0495, 0.075])


def test_an_old_nsx_takes_its_gains_and_events_from_the_nev(real_data, tmp_path):
    for name in ("example_1.nev", "example_2.ns2"):
        shutil.copy(real_data / "formats/blackrock" / name, tmp_path / f"one{name[-4:]}")
    recording = open_recording(tmp_path / "one.ns2")
    assert [mark.code for mark in recording.marks][:2] == [65280, 65296]
    assert (len(recording.marks), recording.warnings) == (8, ())
    assert recording.streams[0].info.channels[0].scale == pytest.approx(152.59, abs=0.01)
    assert len(open_recording(real_data / "formats/blackrock/example_1.nev").marks) == 8


def test_nihon_kohden_agrees_with_its_own_export(real_data):
    native, exported = (
        open_recording(real_data / f"formats/nihon_kohden/MB0400FU.{end}") for end in ("EEG", "EDF")
    )
    assert [m.time_s for m in native.marks] == [m.time_s for m in exported.marks] == [0, 1.14]
    assert len(exported.streams[0].segments) == 1
    difference = microvolts(native.streams[0]) - microvolts(exported.streams[0])
    assert np.abs(difference).max() < 0.2


@pytest.mark.parametrize("encoding", ["cp932", "utf-8"])
def test_nihon_kohdens_companions_in_lower_case_with_japanese_labels(real_data, tmp_path, encoding):
    for file in (real_data / "formats/nihon_kohden").iterdir():
        content = file.read_bytes()
        if file.suffix == ".21E":
            content = content.replace(b"=Fp1", "=左前頭1".encode(encoding))
        (tmp_path / f"a{file.suffix.lower()}").write_bytes(content)
    recording = open_recording(tmp_path / "a.eeg")
    assert "左前頭1" in [channel.name for channel in recording.streams[0].info.channels]
    assert (len(recording.marks), recording.warnings) == (2, ())


def test_a_second_nihon_kohden_block_comes_after_its_pause(real_data, tmp_path):
    original = real_data / "formats/nihon_kohden/MB0400FU.EEG"
    content = bytearray(original.read_bytes())
    (control,) = struct.unpack_from("<I", content, 0x92)
    block = content[0x17FE:]
    block[0x18] = 0x01  # a minute later
    content[control + 17] = 2
    struct.pack_into("<I", content, control + 38, len(content))
    (tmp_path / "two.EEG").write_bytes(content + block)
    recording = open_recording(tmp_path / "two.EEG")
    (stream,) = recording.streams
    assert stream.times_s(5800) == 60
    np.testing.assert_array_equal(stream.read(5790, 5900)[10:], stream.read(0, 100))
    assert "default names" in recording.warnings[0]


def test_xdf_agrees_with_pyxdf_across_a_clock_reset(real_data):
    path = real_data / "formats/xdf/clock_resets.xdf"
    recording = open_recording(path)
    (stream,) = recording.streams
    markers, signal = pyxdf.load_xdf(path, dejitter_timestamps=False)[0]
    np.testing.assert_array_equal(stream.read(0, stream.samples), signal["time_series"])
    samples, recorded = stream.samples_at([mark.time_s for mark in recording.marks])
    expected = np.searchsorted(signal["time_stamps"], markers["time_stamps"])
    assert recorded.mean() > 0.95
    assert np.median(np.abs(samples - expected)) <= 1


def test_bids_tables_give_types_places_and_line_frequency(real_data):
    recording = open_recording(real_data / "ieeg/gripforce_bids")
    types = [channel.type for channel in recording.streams[0].info.channels]
    assert (types, recording.line_hz) == (["seeg"] * 3 + ["ecog"] * 6 + ["misc"], 60)
    assert recording.montage[0].position_mm[0] == pytest.approx(11.828, abs=0.001)


def test_bids_without_signals_says_so(real_data):
    with pytest.raises(InputError, match="no BIDS recording"):
        open_recording(real_data / "formats/bids/ieeg_motorMiller2007")
