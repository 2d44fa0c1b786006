import numpy as np

from decoding.classifiers.leave_one_out_svm import MOST_TRIALS, LeaveOneOutSvm


def test_a_long_session_is_decoded_in_parts():
    rng = np.random.default_rng(0)
    labels = rng.permutation(MOST_TRIALS + 20) % 3
    traces = rng.standard_normal((len(labels), 3, 2), dtype=np.float32)
    traces += 2 * np.eye(3, dtype=np.float32)[labels, :, None]
    kept = np.ones(traces.shape[:2], dtype=bool)
    whole = LeaveOneOutSvm(traces).predict(labels, kept)
    halves = [
        LeaveOneOutSvm(traces[half]).predict(labels[half], kept[half])
        for half in np.split(np.arange(len(labels)), 2)
    ]
    assert np.mean(whole == np.concatenate(halves)) > 0.99
    assert np.mean(whole == labels) > 0.85
