"""Small made-up sessions: every kind of sample, awkward names, and many in one dataset."""

import errno
import json
import shutil

import numpy as np
import pytest

from runner.offline.export.export import export_session
from runner.offline.export.gathering import Choices
from sessions.contact import Contact
from sessions.edits import mark_channel
from sessions.errors import InputError, RigError
from sessions.events import CueShown, Ended, Started
from sessions.exports import encoding
from sessions.folder import EVENT_LOG, create_session
from sessions.manifest import Manifest
from sessions.raw.sealed_log import write_log
from sessions.raw.stream_format import SPIKE, Channel, Chunk, StreamInfo
from sessions.raw.stream_writer import StreamWriter
from sessions.session import open_session
from sessions.trials import Block, Text, Trial
from tests.command_line import speechrig
from tests.runner.offline.export import readers

LABELS = ["=1+1", "tab\there", "two\nlines", 'say "ah"', "bad", "n/a", "あ", "in the gap"]
CUES_S = [0.5, 1.0, 1.5, 2.0, 2.8, 4.0, 5.8, 3.2]
NAMES = ["G1", "G,2\t", "é/3"]
# Type, rate, the largest value, scales, offsets, and the error allowed, in steps.
STREAMS = {
    "plain": ("int16", 1000 / 0.9973, 32767, (0.25, 0.25, -0.5), (0, 0, 0), 1e-6),
    "unsigned": ("uint16", 512.0, 65535, (0.1, 0.1, 0.1), (-3276.8,) * 3, 1e-6),
    "edf": ("int16", 499.7071, 32767, (0.3, 0.2, 0.1), (0.15, -7.03, 0), 0.004),
    "wide": ("int32", 24414.0625 / 24, 2**31 - 1, (0.01, 0.02, 0.03), (0, 0, 0), 1e-4),
    "wide_": ("uint32", 256.0, 2**22, (0.5, 0.5, 0.5), (-(2**20), 0, 5), 1e-6),
    "single": ("float32", 600.0, 1, (1e6, 1e6, 1e3), (0, 0, 0), 1e-12),
    "double": ("float64", 600.0, 1, (100, 100, 100), (10, 0, 0), 1e-7),
}
ALL = Choices(age_years=95, sex="male")


def make_session(folder, streams=("plain",), kind="ecog"):
    trials = tuple(Trial(label=label, cues=(Text(text="x", duration_s=0.4),)) for label in LABELS)
    manifest = Manifest(
        participant="P01",
        seed=0,
        line_frequency=None,
        imported=True,
        rig={"port": "ward-cart-7.example"},
        montage=(Contact(name="G1", position_mm=(-50, 10, 20), space="MNI305"),),
        blocks=(
            Block(paradigm="own task", source="/home/quimby/t.py", settings={}, trials=trials),
        ),
    )
    create_session(folder, manifest)
    rng = np.random.default_rng(0)
    for order, name in enumerate(streams):
        sample_type, rate_hz, largest, scales, offsets, _ = STREAMS[name]
        described = zip(NAMES, scales, offsets, strict=True)
        channels = tuple(Channel(name=n, type=kind, scale=s, offset=o) for n, s, o in described)
        device = {"hostname": "ward-cart-7"}
        info = StreamInfo(
            kind=kind, rate_hz=rate_hz, sample_type=sample_type, channels=channels, device=device
        )
        with StreamWriter(folder, name, info, order) as writer:
            for start_s, stop_s in ((0, 3), (3.5, 6)):
                times_s = np.arange(round(start_s * rate_hz), round(stop_s * rate_hz)) / rate_hz
                rows = rng.uniform(
                    0 if "u" in sample_type else -largest, largest, (len(times_s), 3)
                )
                spikes = np.zeros(3 if name == "single" and start_s else 0, SPIKE)
                spikes["source_s"], spikes["column"] = [3.2, 4.0, 5.0][: len(spikes)], 1
                writer.append(Chunk(rows.astype(sample_type), source_s=times_s, spikes=spikes))
    cues = [CueShown(host_s=at_s, block=0, trial=n, cue=0) for n, at_s in enumerate(CUES_S)]
    cues.sort(key=lambda cue: cue.host_s)
    write_log(folder / EVENT_LOG, [Started(host_s=0), *cues, Ended(host_s=6, status="complete")])
    return folder


@pytest.fixture(scope="module")
def exported(tmp_path_factory):
    scratch = tmp_path_factory.mktemp("kinds")
    folder = make_session(scratch / "session", STREAMS)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(encoding, "_PIECE_VALUES", 1000)
        bids, _ = export_session(folder, "bids", scratch / "bids", ALL)
        nwb, _ = export_session(folder, "nwb", scratch / "all.nwb", ALL)
    return open_session(folder), bids, nwb


@pytest.fixture(scope="module")
def analysed(tmp_path_factory):
    folder = make_session(tmp_path_factory.mktemp("one") / "session")
    export_session(folder, "bids", folder.parent / "first", Choices())
    return folder


def copy_as(analysed, folder, participant="P01"):
    """Another session, with the same samples."""
    shutil.copytree(analysed, folder)
    path = folder / "session.json"
    changes = {"participant": participant, "seed": int.from_bytes(folder.name.encode()[:4])}
    path.write_text(json.dumps(json.loads(path.read_bytes()) | changes))
    return folder


@pytest.mark.parametrize("name", STREAMS)
def test_values_and_rates_come_back(exported, name):
    session, bids, nwb = exported
    stream = session.stream(name)
    expected, steps = readers.in_units(stream, [0, 1, 2]), np.abs(STREAMS[name][3])
    raw = readers.read_raw(bids, "widex*" if name == "wide_" else name)
    assert raw.info["sfreq"] == pytest.approx(stream.rate_hz, rel=1e-15)
    assert raw.ch_names == ["G1", "G,2", "é/3"]
    with readers.open_nwb(nwb) as file:
        volts = file.acquisition[name].get_data_in_units()
    assert (np.abs(raw.get_data().T * 1e6 - expected) / steps).max() < STREAMS[name][-1]
    np.testing.assert_allclose(volts * 1e6, expected, atol=1e-6 * np.abs(expected).max())


def test_awkward_labels_break_nothing(exported):
    session, bids, nwb = exported
    raw, rate_hz = readers.read_raw(bids, "plain"), session.stream("plain").rate_hz
    lost = round(3.5 * rate_hz) - round(3 * rate_hz)
    samples = [round(at_s * rate_hz) - lost * (at_s > 3) for at_s in CUES_S[:-1]]
    written = ["cue/=1+1", "tab here", "two lines", "say ”ah”", "cue/bad", "cue/n/a", "あ"]
    assert readers.marked_samples(raw, "cue") == list(zip(samples, written, strict=True))
    rows = readers.table(bids, "*plain_events.tsv")
    assert (rows[-1]["trial_type"], rows[-1]["onset"]) == ("in the gap", "n/a")
    assert float(rows[4]["duration"]) == pytest.approx(0.2, abs=0.002)
    with readers.open_nwb(nwb) as file:
        assert sorted(file.trials["trial_type"][:]) == sorted(LABELS)


def test_the_checkers_find_nothing_and_no_computer_is_named(exported):
    _, bids, nwb = exported
    assert readers.validator_errors(bids.parents[1]) == []
    assert readers.critical_findings(nwb) == []
    content = readers.all_bytes(bids.parents[1]) + readers.all_bytes(nwb)
    assert b"ward-cart" not in content and b"quimby" not in content
    assert readers.table(bids.parents[1], "participants.tsv")[0]["age"] == "89"


def test_positions_and_the_amplifiers_own_spikes(exported):
    _, bids, nwb = exported
    places = readers.table(bids, "*plain_space-MNI305_electrodes.tsv")
    assert [row["x"] for row in places] == ["-50.000000", "n/a", "n/a"]
    with readers.open_nwb(nwb) as file:
        assert file.electrodes["x_mm"][0] == -50
        np.testing.assert_allclose(file.units["spike_times"][0], [4.0, 5.0], atol=1e-3)


def test_participants_and_sessions_share_a_dataset(analysed, tmp_path):
    root, codes = tmp_path / "bids", ["P01", "P-01", "P_01", "p01", "P01"]
    made = []
    for number, code in enumerate(codes):
        made.append(
            export_session(copy_as(analysed, tmp_path / f"s{number}", code), "bids", root, ALL)[0]
        )
        if not number:
            (root / "participants.tsv").write_text("participant_id\tsite\nsub-P01 \tNorth\t\n")
    assert len({folder.parent.name.lower() for folder in made}) == 4
    assert made[-1] == root / "sub-P01/ses-02"
    listed = readers.table(root, "participants.tsv")
    assert listed[0] == {"participant_id": "sub-P01", "site": "North", "age": "89", "sex": "male"}
    assert readers.validator_errors(root) == []
    before = readers.all_bytes(root)
    with pytest.raises(InputError, match=r"already, as .*ses-01"):
        export_session(tmp_path / "s0", "bids", root, ALL)
    with pytest.raises(InputError, match="gives the sex"):
        export_session(analysed, "bids", root, Choices(sex="female"))
    assert readers.all_bytes(root) == before


@pytest.mark.parametrize("standard", ["bids", "nwb"])
def test_a_failed_export_leaves_nothing(analysed, tmp_path, standard):
    def progress(step, _):
        if step.startswith("Writing"):
            raise OSError(errno.ENOSPC, "No space left on device")

    with pytest.raises(RigError, match="No space left"):
        export_session(analysed, standard, tmp_path / "out", ALL, progress)
    assert list(tmp_path.iterdir()) == []


def test_a_failure_at_the_last_step_is_undone(analysed, tmp_path, monkeypatch):
    root = shutil.copytree(analysed.parent / "first", tmp_path / "bids")
    before = sorted(root.rglob("[!.]*"))

    def refuse(*_):
        raise PermissionError(errno.EACCES, "Open in another program")

    monkeypatch.setattr("sessions.exports.bids.replace_file", refuse)
    with pytest.raises(RigError):
        export_session(copy_as(analysed, tmp_path / "s", "P02"), "bids", root, ALL)
    assert sorted(root.rglob("[!.]*")) == before


@pytest.mark.parametrize("standard", ["bids", "nwb"])
def test_a_place_in_use_is_refused(analysed, tmp_path, standard):
    (tmp_path / "notes.txt").write_text("mine")
    for out in (tmp_path, tmp_path / "notes.txt", tmp_path / "notes.txt/a", analysed / "raw/a"):
        with pytest.raises(InputError, match="--out"):
            export_session(analysed, standard, out, ALL)
    assert readers.all_bytes(tmp_path) == b"notes.txtmine"


def test_it_analyses_again_only_after_a_change(analysed, tmp_path):
    folder = shutil.copytree(analysed, tmp_path / "s")
    steps = []
    export_session(folder, "bids", tmp_path / "a", ALL, lambda step, _: steps.append(step))
    assert "Aligning the streams" not in steps
    mark_channel(open_session(folder), "plain", "G1", True)
    made, _ = export_session(folder, "bids", tmp_path / "b", ALL)
    assert readers.table(made, "*channels.tsv")[0]["status_description"] == "marked bad"


def test_no_neural_stream_is_wrong_input(tmp_path):
    folder = make_session(tmp_path / "s", kind="audio")
    done = speechrig("export", folder, "--format", "nwb", "--out", tmp_path / "a.nwb", status=2)
    assert "no neural recording" in done.stderr and "attach" in done.stderr
