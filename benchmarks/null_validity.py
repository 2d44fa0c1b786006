"""How often each headline is significant on simulated data that hold no effect."""

import argparse
import importlib
import pkgutil

import numpy as np
from scipy.stats import binomtest

from benchmarks import null_cases
from decoding.results import Score

CASES = tuple(module.name for module in pkgutil.iter_modules(null_cases.__path__))


def score(case: str, seed: int, general: bool = False) -> Score:
    """The case's headline, or its general decoder's score. The analysis goes no further."""
    results = importlib.import_module(f"{null_cases.__name__}.{case}").results(seed)
    scores = (result for result in results if isinstance(result, Score))
    return next(s for s in scores if (s.analysis == "general" if general else s.headline))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", metavar="NAME", help=f"any of {', '.join(CASES)}")
    parser.add_argument("--seeds", type=int, default=100)
    parser.add_argument("--general", action="store_true", help="the general decoder instead")
    options = parser.parse_args()
    cases = [name.replace("-", "_") for name in options.cases] or CASES
    if unknown := set(cases) - set(CASES):
        parser.error(f"no such case: {', '.join(sorted(unknown))}")
    print("| Paradigm | Analysis | p ≤ 0.05 | 95% interval | Mean score | Mean of the null |")
    print("|---|---|---|---|---|---|")
    for case in cases:
        scores = [score(case, seed, options.general) for seed in range(options.seeds)]
        hits = sum(one.p_value <= 0.05 for one in scores)
        low, high = binomtest(hits, len(scores)).proportion_ci()
        print(
            f"| {case.replace('_', '-')} | {scores[0].analysis} | {hits} of {len(scores)} "
            f"| {low:.1%} to {high:.1%} | {np.mean([one.score for one in scores]):.3f} "
            f"| {np.mean([one.chance for one in scores]):.3f} |",
            flush=True,
        )


if __name__ == "__main__":
    main()
