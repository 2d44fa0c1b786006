import numpy as np
import pytest
from scipy.io import loadmat

from benchmarks.hybrid_task import add_spikes, spike_train
from decoding.classifiers.sparse_decoder import SparseDecoder
from decoding.spikes.units import SortingSettings, count_spikes, find_units, refractory_violations
from paradigms.vowel_cv.analysis_features import tiled_bins
from tests.decoding.synthetic import as_signal

SECONDS = 20
SHAPES = [(200, 0.00012), (130, 0.0002), (75, 0.00012)]


def recording(shapes, rate_hz=30_000.0, seed=0):
    rng = np.random.default_rng(seed)
    times_s = np.arange(round(SECONDS * rate_hz)) / rate_hz
    trace = rng.normal(3000, 8, len(times_s)) + 200 * np.sin(2 * np.pi * 50 * times_s)
    trains = [spike_train(rng, np.full(1000 * SECONDS, 12.0)) for _ in shapes]
    for train, shape in zip(trains, shapes, strict=True):
        add_spikes(trace, rate_hz, train, *shape)
    return trace[:, None], trains


def units_of(samples, rate_hz=30_000.0, held_out_s=(), **fields):
    events_s = np.arange(len(samples) / rate_hz)
    signal = as_signal(samples, rate_hz, **fields)
    return find_units(signal, events_s, (0, 1.5), held_out_s, SortingSettings())


def agreement(found_s, true_s):
    hits = np.sum(np.abs(found_s[:, None] - true_s).min(axis=0) < 0.0003)
    return hits / (len(found_s) + len(true_s) - hits)


@pytest.mark.parametrize(
    ("count", "rate_hz"), [(0, 30_000.0), (1, 30_000.0), (2, 15_000.0), (3, 30_000.0)]
)
def test_sorted_units_match_the_true_ones(count, rate_hz):
    samples, trains = recording(SHAPES[:count], rate_hz)
    units = units_of(samples, rate_hz)
    assert len(units) == count
    for unit, train in zip(units, trains, strict=True):
        assert agreement(unit.spike_times_s, train) > 0.9
        assert unit.refractory_violations < 0.01


def test_nothing_is_learned_from_the_held_out_spans():
    samples, _ = recording(SHAPES[:2])
    changed = samples.copy()
    changed[300_000:] *= 3
    before, after = (units_of(s, held_out_s=[(9.9, SECONDS)]) for s in (samples, changed))
    assert len(before) == 2
    for one, other in zip(before, after, strict=True):
        early = [unit.spike_times_s[unit.spike_times_s < 9.9] for unit in (one, other)]
        assert early[0] == pytest.approx(early[1], abs=1e-7)


def test_gaps_and_dead_channels_make_no_spikes():
    samples, (train,) = recording(SHAPES[:1])
    samples[310_000:] += 5000
    samples[100_000:100_300] = np.nan
    samples = np.hstack([np.full_like(samples, np.nan), np.full_like(samples, 7), samples])
    (unit,) = units_of(samples, stretches=((0, 310_000), (310_000, len(samples))))
    assert unit.channel == "E2"
    assert agreement(unit.spike_times_s, train) > 0.9


def test_counts_and_violations():
    times_s = np.array([0.99, 1.0, 1.001, 1.25, 2.1])
    counts = count_spikes(times_s, np.array([1.0, 2.0]), tiled_bins(0.5, [0.25, 0.4]))
    assert counts.tolist() == [[2, 1, 3], [1, 0, 1]]
    assert refractory_violations(times_s, 0.002) == 0.25


def test_locust_units_keep_their_refractory_period(real_data):
    raw = np.fromfile(real_data / "spikes/locust/locust_trial_01.raw", np.int16).reshape(-1, 4)
    units = units_of(raw, 15_000.0)
    assert len(units) >= 4
    assert max(unit.refractory_violations for unit in units) < 0.02


def test_a_human_subthalamic_unit_tells_left_from_right(real_data):
    trials = loadmat(real_data / "spikes/human_stn/10_spikes-1.mat")
    times_s = (np.flatnonzero(trials["train"]) + 0.5) / 1000
    # Its rate differs throughout each second, one of planning and one of movement.
    counts = count_spikes(times_s, 2.0 * np.arange(50), tiled_bins(2.0, [1.0]))
    labels = trials["direction"].astype(np.intp).T
    decoder = SparseDecoder(counts, least_f=2.5, most=100)
    assert np.mean(decoder.predict(labels) == labels) > 0.9
