"""What scikit-learn's one-against-all linear SVM predicts in every leave-one-out fold.

With signed dual weights b, each machine minimises b'Kb/2 - y'b within a box, with sum(b) = 0. The
labels and the left-out trial change only y and the box. So the alternating direction method of
multipliers solves all folds that kept the same electrodes at once, with one inverse of K.
"""

from math import ceil

import numpy as np
from numpy.typing import NDArray

from decoding.statistics.permutations import Labels

MOST_TRIALS = 220
"""The cost grows with the cube of the trials, so longer sessions are cut into consecutive parts,
and a trial is predicted from the others of its part. The paper's sessions are all shorter."""
_TOLERANCE = 1e-3
_CHECK_EVERY = 10
_MOST_STEPS = 500
_OVER_RELAXATION = 1.7


class LeaveOneOutSvm:
    """`cost` is the penalty on margin violations, which scikit-learn calls `C`."""

    def __init__(self, traces: NDArray[np.float32], cost: float = 1.0) -> None:
        self._traces = traces - traces.mean(axis=0)
        self._cost = cost

    def predict(self, labels: Labels, kept: NDArray[np.bool_]) -> Labels:
        """`kept` is left-out trials by electrodes. Classes 0 to the last each need two trials."""
        classes = labels.max() + 1
        machines = np.arange(classes) if classes > 2 else np.array([1])
        signs = np.where(labels == machines[:, None], 1, -1).astype(np.float32)
        decisions = np.empty((len(labels), len(machines)))
        for part in np.array_split(np.arange(len(labels)), ceil(len(labels) / MOST_TRIALS)):
            traces = self._traces[part]
            choices, choice_of = np.unique(kept[part], axis=0, return_inverse=True)
            for index, electrodes in enumerate(choices):
                joined = traces[:, electrodes].reshape(len(part), -1)
                left_out = np.flatnonzero(choice_of.ravel() == index)
                kernel = joined @ joined.T
                decisions[part[left_out]] = self._decisions(kernel, signs[:, part], left_out)
        best = decisions.argmax(axis=1) if classes > 2 else decisions[:, 0] > 0
        return np.asarray(best, dtype=np.intp)

    def _decisions(
        self, kernel: NDArray[np.float32], signs: NDArray[np.float32], left_out: NDArray[np.intp]
    ) -> NDArray[np.float32]:
        """Left-out trials by machines."""
        count, machines = len(kernel), len(signs)
        # Any penalty leads to the same answer. This one was the quickest.
        penalty = float(kernel.diagonal().mean()) / 4 or 1.0
        inverse = np.linalg.inv(kernel.astype(np.float64) / penalty + np.eye(count))
        totals = inverse.sum(axis=0)
        step = (inverse - np.outer(totals, totals) / totals.sum()).astype(np.float32)

        targets = np.tile(signs, (len(left_out), 1))
        trial = np.repeat(left_out, machines)
        problems = np.arange(len(trial))
        targets[problems, trial] = 0
        low, high = np.minimum(targets, 0) * self._cost, np.maximum(targets, 0) * self._cost
        pull = targets @ step / penalty
        state = np.zeros_like(targets)
        decisions = np.empty(len(trial), dtype=np.float32)
        for steps in range(_CHECK_EVERY, _MOST_STEPS + 1, _CHECK_EVERY):
            for _ in range(_CHECK_EVERY):
                weights = np.minimum(np.maximum(state, low), high)
                change = (2 * weights - state) @ step
                change += pull - weights
                state += _OVER_RELAXATION * change
            done = (np.abs(change).max(axis=1) * penalty < _TOLERANCE) | (steps == _MOST_STEPS)
            # A multiplier is the target less the decision, and a left-out trial's target is 0.
            decisions[problems[done]] = -penalty * state[done, trial[problems[done]]]
            problems, state, low, high, pull = (
                a[~done] for a in (problems, state, low, high, pull)
            )
            if not len(problems):
                break
        return decisions.reshape(len(left_out), machines)
