"""Recordings made by a second system with its own clock, against the times that were planted."""

import shutil

import numpy as np
import pybv
import pytest
from scipy.signal import butter, lfilter

from benchmarks.timing_sessions import Device, Scene, record
from calibration.align import align
from runner.offline.importing.attaching import MARGIN_S, attach_recording
from runner.processes.locks import session_lock
from sessions.edits import read_bad_channels
from sessions.errors import InputError
from sessions.events import CueShown, Pulse
from sessions.session import open_session
from sessions.verify import verify_session
from tests import command_line
from tests.runner.simulated import simulate
from tests.sessions.recordings import writers

SESSION_S, BEFORE_S, FILE_S = 60, 131.3, 240


class Ward:
    """A system that began long before the session, and saw an earlier session too."""

    def __init__(self, folder, rate_hz, before_s=BEFORE_S, file_s=FILE_S, earlier=None):
        self.rate_hz, self.before_s, self.length = rate_hz, before_s, file_s * rate_hz
        session = open_session(folder)
        self.cues = self.samples([cue.host_s for cue in session.events(CueShown)])
        timed = [(pulse.host_s, pulse.code) for pulse in session.events(Pulse)]
        if earlier:
            timed[:0] = [(p.host_s - 100, p.code) for p in open_session(earlier).events(Pulse)]
        self.starts = self.samples([host_s for host_s, _ in timed])
        self.codes = [code for _, code in timed]
        self.line = np.zeros(self.length, int)
        for start, code in zip(self.starts, self.codes, strict=True):
            self.line[start : start + int(np.ceil(0.01 * rate_hz))] = code
        self.noise = np.random.default_rng(0).normal(0, 20, (self.length, 4))
        # The first two channels count the samples, which shows the part that was kept.
        self.rows = np.column_stack([*np.divmod(np.arange(self.length), 1000), self.noise[:, 0]])
        self.rows = self.rows.astype(int)

    def samples(self, host_s):
        return np.ceil((np.array(host_s) + self.before_s) * self.rate_hz * 1.00012).astype(int)

    def analog(self, height, highpass_hz=None):
        line = height * (self.line > 0)
        if highpass_hz:
            line = lfilter(*butter(1, highpass_hz, "highpass", fs=self.rate_hz), line)
        return line + self.noise[:, 1]

    def edf(self, path, others, **options):
        beats = 4000 * (np.arange(self.length) % round(0.83 * self.rate_hz) < 3)
        signals = {f"G{number + 1}": row for number, row in enumerate(self.rows.T)}
        signals |= {"ECG": beats, "DC1": self.noise[:, 2], **others}
        return writers.write_edf(path, signals, self.rate_hz, **options)

    def check(self, folder, zero=0, within=1):
        session = open_session(folder)
        cues = [cue.sample for cue in align(session).cues]
        counters = session.reference.data[cues, :2].astype(int) - zero
        assert np.abs(counters @ [1000, 1] - self.cues).max() <= within
        assert session.reference.samples < (SESSION_S + 2 * MARGIN_S + 1) * self.rate_hz
        assert not verify_session(session)
        assert not any(writers.PATIENT[:7] in content for content in contents(folder).values())


def contents(folder):
    return {file: file.read_bytes() if file.is_file() else b"" for file in folder.rglob("*")}


def bare_session(folder, seed, devices=()):
    return record(folder, Scene(SESSION_S, devices), seed).session.path


@pytest.fixture
def folder(tmp_path):
    return bare_session(tmp_path / "session", 1)


@pytest.fixture(scope="module")
def other(tmp_path_factory):
    return bare_session(tmp_path_factory.mktemp("other") / "session", 2)


@pytest.mark.parametrize(
    ("name", "rate_hz", "height", "highpass_hz"),
    [("DC7", 1000, 3000, None), ("DC7", 256, -3000, 1.6), ("G9", 512, -3000, 0.5)],
)
def test_one_analog_line(folder, other, tmp_path, name, rate_hz, height, highpass_hz):
    ward = Ward(folder, rate_hz, earlier=other)
    path = ward.edf(tmp_path / "Zebulon.edf", {name: ward.analog(height, highpass_hz)})
    assert attach_recording(folder, path).line == name
    ward.check(folder)


def brainvision(ward, folder):
    pybv.write_brainvision(
        data=ward.rows.T * 1e-6,
        sfreq=ward.rate_hz,
        ch_names=["G1", "G2", "G3"],
        fname_base="a",
        folder_out=folder,
        events=np.column_stack([ward.starts, ward.codes]),
        resolution=1,
    )
    return folder / "a.vhdr"


def blackrock(ward, folder):
    changes = np.flatnonzero(np.diff(ward.line)) + 1
    events = [(15 * at - 4, 0xFF00 | ward.line[at]) for at in changes]
    return writers.write_blackrock(folder / "a.ns3", [(0, ward.rows)], events)


def xdf(ward, folder):
    markers = ("Markers", 0, ward.starts / ward.rate_hz, list(map(str, ward.codes)))
    stamps_s = np.arange(ward.length) / ward.rate_hz
    return writers.write_xdf(
        folder / "a.xdf", [("EEG", ward.rate_hz, stamps_s, ward.rows), markers]
    )


def annotated(ward, folder, text):
    pairs = zip(ward.starts, ward.codes, strict=True)
    notes = [(start / ward.rate_hz, text.format(code)) for start, code in pairs]
    return ward.edf(folder / "a.edf", {}, notes=notes)


INPUTS = {
    "digital channel": (512, lambda w, f: w.edf(f / "a.edf", {"TRIG": w.line})),
    "rescaled codes": (512, lambda w, f: w.edf(f / "a.edf", {"TRIG": 257 * w.line - 32768})),
    "faster channel": (256, lambda w, f: w.edf(f / "a.edf", {"TRIG": np.repeat(w.line, 2)})),
    "BioSemi status": (512, lambda w, f: w.edf(f / "a.bdf", {"Status": w.line | 0x1CFF00})),
    "coded annotations": (512, lambda w, f: annotated(w, f, "Trigger {}")),
    "plain annotations": (512, lambda w, f: annotated(w, f, "Zebulon")),
    "BrainVision": (500, brainvision),
    "NEV": (2000, blackrock),
    "XDF": (200, xdf),
    "BCI2000": (600, lambda w, f: writers.write_bci2000(f / "a.dat", w.rows, w.line, "600")),
    "Micromed": (
        512,
        lambda w, f: writers.write_trc(
            f / "a.trc", w.rows, 512, zip(w.starts, w.codes, strict=True)
        ),
    ),
}


@pytest.mark.parametrize("kind", INPUTS)
def test_every_kind_of_digital_input(folder, other, tmp_path, kind):
    rate_hz, write = INPUTS[kind]
    ward = Ward(folder, rate_hz, earlier=other)
    done = attach_recording(folder, write(ward, tmp_path))
    assert done.pulses_matched >= done.pulses_sent - 1
    ward.check(folder, zero=32000 * (kind == "Micromed"), within=0)


def test_a_photodiode_is_not_taken_for_the_trigger(folder, tmp_path):
    ward = Ward(folder, 1000)
    light = np.roll(ward.analog(3000) * (np.arange(ward.length) % 7000 > 2000), 20)
    path = ward.edf(tmp_path / "a.edf", {"TRIG": light, "DC3": ward.analog(2000)})
    assert attach_recording(folder, path).line == "DC3"
    ward.check(folder)


def test_gaps_before_and_within_the_session(folder, tmp_path):
    ward = Ward(folder, 500)
    seconds = np.delete(np.arange(FILE_S), [*range(20, 50), 150, 151, 152])
    kept = (500 * seconds[:, None] + np.arange(500)).ravel()
    signals = {"G1": ward.rows[kept, 0], "G2": ward.rows[kept, 1], "DC1": ward.analog(900)[kept]}
    attach_recording(folder, writers.write_edf(tmp_path / "a.edf", signals, 500, starts_s=seconds))
    session = open_session(folder)
    alignment = align(session)
    assert [gap.missing_samples for gap in alignment.streams["ecog"].gaps] == [1500]
    for cue, true in zip(alignment.cues, ward.cues, strict=True):
        stored = cue.sample and session.reference.data[cue.sample, :2].astype(int) @ [1000, 1]
        assert stored == (true if true // 500 in seconds else None)


def test_a_session_keeps_its_own_reference(tmp_path):
    folder = bare_session(tmp_path / "session", 1, (Device(),))
    ward = Ward(folder, 512)
    attach_recording(folder, ward.edf(tmp_path / "a.edf", {"TRIG": ward.line}), trigger="trig")
    session = open_session(folder)
    alignment = align(session)
    assert session.stream_names == ["ecog", "ecog-2"]
    at = alignment.streams["ecog-2"].time_map.samples([cue.onset_s for cue in alignment.cues])
    first = session.stream("ecog-2").data[0, :2].astype(int) @ [1000, 1]
    assert np.abs(first + at - ward.cues + 0.5).max() < 1.5


def test_refusals_leave_the_session_untouched(folder, other, tmp_path):
    own, foreign = Ward(folder, 512), Ward(other, 512)
    path = own.edf(tmp_path / "own.edf", {"TRIG": own.line})
    before = contents(folder)
    for lines in ({"TRIG": foreign.line}, {"DC2": foreign.analog(3000)}):
        with pytest.raises(InputError, match="another session"):
            attach_recording(folder, foreign.edf(tmp_path / "foreign.edf", lines))
    with pytest.raises(InputError, match=r"no channel 'TRIGG'.*TRIG"):
        attach_recording(folder, path, trigger="TRIGG")
    with session_lock(folder), pytest.raises(InputError, match="is running"):
        attach_recording(folder, path)

    def fail_midway(activity, _):
        if activity.startswith("Copying"):
            raise OSError("No space left on device")

    with pytest.raises(OSError, match="No space"):
        attach_recording(folder, path, progress=fail_midway)
    assert contents(folder) == before

    attach_recording(folder, path)
    before = contents(folder)
    with pytest.raises(InputError, match="already attached"):
        attach_recording(folder, shutil.copy(path, tmp_path / "renamed.edf"))
    assert contents(folder) == before


def test_the_command_decodes_a_session_that_had_no_amplifier(tmp_path):
    folder = simulate(tmp_path / "session")
    stream = open_session(folder).stream("ecog")
    names = [name for name in stream.channel_names if name != "PD"]
    values = stream.read(0, stream.samples, [stream.channel_names.index(name) for name in names])
    signals = {name: np.rint(row) for name, row in zip(names, values.T, strict=True)}
    expected = np.flatnonzero(np.diff(signals["TRIG"]) > 0) + 1
    signals = {name: np.pad(row, (0, -len(row) % 1000), "edge") for name, row in signals.items()}
    path = writers.write_edf(tmp_path / "ward.edf", signals, 1000, gain=1)
    shutil.rmtree(folder / "raw/ecog")

    done = command_line.speechrig("attach", folder, path)
    assert "report.html" in done.stdout
    assert next(iter(command_line.summary(folder)["streams"])) == "ecog"
    assert {int(row["sample"]) for row in command_line.events(folder)} <= set(expected)
    assert command_line.headline(folder)["p_value"] < 0.01


def test_channels_that_bids_calls_bad_are_marked(folder, tmp_path):
    ward = Ward(folder, 256, before_s=5, file_s=70)
    (tmp_path / "sub-1_task-a_channels.tsv").write_text("name\tstatus\nG1\tgood\nG2\tbad\n")
    attach_recording(folder, ward.edf(tmp_path / "sub-1_task-a_ieeg.edf", {"TRIG": ward.line}))
    assert read_bad_channels(open_session(folder)) == {"ecog": {"G2": True}}
