import numpy as np
import pytest

from calibration.checks.electrodes import check_electrodes
from calibration.checks.streams import check_arrival, check_microphone
from sessions.contact import Contact
from tests.calibration.probes import add_stream, new_probe, noise

TIMES_S = np.arange(4000) / 1000


@pytest.fixture
def folder(tmp_path):
    return new_probe(tmp_path / "probe")


def grid(**changed):
    return {(f"G{n}", "ecog"): changed.get(f"G{n}", 20 * noise(n)) for n in range(1, 17)}


def hum(hz, uv):
    return uv * np.sin(2 * np.pi * hz * TIMES_S)


def electrodes(*streams, montage=()):
    return list(check_electrodes(streams, montage, 50))


@pytest.mark.parametrize("true_hz", [500, 920, 1088, 2000])
def test_a_wrong_rate_is_a_warning_that_gives_the_true_one(folder, true_hz):
    found = check_arrival(add_stream(folder, "a", grid(), arrival=lambda s: s * 1000 / true_hz))
    assert found.level == "warning"
    assert f"About {true_hz} samples" in found.message
    assert "use the measured rate" in found.message


def test_samples_that_go_missing_now_and_then_are_a_warning(folder):
    losses_s = np.sort(np.random.default_rng(0).uniform(0, 1.5, 9))
    stream = add_stream(folder, "a", grid(), arrival=lambda s: s + 0.1 * losses_s.searchsorted(s))
    assert (stream.rate_hz, "unevenly" in check_arrival(stream).message) == (1000, True)


@pytest.mark.parametrize("seed", range(8))
def test_a_loaded_computer_is_not_taken_for_a_wrong_rate(folder, seed):
    rng = np.random.default_rng(seed)
    wakes_s = np.cumsum(rng.exponential(0.15, 200))
    stream = add_stream(folder, "a", grid(), arrival=lambda s: wakes_s[wakes_s.searchsorted(s)])
    assert check_arrival(stream).level == "pass"


def test_a_stream_that_has_stopped_is_an_error(folder):
    stream = add_stream(folder, "a", {("G1", "ecog"): np.zeros(0)})
    assert check_arrival(stream).level == "error"
    assert electrodes(stream) == []


def test_bad_electrodes_are_named_unless_the_montage_excludes_them(folder):
    lines = grid(G2=np.zeros(4000), G5=400 * noise(), G9=20 * noise() + hum(50, 500))
    stream = add_stream(folder, "ecog", lines)
    (found,) = electrodes(stream)
    assert found.level == "warning"
    assert "Flat: G2. Line noise: G9. Noisy: G5." in found.message
    statuses = {"G2": "ground", "g 05": "excluded", "G9": "bad"}
    montage = [Contact(name=name, status=status) for name, status in statuses.items()]
    assert electrodes(stream, montage=montage)[0].level == "pass"


@pytest.mark.parametrize("dead", [0.0, np.nan])
def test_only_the_loss_of_every_electrode_is_an_error(folder, dead):
    lines = {key: np.full(4000, dead) for key in grid()} | {("N", "misc"): np.arange(4000)}
    flat, live = add_stream(folder, "flat", lines), add_stream(folder, "live", grid())
    assert [found.level for found in electrodes(flat)] == ["error"]
    assert [found.level for found in electrodes(flat, live)] == ["warning", "pass"]


def test_counters_pass_for_electrodes(folder):
    stream = add_stream(folder, "a", {key: np.arange(4000) + 1e6 for key in grid()})
    assert electrodes(stream)[0].level == "pass"


@pytest.mark.parametrize(("hz", "uv", "words"), [(50, 500, "swamps"), (60, 30, "at 60 Hz")])
def test_hum_on_every_electrode(folder, hz, uv, words):
    stream = add_stream(folder, "a", {key: line + hum(hz, uv) for key, line in grid().items()})
    (found,) = electrodes(stream)
    assert (found.level, words in found.message) == ("warning", True)


@pytest.mark.parametrize(
    ("voice", "level", "words"),
    [
        (1e-4 * noise(), "pass", "-81 dB"),
        (1e-3 * noise() + hum(200, 0.5) * (TIMES_S % 1 < 0.6), "pass", "peak at -6"),
        (np.zeros(4000), "warning", "no signal"),
        (1e-3 * noise() + hum(200, 2).clip(-1, 1) * (TIMES_S < 0.2), "warning", "clips"),
        (0.1 * noise(), "warning", "hide the voice"),
    ],
    ids=["silent-room", "speech", "muted", "clipping", "loud"],
)
def test_the_microphone(folder, voice, level, words):
    lines = {("ch1", "audio"): voice, ("ch2", "sync"): np.ones(4000)}
    found = check_microphone(add_stream(folder, "mic", lines, kind="audio"))
    assert (found.level, words in found.message) == (level, True), found.message
