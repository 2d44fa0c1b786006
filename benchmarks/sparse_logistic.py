"""The batched sparse decoder and its null, against its scikit-learn pipeline in a loop."""

from time import process_time

import numpy as np
from sklearn.model_selection import LeaveOneOut, cross_val_predict
from sklearn.pipeline import Pipeline, make_pipeline
from sklearn.preprocessing import StandardScaler
from threadpoolctl import threadpool_limits

from decoding import FThreshold, SparseLogisticRegression
from decoding.classifiers.sparse_decoder import SparseDecoder

TRIALS = 50
LABELLINGS = 100
LABELLINGS_IN_THE_LOOP = 4
LEAST_F, MOST = 2.5, 100


def sparse_pipeline(least_f: float, most: int) -> Pipeline:
    """The decoder in its plain form."""
    return make_pipeline(StandardScaler(), FThreshold(least_f, most), SparseLogisticRegression())


def main() -> None:
    print("| Features | Loop, scaled (CPU-s) | Batched (CPU-s) | Ratio | Same predictions |")
    print("|---|---|---|---|---|")
    rng = np.random.default_rng(0)
    labellings = np.array([rng.permutation(TRIALS) % 5 for _ in range(LABELLINGS)])
    for name, units, electrodes in (("hybrid", 12, 9), ("128 contacts", 0, 128)):
        counts = rng.poisson(0.7, (TRIALS, 105 * units))
        features = np.hstack([counts, rng.standard_normal((TRIALS, 175 * electrodes))])
        features[:, -60:] += 0.6 * rng.standard_normal((5, 60))[labellings[0]]

        start_s = process_time()
        with threadpool_limits(1):
            plain = [
                cross_val_predict(sparse_pipeline(LEAST_F, MOST), features, y, cv=LeaveOneOut())
                for y in labellings[:LABELLINGS_IN_THE_LOOP]
            ]
        loop_s = (process_time() - start_s) * LABELLINGS / LABELLINGS_IN_THE_LOOP
        start_s = process_time()
        batched = SparseDecoder(features, LEAST_F, MOST).predict(labellings)
        batched_s = process_time() - start_s
        same = batched[:LABELLINGS_IN_THE_LOOP] == plain
        print(
            f"| {features.shape[1]:,} ({name}) | {loop_s:.0f} | {batched_s:.1f} "
            f"| {loop_s / batched_s:.1f} | {same.sum()} of {same.size} |"
        )


if __name__ == "__main__":
    main()
