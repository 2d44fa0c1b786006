"""How often the live decoder stops when there is nothing to find, and how soon when there is."""

import argparse
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
from joblib import Parallel, delayed

from decoding.online.classifier import Normaliser, OnlineClassifier
from decoding.online.evidence import THRESHOLD, Evidence
from devices.virtual.settings import BedsideSettings
from paradigms.blocks import blocks_for
from paradigms.order import draw_order
from runner.virtual.simulation import simulate_session
from sessions.events import Predicted
from sessions.session import Session

NULLS = ("noise", "drift", "carry-over")
_TRIALS, _SHAPE = 100, (6, 3)
_SHORT = {"repeats": 20, "cue_s": 0.4, "gap_s": 0.3}
_SMALL = {"channels": 8, "rate_hz": 400.0, "bad_channels": 0, "photodiode": False}


def stops_on_features(null: str, seed: int, exact: bool = True) -> bool:
    """Even seeds have five labels, and odd ones two. Not `exact` takes every label as 1 in K."""
    rng = np.random.default_rng([seed, NULLS.index(null)])
    labels = list("ab" if seed % 2 else "abcde")
    order = draw_order(labels, _TRIALS // len(labels), rng)
    values = rng.normal(0, 0.3, (_TRIALS, *_SHAPE))
    if null == "drift":
        values += np.cumsum(rng.normal(0, 0.15, values.shape), axis=0)
    elif null == "carry-over":
        patterns = rng.normal(0, 0.5, (len(labels), *_SHAPE))
        values[1:] += patterns[[pick.chosen for pick in order.picks[:-1]]]
    classifier = OnlineClassifier(dict.fromkeys(labels, ()))
    normaliser, evidence = Normaliser(), Evidence()
    for pick, label, trial in zip(order.picks, order.listed(), values, strict=True):
        if (features := normaliser.normalised(trial)) is None:
            continue
        if scores := classifier.predict(features):
            possible = [labels[index] for index in pick.candidates] if exact else labels
            evidence.bet(scores, dict.fromkeys(possible, 1 / len(possible)), label)
            if evidence.value >= THRESHOLD:
                return True
        classifier.learn(features, label)
    return False


def whole_session(seed: int, has_effect: bool) -> list[Predicted]:
    """With an effect, `isolated-phonemes` and the cortex are at their defaults."""
    values = {"stop_when_sure": True, **({} if has_effect else _SHORT)}
    changes: dict[str, Any] = {} if has_effect else {"effect": 0.0, **_SMALL}
    bedside = BedsideSettings(seed=seed, microphone=False, **changes)
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        simulate_session(Path(folder), blocks_for("isolated-phonemes", values, seed), seed, bedside)
        return Session(Path(folder)).events(Predicted)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sessions", type=int, default=1000, help="of each null, as features")
    count = parser.parse_args().sessions
    with Parallel(n_jobs=-1) as parallel:
        print("| Simulated sessions of 100 trials | Sessions | False stops |\n|---|---|---|")
        for null in NULLS:
            stops = parallel(delayed(stops_on_features)(null, seed) for seed in range(count))
            print(f"| Features: {null} | {count} | {np.mean(stops):.1%} |", flush=True)
        seeds = range(max(1, count // 10))
        stops = parallel(delayed(stops_on_features)("carry-over", seed, False) for seed in seeds)
        print(f"| The same, with 1/K for the design | {len(seeds)} | {np.mean(stops):.1%} |")
        sessions = parallel(delayed(whole_session)(seed, False) for seed in seeds)
        stops = [any((own.evidence or 0) >= THRESHOLD for own in made) for made in sessions]
        print(f"| Whole sessions, no effect | {len(seeds)} | {np.mean(stops):.1%} |", flush=True)
        seeds = range(max(1, count // 50))
        shown = [len(made) for made in parallel(delayed(whole_session)(s, True) for s in seeds)]
    print(
        f"\nWith the default effect, {len(shown)} sessions of 150 trials stopped at a median of "
        f"{np.median(shown):.0f} (from {min(shown)} to {max(shown)})."
    )


if __name__ == "__main__":
    main()
