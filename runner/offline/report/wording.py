"""Scores in plain words."""

from collections.abc import Sequence

from decoding.results import Score
from runner.offline.decode.outcome import Outcome, is_significant
from runner.offline.wording import NONE, number


def metric_name(metric: str) -> str:
    return "AUC" if metric.lower() == "auc" else metric


def metric_value(metric: str, value: float) -> str:
    return f"{number(100 * value, 1)}%" if "accuracy" in metric else number(value, 2)


def metric_span(metric: str, interval: Sequence[float] | None) -> str:
    ends = [metric_value(metric, end) for end in interval or ()]
    return " – ".join(ends).replace("% –", " –") or NONE


def p_value(p: float) -> str:
    # A p just short of the threshold must not be rounded to its other side.
    if p < 1e-4:
        return f"{p:.0e}"
    return f"{p:.4f}" if p < 0.001 or abs(p - 0.05) < 0.001 else f"{p:.3f}"


def score_sentence(score: Score) -> str:
    low, high, value, chance = (
        metric_value(score.metric, x) for x in (*score.interval, score.score, score.chance)
    )
    kind = "" if score.sequential_p is None else "stopped early, sequential "
    return (
        f"Decoding is {'above' if is_significant(score) else 'at'} chance: "
        f"{metric_name(score.metric)} {value} (95% interval {low} to {high}), where chance is "
        f"{chance} ({kind}p = {p_value(score.p_value)}, n = {score.trials})."
    )


def headline_sentence(outcome: Outcome) -> str:
    if outcome.headline is None:
        return f"Not decoded. {outcome.no_headline}"
    text = score_sentence(outcome.headline)
    if again := outcome.uncontaminated:
        value = metric_value(again.metric, again.score)
        text += (
            f" Without the contaminated electrodes it is {value}, "
            f"{'above' if is_significant(again) else 'at'} chance (p = {p_value(again.p_value)})."
        )
    if outcome.clumped:
        text += " The classes came in clumps, so a slow drift can pass for decoding."
    return text
