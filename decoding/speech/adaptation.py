"""Brings a voice closer to those that the acoustic model was trained on."""

import numpy as np
from numpy.typing import NDArray

from decoding.speech.acoustic_model import english_model

# Leaving the cepstra as they are counts for this many frames, so that little speech changes little.
_PRIOR_FRAMES = 100


def fit_transform(features: NDArray[np.float32], senones: NDArray[np.intp]) -> NDArray[np.float32]:
    """The affine map of the cepstra that makes these frames likeliest under their senones.

    This is constrained maximum-likelihood linear regression, solved a row at a time.
    """
    streams, cepstra, frames = features.shape
    offset = np.zeros((streams, 1, frames))
    offset[0] = 1  # Slopes and curvatures have none.
    given, expected, precisions = (
        np.concatenate(list(values), axis=1, dtype=np.float64)
        for values in (
            np.concatenate([features, offset], axis=1),
            *english_model().expectations(features, senones),
        )
    )
    transform = np.eye(cepstra, cepstra + 1)
    for row, precision in enumerate(precisions):
        scatter = (given * precision) @ given.T
        prior = np.diag(scatter.diagonal() * _PRIOR_FRAMES / frames + 1e-6)
        inverse = np.linalg.inv(scatter + prior)
        pull = given @ (expected[row] * precision) + prior[row]
        cofactors = np.r_[np.linalg.inv(transform[:, :-1])[:, row], 0]
        # The determinant's share of the likelihood stops the features from shrinking to a point.
        square, linear = cofactors @ inverse @ cofactors, cofactors @ inverse @ pull
        weight = (np.sqrt(linear**2 + 4 * square * streams * frames) - linear) / (2 * square)
        transform[row] = inverse @ (weight * cofactors + pull)
    return transform.astype(np.float32)


def transformed(
    features: NDArray[np.float32], transform: NDArray[np.float32]
) -> NDArray[np.float32]:
    moved = transform[:, :-1] @ features
    moved[0] += transform[:, -1:]
    return moved
