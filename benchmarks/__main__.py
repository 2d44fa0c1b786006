"""Runs every benchmark in turn, each in a process of its own, and prints its tables."""

import argparse
import subprocess
import sys

RUNS = (
    "startup",
    "recording",
    "frame_cost",
    "console",
    "peers",
    "hold",
    "hold --minutes 10 --hog",
    "calibration",
    "alignment",
    "speech",
    "gabor",
    "phoneme_classifiers",
    "word_classifiers",
    "sparse_logistic",
    "general_decoder",
    "null_validity",
    "verdicts",
    "contact_map",
    "real_units",
    "simulation",
    "simulation --demo",
    "online_features",
    "online_stopping",
    "online_live",
    "analysis_speed --depth default --long",
    "analysis_speed --depth full",
    "attach",
    "export",
)


def main() -> None:
    names = list(dict.fromkeys(run.split()[0] for run in RUNS))
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("only", nargs="*", metavar="NAME", help=f"any of {', '.join(names)}")
    only = parser.parse_args().only
    if unknown := set(only) - set(names):
        parser.error(f"no such benchmark: {', '.join(sorted(unknown))}")
    failed = []
    for run in RUNS:
        name, *options = run.split()
        if not only or name in only:
            print(f"\n## {run}\n", flush=True)
            if subprocess.call([sys.executable, "-m", f"benchmarks.{name}", *options]):
                failed.append(run)
    if failed:
        sys.exit(f"These failed: {', '.join(failed)}")


if __name__ == "__main__":
    main()
