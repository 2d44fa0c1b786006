"""Fits thousands of small sparse logistic regressions at once, by the estimator's own steps.

Most features are pruned within a few iterations. So at each one the models are sorted by how many
they have left, and those of like size are stepped together as one stack of small matrices.
"""

import numpy as np
from numpy.typing import NDArray

from decoding.classifiers.sparse_logistic import PRUNING_PRECISION, Floats, updated_precisions

# Enough work to hide Python's overhead, and little enough to stay in the processor's cache.
_VALUES_IN_A_STACK = 200_000
_LARGEST_DIRECT_INVERSE = 10


def fit_many(designs: Floats, targets: NDArray[np.bool_], iterations: int) -> Floats:
    """The weights, as problems by classes by features.

    `designs` is problems by features by trials, and includes the intercept's row of ones. A row of
    zeros is a feature left out. `targets` is problems by classes by trials.
    """
    problems, features, trials = designs.shape
    classes = targets.shape[1]
    first_weights, first_precisions = _first_step(designs, targets)
    weights, precisions = first_weights.ravel(), first_precisions.ravel()
    rows = np.vstack([designs.reshape(-1, trials), np.zeros(trials)])
    is_class = targets.reshape(-1, trials).astype(np.float64)

    # One entry for each weight still alive, in the order of the models.
    place = np.arange(weights.size)
    model = place // features
    row = model // classes * features + place % features
    for _ in range(iterations - 1):
        alive = np.flatnonzero(precisions < PRUNING_PRECISION)
        place, model = place[alive], model[alive]
        # The extra entry pads the smaller models of a stack, and has no effect on them.
        row = np.append(row[alive], len(rows) - 1)
        weights, precisions = np.append(weights[alive], 0), np.append(precisions[alive], 1)
        sizes = np.bincount(model, minlength=len(is_class))
        starts = np.cumsum(sizes) - sizes
        waiting = np.argsort(-sizes)[: np.count_nonzero(sizes)]
        while len(waiting):
            slots = np.arange(sizes[waiting[0]])
            count = max(1, _VALUES_IN_A_STACK // (len(slots) * trials))
            stack, waiting = waiting[:count], waiting[count:]
            entries = np.where(slots < sizes[stack, None], starts[stack, None] + slots, -1)
            weights[entries], precisions[entries] = _step(
                rows.take(row[entries], axis=0),
                is_class[stack],
                weights[entries],
                precisions[entries],
            )
        weights, precisions = weights[:-1], precisions[:-1]

    fitted = np.zeros(problems * classes * features)
    fitted[place] = weights
    return fitted.reshape(problems, classes, features)


def _first_step(designs: Floats, targets: NDArray[np.bool_]) -> tuple[Floats, Floats]:
    """From zero weights and unit precisions, every class has the same curvature of a quarter.

    So one inverse serves them all. Woodbury's identity makes it trials by trials, if that is less.
    """
    features, trials = designs.shape[1:]
    if trials < features:
        gain = designs @ _inverse(designs.mT @ designs + 4 * np.eye(trials))
    else:
        gain = _inverse(designs @ designs.mT + 4 * np.eye(features)) @ designs
    weights = (4.0 * targets - 2) @ gain.mT
    return weights, updated_precisions(weights, np.vecdot(gain, designs)[:, None])


def _step(
    designs: Floats, is_class: Floats, weights: Floats, precisions: Floats
) -> tuple[Floats, Floats]:
    # The logistic function by way of tanh, which NumPy vectorises.
    probability = 0.5 + 0.5 * np.tanh(0.5 * (weights[:, None] @ designs)[:, 0])
    curvature = (designs * (probability * (1 - probability))[:, None]) @ designs.mT
    np.einsum("mii->mi", curvature)[:] += precisions
    covariance = _inverse(curvature)
    gradient = designs @ (is_class - probability)[..., None] - (precisions * weights)[..., None]
    weights = weights + (covariance @ gradient)[..., 0]
    return weights, updated_precisions(weights, 1 - precisions * np.einsum("mii->mi", covariance))


def _inverse(matrices: Floats) -> Floats:
    """Inverts a stack of positive definite matrices by halves. LAPACK is slow on small ones."""
    half = matrices.shape[1] // 2
    if matrices.shape[1] <= _LARGEST_DIRECT_INVERSE:
        return _gauss_jordan(matrices)
    upper = _inverse(matrices[:, :half, :half])
    coupling = upper @ matrices[:, :half, half:]
    lower = _inverse(matrices[:, half:, half:] - matrices[:, half:, :half] @ coupling)
    corner = coupling @ -lower
    inverse = np.empty(matrices.shape)
    inverse[:, :half, :half] = upper - corner @ coupling.mT
    inverse[:, :half, half:] = corner
    inverse[:, half:, :half] = corner.mT
    inverse[:, half:, half:] = lower
    return inverse


def _gauss_jordan(matrices: Floats) -> Floats:
    # With the stack's axis last, each operation runs over contiguous memory.
    work = matrices.transpose(1, 2, 0).copy()
    for pivot in range(len(work)):
        column = work[:, pivot].copy()
        work[:, pivot], work[pivot, pivot] = 0, 1
        scaled = work[pivot] / column[pivot]
        work -= column[:, None] * scaled
        work[pivot] = scaled
    return work.transpose(2, 0, 1).copy()
