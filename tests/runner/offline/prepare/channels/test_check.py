import mne
import numpy as np
import pytest

from benchmarks.no_effect import background
from decoding.signals import BIPOLAR
from sessions.contact import Contact
from sessions.user_files.montage import read_montage
from tests.runner.offline.prepare.stored_arrays import check_arrays, left_out

SPIKE_UV = 500 * np.concatenate([-np.bartlett(25), 0.3 * np.hanning(100)])


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.mark.parametrize(
    ("rate_hz", "line_hz"), [(256, 50), (500, 60), (512, 50), (1200, 60), (2000, 50), (9600, 60)]
)
def test_bad_channels_and_the_mains_are_found_on_any_rig(tmp_path, rng, rate_hz, line_hz):
    samples = background(rng, 12, rate_hz, 16, line_hz)
    samples[:, 0] = 7
    samples[:, 1] = np.nan
    samples[:, 2] += rng.normal(0, 400, len(samples))
    samples[:, 3] += 2000 * np.sin(2 * np.pi * line_hz * np.arange(len(samples)) / rate_hz)
    samples[:, 4] = np.minimum(samples[:, 4], np.median(samples[:, 4]))
    check = check_arrays(tmp_path, samples, rate_hz, line_hz=None)
    expected = ["flat", "missing samples", "noisy", "line noise", "railing"]
    assert left_out(check) == {f"G{n}": why for n, why in enumerate(expected, 1)}
    (signal,), (stream,) = check.signals, check.streams
    assert (signal.line_hz, stream.line_detected) == (line_hz, True)
    assert stream.channels[3].line_uv == pytest.approx(2000 / np.sqrt(2), rel=0.06)
    np.testing.assert_array_equal(signal.read(5, 50), samples[5:50, 5:].astype(np.float32))
    assert not check.artefacts_s and [notice.code for notice in check.notices] == ["bad-channels"]


def test_a_wrong_line_frequency_is_corrected_with_a_warning(tmp_path, rng):
    check = check_arrays(tmp_path, background(rng, 10, 500, 4, 60), 500, line_hz=50)
    assert check.signals[0].line_hz == 60
    assert [notice.code for notice in check.notices] == ["line-frequency"]


def test_real_ecog_keeps_its_channels_and_its_grips(tmp_path, real_data):
    folder = real_data / "ieeg/gripforce_bids"
    raw = mne.io.read_raw_brainvision(next(folder.rglob("*.vhdr")), verbose="error")
    montage = read_montage(next(folder.rglob("*_channels.tsv")))
    samples = raw.get_data().T * 1e6
    check = check_arrays(tmp_path, samples, 1000, names=raw.ch_names, montage=montage, line_hz=60)
    assert left_out(check) == {"MOV_RIGHT": "not a brain electrode"}
    assert check.signals[0].channels[6:] == ("LFP_RIGHT_0-LFP_RIGHT_1", "LFP_RIGHT_1-LFP_RIGHT_2")
    assert not check.artefacts_s and not check.notices


def test_the_montage_and_people_outrank_the_detector(tmp_path, rng):
    samples = background(rng, 10, 500, 12)
    samples[:, 5] += rng.normal(0, 400, len(samples))
    statuses = {"G1": "bad", "g02": "excluded", "G3": "reference", "G4": "bad", "H9": "excluded"}
    montage = tuple(Contact(name=name, status=status) for name, status in statuses.items())
    edits = {"G2": False, "G4": False, "G5": True, "G6": False}
    check = check_arrays(tmp_path, samples, 500, montage=montage, edits=edits)
    assert left_out(check) == {
        "G1": "bad in the montage",
        "G2": "excluded by the clinician",
        "G3": "reference",
        "G5": "marked bad",
    }
    assert check.notices[0].code == "montage" and check.notices[0].message.endswith(": H9.")


def test_shafts_are_bipolar_and_no_pair_spans_a_bad_contact(tmp_path, rng):
    names = ["A2", "A1", "A3", "A4", "A5", "G1", "G2", "G3", "B1-B2"]
    samples = background(rng, 10, 500, 9).astype(np.float32)
    samples[:, 3] = 0
    montage = tuple(
        Contact(name=name, type="ecog" if name[0] == "G" else "seeg", position_mm=(index, 0, 0))
        for index, name in enumerate(names)
    )
    check = check_arrays(tmp_path, samples, 500, names=names, montage=montage)
    (signal,) = check.signals
    assert signal.channels == ("G1", "G2", "G3", "B1-B2", "A2-A3", "A1-A2")
    assert signal.groups[3:] == (BIPOLAR,) * 3 and BIPOLAR not in signal.groups[:3]
    np.testing.assert_array_equal(signal.read(0, 9)[:, 5], samples[:9, 1] - samples[:9, 0])
    assert left_out(check) == {"A4": "flat", "A5": "no usable neighbour on its shaft"}
    positions = {contact.name: contact.position_mm for contact in check.streams[0].contacts}
    assert positions["A2-A3"] == (1, 0, 0)


def test_spikes_and_common_artefacts_are_found_in_session_time(tmp_path, rng):
    samples = background(rng, 90, 500, 12)
    for at_s in (5.55, 11.1, 70):
        samples[round(at_s * 500) :][:125, 2] += SPIKE_UV
    samples[40 * 500 :][:250] += (
        600 * np.hanning(250)[:, None] * np.sin(np.arange(250) / 15)[:, None]
    )
    samples[60 * 500 :] += 5000
    check = check_arrays(tmp_path, samples, 500, gap_at=60 * 500)
    assert np.mean(check.artefacts_s, axis=1) == pytest.approx(
        [5.57, 11.12, 40.25, 71.02], abs=0.15
    )
    assert np.diff(check.artefacts_s).max() < 1 and not left_out(check)


def test_a_channel_that_spikes_often_goes_in_place_of_the_trials(tmp_path, rng):
    samples = background(rng, 60, 500, 8)
    for at in range(700, 29_000, 2100):
        samples[at:][:125, 2] += SPIKE_UV
    check = check_arrays(tmp_path / "a", samples, 500)
    assert left_out(check) == {"G3": "frequent spikes or artefacts"} and not check.artefacts_s
    assert len(check_arrays(tmp_path / "b", samples, 500, edits={"G3": False}).artefacts_s) == 14


@pytest.mark.parametrize(
    "samples", [np.zeros((3000, 4)), np.full((3000, 4), np.nan), np.ones((40, 4))]
)
def test_a_recording_with_nothing_in_it_gives_no_signal(tmp_path, samples):
    check = check_arrays(tmp_path, samples, 500, line_hz=None, audio=np.zeros(48_000))
    assert not check.signals and len(left_out(check)) == 4
    assert [n.code for n in check.notices] == ["bad-channels", "contamination-untested"]


@pytest.mark.filterwarnings("error")
def test_a_damaged_sample_is_an_artefact(tmp_path, rng):
    samples = background(rng, 30, 500, 4)
    samples[7000, 1] = 1e38
    check = check_arrays(tmp_path, samples, 500, audio=rng.normal(0, 0.1, 240_000))
    ((start_s, end_s),) = check.artefacts_s
    assert start_s < 14 < end_s and not left_out(check)
    assert not check.streams[0].contamination.found
