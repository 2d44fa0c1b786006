"""NWB, Neuralynx, Intan, TDT and MEF3, against the libraries' own reading, and unread formats."""

import struct
from datetime import UTC, datetime

import mne
import numpy as np
import pynwb
import pytest
from neo.rawio import IntanRawIO, NeuralynxRawIO, TdtRawIO
from neo.rawio.neuralynxrawio.neuralynxrawio import nev_dtype
from neo.rawio.tdtrawio import tsq_dtype
from pymef.mef_session import MefSession

from sessions.errors import InputError
from sessions.recordings import open_recording
from sessions.recordings.recording import CUT_SHORT

pytestmark = pytest.mark.filterwarnings("ignore")
ROWS = np.random.default_rng(0).integers(-3000, 3000, (2560, 3))


def by_name(recording):
    """Each channel's values, in its unit."""
    return {
        channel.name: stream.read(0, stream.samples, [at])[:, 0] * channel.scale + channel.offset
        for stream in recording.streams
        for at, channel in enumerate(stream.info.channels)
    }


def by_neo(reader):
    reader.parse_header()
    found, listed = {}, reader.header["signal_channels"]
    for index, stream in enumerate(reader.header["signal_streams"]):
        segments = range(reader.segment_count(0))
        stored = np.vstack(
            [reader.get_analogsignal_chunk(0, s, stream_index=index) for s in segments]
        )
        values = reader.rescale_signal_raw_to_float(stored, "float64", index)
        found |= zip(listed["name"][listed["stream_id"] == stream["id"]], values.T, strict=True)
    return found


def lost(stream):
    """How many samples are missing at each gap, by the sample after it."""
    firsts = np.array([segment.first_sample for segment in stream.segments[1:]], int)
    missing = (stream.times_s(firsts) - stream.times_s(firsts - 1)) * stream.info.rate_hz - 1
    return dict(zip(firsts.tolist(), np.rint(missing).tolist(), strict=True))


@pytest.mark.parametrize("given", ["plain", "plain/LAHC2.ncs", "plain/Events.nev", "gaps"])
def test_real_neuralynx_files_read_as_neo_reads_them(real_data, given):
    root = real_data / "formats/neuralynx"
    ours = by_name(open_recording(root / given))
    theirs = by_neo(NeuralynxRawIO(str(root / given.partition("/")[0]), gap_tolerance_ms=0.01))
    assert ours.keys() == theirs.keys()
    for name, values in theirs.items():
        np.testing.assert_allclose(ours[name], values)


def test_real_neuralynx_has_two_rates_and_three_gaps(real_data):
    slow, fast = open_recording(real_data / "formats/neuralynx/plain").streams
    assert [(s.info.rate_hz, len(s.info.channels), lost(s)) for s in (slow, fast)] == [
        (2000, 5, {}),
        (32_000, 1, {}),
    ]
    assert (fast.info.kind, fast.times_s(0)) == ("micro", pytest.approx(-469e-6, abs=1e-6))
    (broken,) = open_recording(real_data / "formats/neuralynx/gaps").streams
    assert lost(broken) == {5020: 100, 8085: 7, 10_622: 23}


def test_neuralynx_continued_in_a_second_file_then_cut_and_with_pulses(real_data, tmp_path):
    for name, cut in (("LAHC1", 0), ("LAHC2", 1500)):
        content = (real_data / f"formats/neuralynx/plain/{name}.ncs").read_bytes()
        header, records = content[:16_384], content[16_384 : len(content) - cut]
        (tmp_path / f"{name}.ncs").write_bytes(header + records[: 5 * 1044])
        (tmp_path / f"{name}_0001.ncs").write_bytes(header + records[6 * 1044 :])
    events = np.zeros(2, nev_dtype)
    events["timestamp"] = struct.unpack_from("<Q", records)[0] + np.array([500_000, 510_000])
    events["ttl_input"], events["event_string"] = [17, 0], b"TTL Input on A board 0 port 1 value"
    (tmp_path / "Events.nev").write_bytes(header + events.tobytes())
    recording = open_recording(tmp_path)
    (stream,) = recording.streams
    assert (len(stream.info.channels), stream.samples, lost(stream)) == (2, 20 * 512, {2560: 512})
    assert [(round(mark.time_s, 5), mark.code) for mark in recording.marks] == [
        (0.5, 17),
        (0.51, 0),
    ]
    assert recording.warnings == (CUT_SHORT,)


def write_intan(path, numbers, line):
    """RHD 2.0 at 2 kHz: three electrodes, an analog input and a digital one."""

    def text(value=""):
        return struct.pack("<I", 2 * len(value)) + value.encode("utf-16-le")

    names = [("A-000", 0), ("A-001", 0), ("A-002", 0), ("ANALOG-IN-1", 3), ("DIGITAL-IN-01", 4)]
    header = struct.pack("<Ihhfh6fh2f", 0xC6912702, 2, 0, 2000, *[0] * 10) + text() * 3
    header += struct.pack("<hh", 0, 0) + text() + struct.pack("<h", 1)
    header += text("Port A") + text("A") + struct.pack("<3h", 1, len(names), 3)
    for name, kind in names:
        header += text(name) * 2 + struct.pack("<10h2f", 0, 0, kind, 1, *[0] * 8)
    lines = np.column_stack([ROWS + 32768, line * 5000, line]).astype("<u2")
    blocks = (slice(at, at + 128) for at in range(0, len(ROWS), 128))
    body = (numbers[at].astype("<i4").tobytes() + lines[at].T.tobytes() for at in blocks)
    path.write_bytes(header + b"".join(body))
    return path


def test_intan_reads_as_neo_reads_it_and_keeps_its_gaps(tmp_path):
    numbers = np.arange(len(ROWS)) + 256 * (np.arange(len(ROWS)) >= 1280)
    path = write_intan(tmp_path / "a.rhd", numbers, numbers // 100 % 2)
    recording = open_recording(path)
    (stream,), ours = recording.streams, by_name(recording)
    assert [channel.type for channel in stream.info.channels] == [*["ecog"] * 3, "misc", "trigger"]
    assert lost(stream) == {1280: 256}
    for name, values in by_neo(IntanRawIO(path, ignore_integrity_checks=True)).items():
        np.testing.assert_allclose(ours[name], values * (1e6 if "ANALOG" in name else 1), atol=1e-6)
    path.write_bytes(path.read_bytes()[:-9])
    with pytest.raises(InputError, match="Intan: it is damaged or cut short"):
        open_recording(path)


def write_tdt(folder, rows, pulses):
    """A block with the stream Wav1, in chunks of 256 samples, and the epoch store PtC0."""
    stores = [("Wav1", rows.shape[1], 0x8101, 256), ("PtC0", 1, 0x101, 0)]
    described = (
        {"StoreName": name, "HeadName": name, "Enabled": 1, "CircType": 0, "NumChan": channels}
        | {"StrobeMode": 0, "TankEvType": kind, "NumPoints": points}
        | {"DataFormat": 0, "SampleFreq": 1000}
        for name, channels, kind, points in stores
    )
    listed = ("".join(f"NAME={k};TYPE=T;VALUE={v};\n" for k, v in one.items()) for one in described)
    (folder / "t_b.Tbk").write_text("".join(f"[STOREHDRITEM]{one}" for one in listed), "ascii")
    index, data = [(0,) * 9, (10, 0x8801, b"\1", 0, 0, 100, 0, 0, 0)], b""
    for at in range(0, len(rows), 256):
        for channel, values in enumerate(rows[at : at + 256].T, start=1):
            index.append((266, 0x8101, b"Wav1", channel, 0, 100 + at / 1000, len(data), 0, 1000))
            data += values.astype("<f4").tobytes()
    for time_s, code in pulses:
        index.append((10, 0x101, b"PtC0", 0, 0, 100 + time_s, np.float64(code).view("i8"), 4, 0))
    index.append((10, 0x8801, b"\2", 0, 0, 110, 0, 0, 0))
    np.array(index, tsq_dtype).tofile(folder / "t_b.tsq")
    (folder / "t_b.tev").write_bytes(data)
    (folder / "t_b.Tdx").touch()


@pytest.mark.parametrize(("given", "volts"), [("", 1e-6), ("t_b.tev", 1)])
def test_tdt_reads_as_neo_reads_it_but_in_its_true_unit_and_codes(tmp_path, given, volts):
    write_tdt(tmp_path, ROWS * volts, [(0.5, 17), (1.25, 200)])
    recording = open_recording(tmp_path / given)
    for name, values in by_neo(TdtRawIO(tmp_path / "t_b.tsq")).items():
        np.testing.assert_allclose(by_name(recording)[name], values / volts, rtol=1e-6)
    np.testing.assert_allclose(recording.streams[0].read(200, 700), ROWS[200:700] * volts, 1e-6)
    assert [(mark.time_s, mark.code) for mark in recording.marks] == [(0.5, 17), (1.25, 200)]
    assert bool(recording.warnings) == (volts != 1)


def write_mef(path, rates_hz, password=None):
    """Each channel has two segments, the second from 10 s."""
    session = MefSession(str(path), password, read_metadata=False, new_session=True)
    for column, rate_hz in enumerate(rates_hz):
        name = f"G{column + 1}"
        facts = {"sampling_frequency": rate_hz, "acquisition_channel_number": column}
        facts |= {"units_description": "uV", "units_conversion_factor": 0.5}
        for segment, rows in enumerate(np.split(ROWS[:, column].astype("i4"), [1000])):
            start = 1_600_000_000_000_000 + segment * 10_000_000
            end, keys = start + round(len(rows) / rate_hz * 1e6), (password, password)
            own = facts | {"start_sample": 1000 * segment}
            session.write_mef_ts_segment_metadata(
                name, segment, *keys, start, end, own, {"recording_time_offset": 0}
            )
            session.write_mef_ts_segment_data(name, segment, *keys, 500, rows)
    return path


def test_mef_reads_as_mne_reads_it_and_keeps_its_pause(tmp_path):
    path = write_mef(tmp_path / "a.mefd", [1000] * 3)
    recording, raw = open_recording(path), mne.io.read_raw_mef(path, verbose="error")
    for name, values in by_name(recording).items():
        np.testing.assert_allclose(values, 1e6 * raw.get_data([name])[0])
        np.testing.assert_allclose(values, ROWS[:, int(name[1]) - 1] / 2)
    assert [lost(stream) for stream in recording.streams] == [{1000: 9000}]


def test_mef_at_two_rates_cut_short_or_with_a_password(tmp_path):
    path = write_mef(tmp_path / "a.mefd", [1000, 1000, 500])
    last = max(path.glob("G1.timd/*/*.tdat"))
    last.write_bytes(last.read_bytes()[:-20])
    recording = open_recording(path)
    assert [(s.info.rate_hz, s.samples) for s in recording.streams] == [(1000, 2500), (500, 2560)]
    assert recording.warnings == (CUT_SHORT,)
    np.testing.assert_array_equal(recording.streams[0].read(0, 2500), ROWS[:2500, :2])
    with pytest.raises(InputError, match="password"):
        open_recording(write_mef(tmp_path / "b.mefd", [1000], "secret"))


def write_nwb(path, processed=False, **clock):
    file = pynwb.NWBFile("a", "a", datetime(2020, 1, 1, tzinfo=UTC))
    group = file.create_electrode_group("G", "a", "a", file.create_device("amp"))
    file.add_electrode_column("good", "a")
    for row in range(4):
        file.add_electrode(group=group, location="a", good=row != 2)
    series = pynwb.ecephys.ElectricalSeries(
        name="ECoG",
        data=ROWS.astype("i2"),
        electrodes=file.create_electrode_table_region([1, 2, 3], "a"),
        conversion=1e-7,
        channel_conversion=[1.0, 2.0, 4.0],
        offset=1e-5,
        **clock,
    )
    if processed:
        file.create_processing_module("ecephys", "a").add(lfp := pynwb.ecephys.LFP())
        lfp.add_electrical_series(series)
    else:
        file.add_acquisition(series)
    voice = {"data": ROWS[:, 0] / 3000, "unit": "volts", "rate": 8000.0, "starting_time": 0.25}
    file.add_acquisition(pynwb.TimeSeries(name="Microphone", **voice))
    with pynwb.NWBHDF5IO(path, "w") as opened:
        opened.write(file)
    return path


@pytest.mark.parametrize("processed", [False, True])
def test_nwb_reads_as_pynwb_reads_it(tmp_path, processed):
    recording = open_recording(write_nwb(tmp_path / "a.nwb", processed, rate=1000.0))
    with pynwb.NWBHDF5IO(tmp_path / "a.nwb") as opened:
        (series,) = (one for one in opened.read().objects.values() if one.name == "ECoG")
        volts = series.get_data_in_units()
    ours, (_, voice) = by_name(recording), recording.streams
    np.testing.assert_allclose([ours[n] for n in ("G1", "G2", "G3")], 1e6 * volts.T, atol=1e-4)
    assert (voice.info.kind, voice.times_s(0), recording.warnings) == ("audio", 0.25, ())
    assert [(contact.name, contact.status) for contact in recording.montage] == [("G2", "bad")]


def test_nwb_timestamps_give_the_rate_and_the_gaps(tmp_path):
    numbers = np.arange(len(ROWS)) + 40 * (np.arange(len(ROWS)) >= 700)
    recording = open_recording(write_nwb(tmp_path / "a.nwb", timestamps=12 + numbers / 512))
    assert (recording.streams[0].info.rate_hz, lost(recording.streams[0])) == (512, {700: 40})
    assert "starts at 12 s" in recording.warnings[0]


@pytest.mark.parametrize(
    ("files", "words"),
    [
        ("a.dat a.lay", "Persyst format.*EDF"),
        ("a.lay", "Persyst"),
        ("a.eeg a.ent a.erd", "Natus.*NeuroWorks"),
        (". a.erd a.stc", "Natus"),
        ("a.set", "EEGLAB"),
        ("a.nf3", "Ripple"),
        ("a.dat", "does not say which system"),
        ("a.nev", "Neuralynx: no .ncs"),
        (". a.edf b.edf", "holds 2 recordings"),
    ],
)
def test_a_format_that_is_not_read_is_called_by_its_name(tmp_path, files, words):
    for name in files.removeprefix(". ").split():
        (tmp_path / name).write_bytes(b"######## " * 99)
    with pytest.raises(InputError, match=words) as refusal:
        open_recording(tmp_path / files.split()[0])
    assert not {"BCI2000", "Blackrock", "Nihon"} & set(str(refusal.value).split())
