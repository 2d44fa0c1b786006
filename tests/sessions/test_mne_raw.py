import pickle

import edfio
import mne
import numpy as np
import pytest

import sessions
from devices.virtual.settings import Faults, Gap
from devices.virtual.truth import Truth
from runner.offline.importing.importing import Import, import_session
from sessions.contact import Contact
from sessions.edits import mark_channel
from sessions.mne_raw import to_raw
from sessions.session import open_session
from tests.runner.simulated import SHORT, simulate
from tests.sessions.recordings import writers
from tests.sessions.tiny_session import write_session


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("mne") / "session"
    faults = Faults(gaps=(Gap(at_s=6.0, duration_s=2.5),))
    simulate(folder, values=SHORT | {"repeats": 2}, faults=faults)
    manifest = folder / "session.json"
    manifest.write_text(
        manifest.read_text("utf-8").replace('"label": "k"', '"label": "bad"'), "utf-8"
    )
    return folder


def marked(raw):
    """The samples of the trials and of the gaps."""
    found, codes = mne.events_from_annotations(raw, verbose="error")
    assert "cue/bad" in codes
    gaps = raw.annotations.onset[raw.annotations.description == "BAD_gap"]
    return found[:, 0].tolist(), np.round(gaps * raw.info["sfreq"]).tolist()


def test_samples_are_in_volts_and_read_on_demand(tmp_path):
    session = sessions.open_session(write_session(tmp_path / "session"))
    mark_channel(open_session(session.path), "ecog", "G1", True)
    raw = session.to_mne()
    assert not raw.preload
    assert raw.get_channel_types() == ["misc", "ecog"]
    assert raw.info["bads"] == ["G1"]
    expected = np.array([np.arange(40), -0.25e-6 * np.arange(40)])
    np.testing.assert_allclose(raw.get_data(), expected)
    np.testing.assert_allclose(pickle.loads(pickle.dumps(raw)).get_data(), expected)
    part = raw.copy().pick(["G1"]).crop(0.01, 0.02).load_data(verbose="error")
    np.testing.assert_allclose(part.get_data(), expected[1:, 10:21])


@pytest.mark.parametrize("kind", ["edf", "bdf", "fif", "xdf"])
def test_a_files_trigger_channel_gives_its_codes(tmp_path, kind):
    codes, path = np.zeros(3000), tmp_path / f"a_raw.{kind}"
    codes[500:510], codes[1500:1510] = 7, 200
    noise = np.random.default_rng(0).normal(0, 50, 3000)
    if kind == "edf":
        lines = {"G1": noise, "TRIG": codes}
        edfio.Edf([edfio.EdfSignal(v, 1000, label=name) for name, v in lines.items()]).write(path)
    elif kind == "bdf":
        writers.write_edf(path, {"G1": noise, "Status": codes + 0x1C0000}, 1000, gain=0.03)
    elif kind == "fif":
        info = mne.create_info(["G1", "STI 014"], 1000, ["ecog", "stim"])
        info["chs"][1]["cal"] = 0.01
        mne.io.RawArray([noise, codes], info, verbose="error").save(path, fmt="short")
    else:  # as Brain Products' connectors send them
        rows = np.column_stack([noise, np.where(np.diff(codes, prepend=0), codes, -1)])
        streams = [("EEG", 1000, np.arange(3000) / 1000, rows)]
        writers.write_xdf(path, streams, labels=["G1", "triggerStream"])
    (tmp_path / "events.tsv").write_text("onset\ttrial_type\n0.5\ta\n", encoding="utf-8")
    import_session(tmp_path / "s", Import("vowel-cv", neural=path, events=tmp_path / "events.tsv"))
    raw = sessions.open_session(tmp_path / "s").to_mne()
    assert mne.find_events(raw, verbose="error").tolist() == [[500, 0, 7], [1500, 0, 200]]


def test_trials_and_gaps_are_marked_at_their_stored_samples(folder, tmp_path):
    truth = Truth(folder.with_suffix(".truth"), folder).trials
    raw = sessions.open_session(folder).to_mne()
    trials, gaps = marked(raw)
    expected = [cue.light_sample for cue in truth if cue.light_sample is not None]
    assert len(expected) < len(truth)
    assert trials == pytest.approx(expected, abs=1)
    assert gaps == pytest.approx([6000], abs=1)
    assert "stim" in raw.get_channel_types()
    raw.save(tmp_path / "saved_raw.fif", verbose="error")
    assert marked(mne.io.read_raw_fif(tmp_path / "saved_raw.fif", verbose="error"))[0] == trials


def test_another_stream_is_marked_on_its_own_clock(folder):
    raw = sessions.open_session(folder).to_mne("mic")
    trials, gaps = marked(raw)
    assert (len(trials), gaps) == (10, [])
    voice = np.abs(raw.get_data(picks=[0])[0])
    for sample, extras in zip(trials, raw.annotations.extras, strict=True):
        if delay_s := extras.get("voice_delay"):
            onset = sample + round(delay_s * 16000)
            assert voice[onset : onset + 800].max() > 3 * voice[onset - 1600 : onset - 800].max()


def test_a_session_without_samples_says_so(tmp_path):
    with pytest.raises(sessions.InputError, match="no samples"):
        sessions.open_session(write_session(tmp_path / "session", blocks=0)).to_mne()


def test_the_montage_applies_however_it_spells_a_name(tmp_path):
    session = open_session(write_session(tmp_path / "session"))
    montage = (Contact(name="g 01", status="bad"), Contact(name="count", type="seeg"))
    session.manifest = session.manifest.model_copy(update={"montage": montage})
    raw = to_raw(session)
    assert (raw.info["bads"], raw.get_channel_types()) == (["G1"], ["seeg", "ecog"])
    np.testing.assert_allclose(raw.get_data()[0], 1e-6 * np.arange(40))
