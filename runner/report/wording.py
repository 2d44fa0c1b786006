"""Numbers and results in plain words."""

import math
from collections.abc import Mapping, Sequence

from decoding.results import Score
from runner.analysis.outcome import Outcome, is_significant

NONE = "–"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def listed(names: Sequence[str], most: int | None = None) -> str:
    items = list(names)
    if most is not None and len(items) > most:
        items[most:] = [f"{len(items) - most} more"]
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


def duration(seconds: float) -> str:
    if seconds < 1:
        return f"{seconds * 1000:.3g} ms" if seconds else "0 s"
    whole, rest = divmod(round(seconds), 60)
    return f"{whole} min {rest} s" if whole else f"{seconds:.3g} s"


def clock(seconds: float) -> str:
    whole, rest = divmod(round(abs(seconds)), 60)
    return f"{'−' if seconds < -0.5 else ''}{whole}:{rest:02d}"


def number(value: float, decimals: int | None = None) -> str:
    if not math.isfinite(value):
        return NONE
    if decimals is None:
        return f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"
    return f"{round(value, decimals) + 0.0:.{decimals}f}"


def sentence(text: str) -> str:
    return f"{text[:1].upper()}{text[1:].rstrip('.')}." if text else ""


def metric_name(metric: str) -> str:
    return "AUC" if metric.lower() == "auc" else metric


def metric_value(metric: str, value: float) -> str:
    return f"{number(100 * value, 1)}%" if "accuracy" in metric else number(value, 2)


def metric_span(metric: str, interval: Sequence[float] | None) -> str:
    ends = [metric_value(metric, end) for end in interval or ()]
    return " – ".join(ends).replace("% –", " –") or NONE


def versions(software: Mapping[str, str]) -> str:
    return listed([v if name == "system" else f"{name} {v}" for name, v in software.items()])


def p_value(p: float) -> str:
    # A p just short of the threshold must not be rounded to its other side.
    return f"{p:.4f}" if p < 0.001 or abs(p - 0.05) < 0.001 else f"{p:.3f}"


def score_sentence(score: Score) -> str:
    low, high, value, chance = (
        metric_value(score.metric, x) for x in (*score.interval, score.score, score.chance)
    )
    return (
        f"Decoding is {'above' if is_significant(score) else 'at'} chance: "
        f"{metric_name(score.metric)} {value} (95% interval {low} to {high}), where chance is "
        f"{chance} (p = {p_value(score.p_value)}, n = {score.trials})."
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
