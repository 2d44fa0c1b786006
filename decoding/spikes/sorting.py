"""Sorts one electrode's waveforms by a Gaussian mixture on their first two principal components."""

import numpy as np
from numpy.typing import NDArray
from scipy.special import softmax
from sklearn.decomposition import PCA
from sklearn.mixture import GaussianMixture

# More waveforms than these make the fit slower and no better.
_MOST_FITTED = 2000
_CLIMBING_STEPS = 100
_SAME_PEAK_DEVIATIONS = 0.5


def sort_waveforms(
    waveforms: NDArray[np.float32], fitted: NDArray[np.bool_], most_units: int
) -> NDArray[np.intp]:
    """A cluster number for each waveform, from a model of the `fitted` ones alone.

    Give the waveforms in deviations of the background. BIC chooses the number of Gaussians. It
    spends several on one cluster that is not quite Gaussian, so those under one peak are joined.
    """
    examples = np.flatnonzero(fitted)
    examples = examples[:: -(-len(examples) // _MOST_FITTED)]
    values = waveforms.astype(np.float64)
    points = PCA(2, svd_solver="covariance_eigh").fit(values[examples]).transform(values)
    mixture = _best_mixture(points[examples], most_units)
    peaks = _climb(mixture)
    together = np.linalg.norm(peaks[:, None] - peaks, axis=2) < _SAME_PEAK_DEVIATIONS
    cluster_of = np.unique(together.argmax(axis=1), return_inverse=True)[1]
    return np.asarray(cluster_of[mixture.predict(points)], dtype=np.intp)


def _best_mixture(points: NDArray[np.float64], most: int) -> GaussianMixture:
    # No cluster can be much tighter than the background, whose variance here is 1.
    mixtures = (
        GaussianMixture(count, reg_covar=0.25, max_iter=500, random_state=0).fit(points)
        for count in range(1, min(most, len(np.unique(points, axis=0))) + 1)
    )
    return min(mixtures, key=lambda mixture: mixture.bic(points))


def _climb(mixture: GaussianMixture) -> NDArray[np.float64]:
    """The peak of the mixture's density that is uphill from each Gaussian's mean."""
    means, precisions = mixture.means_, mixture.precisions_
    log_heights = np.log(mixture.weights_) + np.linalg.slogdet(precisions)[1] / 2
    places = means
    for _ in range(_CLIMBING_STEPS):
        away = places[:, None] - means
        distances = np.einsum("pki,kij,pkj->pk", away, precisions, away)
        shares = softmax(log_heights - distances / 2, axis=1)
        pull = np.einsum("pk,kij,kj->pi", shares, precisions, means)
        stiffness = np.einsum("pk,kij->pij", shares, precisions)
        places = np.linalg.solve(stiffness, pull[..., None])[..., 0]
    return np.asarray(places)
