"""What the established readers get wrong, on files written for the purpose."""

import shutil

import edfio
import mne
import numpy as np
import pybv
import pytest

from sessions.recordings import open_recording
from sessions.recordings.channel_types import StatedChannel, describe
from tests.sessions.recordings import writers

ROWS = np.random.default_rng(0).integers(-3000, 3000, (4000, 3))


def opened(path):
    recording = open_recording(path)
    stream = recording.streams[0]
    samples, _ = stream.samples_at([mark.time_s for mark in recording.marks])
    pairs = zip(samples.tolist(), recording.marks, strict=True)
    return stream, [(sample, mark.code) for sample, mark in pairs if mark.code is not None]


@pytest.mark.parametrize("ending", ["edf", "bdf"])
def test_edf_keeps_its_gaps_and_each_channels_own_rate(tmp_path, ending):
    signals = {"G1": ROWS[:, 0], "G2": ROWS[:, 1], "SpO2": np.arange(8)}
    path = writers.write_edf(
        tmp_path / f"a.{ending}",
        signals,
        1000,
        starts_s=[0.5, 1.5, 7.75, 8.75],
        notes=[(8.0, "TRIG 17")],
        unit="mV",
    )
    stream, marks = opened(path)
    np.testing.assert_array_equal(stream.read(0, 4000), ROWS[:, :2])
    np.testing.assert_allclose(stream.times_s([0, 1999, 2000]), [0, 1.999, 7.25])
    assert (marks, stream.info.channels[0].scale) == ([(2250, 17)], 250)
    assert open_recording(path).streams[1].info.rate_hz == 2


@pytest.mark.parametrize("top", [1, 7, 255, 40_000])
def test_a_trigger_channels_gain_is_kept_only_if_it_gives_the_codes(tmp_path, top):
    codes = np.zeros(4000, int)
    codes[500:510], codes[900:910] = top, (top + 1) // 2
    edfio.Edf([edfio.EdfSignal(codes.astype(float), 1000, label="TRIG")]).write(tmp_path / "a.edf")
    writers.write_edf(tmp_path / "b.bdf", {"TRIG": codes}, 1000, gain=0.03)
    for name in ("a.edf", "b.bdf"):
        stream, _ = opened(tmp_path / name)
        found = stream.info.channels[0].codes(stream.read(0, 4000)[:, 0])
        np.testing.assert_array_equal(found, codes)


@pytest.mark.parametrize(
    ("encoding", "labels"),
    [
        ("cp932", ["左側頭1", "右A2"]),
        ("cp932", ["ｿｸﾄｳ1", "G2"]),
        ("utf-8", ["左側頭1", "Cavità"]),
        ("latin-1", ["Schläfe1", "Cavità"]),
        ("latin-1", ["Ä1", "Pariétal2"]),
    ],
)
def test_labels_are_read_in_their_own_encoding(tmp_path, encoding, labels):
    stored = [label.encode(encoding).decode("latin-1") for label in labels]
    writers.write_edf(tmp_path / "a.edf", dict(zip(stored, ROWS.T, strict=False)), 1000)
    pybv.write_brainvision(
        data=ROWS.T[:2] * 1e-6, sfreq=1000, ch_names=labels, fname_base="a", folder_out=tmp_path
    )
    header = (tmp_path / "a.vhdr").read_text("utf-8").replace("µ", "u")
    header = header if encoding == "utf-8" else header.replace("=UTF-8", "=ANSI")
    (tmp_path / "a.vhdr").write_text(header, encoding)
    for name in ("a.edf", "a.vhdr"):
        assert [channel.name for channel in opened(tmp_path / name)[0].info.channels] == labels


def test_one_line_of_a_wide_edf(tmp_path):
    signals = {f"G{number}": ROWS[:, number % 3] + number for number in range(40)}
    stream, _ = opened(writers.write_edf(tmp_path / "a.edf", signals, 1000))
    np.testing.assert_array_equal(stream.read(10, 3500, [31])[:, 0], signals["G31"][10:3500])


@pytest.mark.parametrize("sample_type", ["int16", "int32", "float32"])
def test_bci2000_float_gains_and_one_bit_states(tmp_path, sample_type):
    codes = np.arange(4000) % 256
    stream, _ = opened(
        writers.write_bci2000(tmp_path / "a.dat", ROWS, codes, sample_type=sample_type)
    )
    first = stream.info.channels[0]
    assert (stream.info.rate_hz, first.name, first.scale, first.offset) == (1200.5, "G 1", 0.1, -1)
    np.testing.assert_array_equal(stream.read(0, 4000, range(4)), np.column_stack([ROWS, codes]))
    assert stream.info.columns("trigger") == [3]


def test_micromed_cuts_and_a_trigger_at_sample_0(tmp_path):
    triggers = [(0, 5), (3000, 6), (3000, 7)]
    path = writers.write_trc(tmp_path / "a.TRC", ROWS, 1000, triggers, [(500, 0), (9500, 2000)])
    stream, marks = opened(path)
    first = stream.info.channels[0]
    assert (marks, stream.times_s(2000)) == (triggers, 9)
    np.testing.assert_allclose(stream.read(0, 4000) * first.scale + first.offset, ROWS / 10)


@pytest.mark.parametrize(("second_tick", "start_s"), [(90_000, 3), (0, 2)])
def test_blackrock_events_after_a_pause_or_a_restart(tmp_path, second_tick, start_s):
    parts = [(0, ROWS[:2000]), (second_tick, ROWS[2000:])]
    path = writers.write_blackrock(tmp_path / "a.ns3", parts, [(15_000, 4), (second_tick + 150, 9)])
    stream, marks = opened(path)
    np.testing.assert_array_equal(stream.read(0, 4000), ROWS)
    assert (marks, stream.times_s(2000)) == ([(1000, 4), (2010, 9)], start_s)


def test_a_brainvision_pause_is_a_gap(tmp_path):
    names = ["G1", "G2", "G3"]
    pybv.write_brainvision(
        data=ROWS.T * 1e-6, sfreq=1000, ch_names=names, fname_base="a", folder_out=tmp_path
    )
    with (tmp_path / "a.vmrk").open("a", encoding="utf-8") as file:
        file.write("Mk1=New Segment,,1,1,0,20200101120000000000\n")
        file.write("Mk2=New Segment,,2001,1,0,20200101120010500000\nMk3=Stimulus,S 12,2101,1,0\n")
    stream, marks = opened(tmp_path / "a.vhdr")
    assert (marks, stream.times_s(2000)) == ([(2100, 12)], 10.5)


def test_fif_counts_from_its_first_sample_and_drops_filler(tmp_path):
    info = mne.create_info(["G1", "D1", "Cz"], 1000, ["ecog", "seeg", "eeg"])
    raw = mne.io.RawArray(ROWS.T * 1e-6, info, first_samp=777, verbose="error")
    raw.set_annotations(mne.Annotations([1, 3], [0.5, 0], ["BAD_ACQ_SKIP", "9"]))
    raw.save(tmp_path / "a_raw.fif", verbose="error")
    stream, marks = opened(tmp_path / "a_raw.fif")
    assert [channel.type for channel in stream.info.channels] == ["ecog", "seeg", "misc"]
    assert (marks, stream.times_s(1000)) == ([(2500, 9)], 1.5)
    np.testing.assert_allclose(1e6 * stream.read(999, 1001), ROWS[[999, 1500]], rtol=1e-6)


def test_fif_channels_that_were_given_no_type_are_ecog(tmp_path):
    info = mne.create_info(["G1", "G2", "ECG"], 1000)
    mne.io.RawArray(ROWS.T * 1e-6, info, verbose="error").save(tmp_path / "a_raw.fif")
    channels = opened(tmp_path / "a_raw.fif")[0].info.channels
    assert [channel.type for channel in channels] == ["ecog", "ecog", "misc"]
    assert (channels[0].unit, channels[0].scale) == ("uV", pytest.approx(1e6))


def test_xdf_sizes_a_dropout_and_places_a_second_stream(tmp_path):
    numbers = np.arange(4000) + 200 * (np.arange(4000) >= 2100)
    stamps_s = 500 + numbers / 1000 + np.random.default_rng(1).normal(0, 1e-4, 4000)
    sound_s = 500.25 + np.arange(4000) / 2000.4
    streams = [
        ("Audio", 2000, sound_s, ROWS[:, :1]),
        ("EEG", 1000, stamps_s, ROWS),
        ("Markers", 0, [501, 503], ["7", "8"]),
    ]
    path = writers.write_xdf(tmp_path / "a.xdf", streams)
    stream, marks = opened(path)
    assert (marks, stream.times_s(2100)) == ([(1000, 7), (2800, 8)], 2.3)
    np.testing.assert_array_equal(stream.read(249, 3001), ROWS[249:3001])
    sound = open_recording(path).streams[1]
    assert sound.info.kind == "audio"
    np.testing.assert_allclose(sound.times_s([0, 3999]), sound_s[[0, -1]] - 500, atol=3e-4)


def test_real_bids_tables_beside_a_signal_file(real_data, tmp_path):
    for file in (real_data / "formats/bids/ieeg_filtered_speech/sub-cm4/ieeg").iterdir():
        shutil.copy(file, tmp_path)
    signals = {"G1": ROWS[:, 0], "G2": ROWS[:, 1]}
    writers.write_edf(tmp_path / "sub-cm4_task-FilteredSpeech_ieeg.edf", signals, 1000)
    recording = open_recording(tmp_path / "sub-cm4_task-FilteredSpeech_ieeg.json")
    assert [(c.name, c.status) for c in recording.montage] == [("G1", "good"), ("G2", "bad")]


def types_of(names):
    info = describe([StatedChannel(name) for name in names], 1000, "int16", "")
    return [channel.type for channel in info.channels]


def test_other_inputs_are_not_taken_for_cortex():
    others = "ECG, EKG1, ECGL, EEG EKG-Ref, POL DC01, DC16, OSAT, PR, Pleth, MKR+, el12, $A1, EMG2+"
    assert set(types_of(others.split(", "))) == {"misc"}
    assert set(types_of(["TRIG", "Trigger Event", "STI 014", "Status"])) == {"trigger"}
    electrodes = "G1, EEG LTG12-Ref, POL A'1, PD1, PR1, E1, EL2, ST1, STG4, DCG1, 17, C3, MIC1"
    assert set(types_of(electrodes.split(", "))) == {"ecog"}


def test_unused_natus_inputs_differ_from_a_shaft_called_c():
    shaft = [f"C{number}" for number in range(1, 9)]
    assert types_of([*shaft, "G1", "G2", "C11", "C12"]) == ["ecog"] * 10 + ["misc"] * 2
    assert types_of(shaft) == ["ecog"] * 8
