import mne
import numpy as np
import pytest
from scipy import signal

from calibration.pulses.codes import find_edges
from calibration.pulses.edges import PIECE_SAMPLES
from calibration.pulses.flashes import flash_positions
from tests.calibration.probes import add_stream, new_probe

STARTS = np.array([700, 1500, 1900, 3000, 3700, 4100])
CODES = np.array([17, 128, 1, 254, 6, 99])


def line(starts=STARTS, codes=CODES, width=10, length=5000):
    values = np.zeros(length, np.int64)
    for start, code in zip(starts, codes, strict=True):
        values[start : start + width] |= code
    return values


def edges_of(values, rate_hz=1000, mask=None):
    return find_edges(lambda start, stop: values[start:stop], len(values), rate_hz, mask)


@pytest.mark.parametrize(
    ("wired", "mask"),
    [
        (lambda codes: codes.astype(np.uint8), None),
        (lambda codes: codes.astype(np.uint8).view(np.int8), 0xFF),
        (lambda codes: (codes * 1e-6).astype(np.float32), None),
        (lambda codes: 255 - codes, None),
        (lambda codes: codes + 0x3F0000, None),
        (lambda codes: codes + 0x10000 * (np.arange(5000) > 2500), None),
        (lambda codes: codes * 256 + np.arange(5000) % 7, 0xFF00),
        (lambda codes: np.where(np.arange(5000) == 40, np.nan, codes), None),
        (lambda codes: np.append(0, CODES)[np.searchsorted(STARTS, range(5000), "right")], None),
        (lambda codes: np.where(np.diff(codes, prepend=-1), codes, -1).astype(np.float32), None),
        (lambda codes: np.where(np.diff(codes, prepend=0), codes + 0x7F00, -1), 0xFF),
        (lambda codes: np.where(np.diff(codes, prepend=0) > 0, codes, -1), None),
        (lambda codes: ~codes, None),
    ],
    ids=[
        "bytes",
        "signed",
        "volts",
        "inverted",
        "idle",
        "idle-changes",
        "high-byte",
        "nan",
        "latched",
        "changes-only",
        "changes-only-masked",
        "codes-only",
        "inverted-at-minus-one",
    ],
)
def test_codes_are_read_however_the_line_is_wired(wired, mask):
    edges = edges_of(wired(line()), mask=mask)
    assert (edges.samples.tolist(), edges.codes.tolist()) == (STARTS.tolist(), CODES.tolist())


def test_the_time_is_the_first_edge_and_the_code_is_the_plateau():
    values = line()
    values[700], values[709] = 16, 1
    edges = edges_of(values)
    assert (edges.samples.tolist(), edges.codes.tolist()) == (STARTS.tolist(), CODES.tolist())


def test_a_pulse_that_merges_with_another_keeps_its_edge():
    assert edges_of(line([500, 505, 900], [3, 12, 7])).samples.tolist() == [500, 505, 900]


@pytest.mark.parametrize("polarity", [1, -1])
@pytest.mark.parametrize("coupling_hz", [0.5, 30])
@pytest.mark.parametrize("rate_hz", [256, 2048, 48_000])
def test_an_analog_line_with_hum_and_an_artefact(polarity, coupling_hz, rate_hz):
    rng = np.random.default_rng(0)
    starts = (np.cumsum(rng.uniform(0.25, 0.9, 30)) * rate_hz).astype(int)
    pulses = line(starts, [1] * 30, round(0.01 * rate_hz), 20 * rate_hz)
    values = signal.lfilter(*signal.butter(1, coupling_hz, "high", fs=rate_hz), polarity * pulses)
    values += 3 + 0.05 * np.sin(2 * np.pi * 50 * np.arange(len(values)) / rate_hz)
    values += rng.normal(0, 0.01, len(values))
    values[-rate_hz // 2] += 100
    edges = edges_of(values, rate_hz)
    assert edges.codes is None
    assert edges.samples[edges.samples < 19 * rate_hz].tolist() == starts.tolist()


@pytest.mark.parametrize("rest", [0, -1])
def test_a_quiet_analog_line_whose_last_bit_flickers_is_not_read_as_codes(rest):
    flicker = np.random.default_rng(0).random(5000) < 0.01
    edges = edges_of(line(codes=[3000] * 6) + flicker + rest)
    assert (edges.samples.tolist(), edges.codes) == (STARTS.tolist(), None)


@pytest.mark.parametrize("noise", [0, 0.01])
@pytest.mark.parametrize("shift", [-1, 0, 1])
def test_an_edge_where_two_pieces_meet_is_found_once(noise, shift):
    starts = [1000, PIECE_SAMPLES + shift, PIECE_SAMPLES + 500]
    values = line(starts, [1] * 3, length=PIECE_SAMPLES + 2000)
    values = values + np.random.default_rng(0).normal(0, noise, len(values))
    assert edges_of(values).samples.tolist() == starts


@pytest.mark.parametrize("values", [[], [1], [0] * 500, [np.nan] * 500, np.sin(np.arange(5000))])
def test_a_line_with_no_pulses(values):
    assert len(edges_of(np.array(values, float))) == 0


def test_a_slow_screen_is_timed_at_half_its_rise(tmp_path):
    rate_hz, starts = 10_000, STARTS * 10
    light = signal.lfilter(np.ones(60) / 60, 1, line(starts, [1] * 6, 1000, 50_000))
    light += np.random.default_rng(0).normal(0, 0.005, len(light))
    stream = add_stream(new_probe(tmp_path / "a"), "amp", {("PD", "photodiode"): light}, rate_hz)
    found = flash_positions(stream, 0)
    assert found == pytest.approx(starts + 29, abs=2)


def test_a_real_biosemi_status_channel_reads_as_mne_reads_it(real_data):
    raw = mne.io.read_raw_bdf(real_data / "formats/edf/test_bdf_stim_channel.bdf", verbose="error")
    events = mne.find_events(raw, shortest_event=1, verbose="error")
    edges = edges_of(raw.get_data("stim")[0], raw.info["sfreq"])
    assert len(events) > 3
    assert np.column_stack([edges.samples, edges.codes]).tolist() == events[:, [0, 2]].tolist()
