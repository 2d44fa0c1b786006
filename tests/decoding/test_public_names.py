import numpy as np

import decoding
from benchmarks.no_effect import no_effect_signal


def test_an_author_can_make_a_score_from_the_public_names_alone():
    rng = np.random.default_rng(0)
    labels = rng.permutation(40) % 2
    epochs = decoding.cut_epochs(no_effect_signal(rng, 44), 2.0 + np.arange(40), (0, 0.5))
    levels = np.array(epochs.map(lambda piece: piece[0].std())) + 1000 * labels[epochs.kept]

    def accuracy(labels):
        return float(np.mean((levels > levels.mean()) == labels))

    null = decoding.permutation_null(accuracy, labels, np.zeros(40), 99, rng)
    interval = decoding.accuracy_interval(accuracy(labels), 40, null)
    score = decoding.Score("mine", "Mine", "accuracy", accuracy(labels), null, interval, 40)
    assert (score.score, score.p_value) == (1, 0.01)
    assert 0.45 < score.chance < 0.55 < interval[0]
