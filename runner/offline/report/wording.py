"""Scores in plain words."""

from collections.abc import Iterable, Sequence

from decoding.results import Score
from runner.offline.decode.outcome import LOOKS, Outcome, is_significant
from runner.offline.wording import NONE, number

_FOUND = {
    "production": "It decodes,",
    "speaking": "Speech can be told from silence,",
    "labels": "It decodes,",
}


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
    """The numbers, and then the verdict wherever it says more than they do."""
    plain = outcome.verdict != "qualified" and outcome.second_look is None
    return numbers_sentence(outcome) + ("" if plain else f" {verdict_sentence(outcome)}")


def numbers_sentence(outcome: Outcome) -> str:
    if outcome.headline is None:
        return f"Not decoded. {outcome.no_headline}"
    text = score_sentence(outcome.headline)
    if again := outcome.uncontaminated:
        value = metric_value(again.metric, again.score)
        text += (
            f" Without the contaminated electrodes it is {value}, "
            f"{'above' if is_significant(again) else 'at'} chance (p = {p_value(again.p_value)})."
        )
    return text


def verdict_sentence(outcome: Outcome) -> str:
    causes = _either(check.control.cause for check in outcome.doubts)
    if general := outcome.second_look:
        return (
            "The headline is at chance, but the general decoder reached "
            f"{metric_value(general.metric, general.score)} "
            f"(p = {p_value(LOOKS * general.p_value)}, corrected for the two looks)"
            + (f", which {causes} may explain." if causes else ".")
        )
    if outcome.verdict == "no":
        return "This session does not show decoding."
    if causes:
        return f"It decodes, but {causes} may explain it."
    if outcome.controls_stopped:
        return "It decodes, but its controls stopped with an error, so the cause is not known."
    found = _FOUND[outcome.claims]
    unsettled = (c.control.cause for c in outcome.checks if c.status != "passed")
    if open_causes := _either(unsettled):
        return (
            f"{found} and no control speaks against it, though they cannot rule out {open_causes}."
        )
    if outcome.claims == "labels":
        return f"{found} which this task does not claim to be speech production."
    return f"{found} and it passes every control."


def _either(causes: Iterable[str]) -> str:
    *others, last = list(causes) or [""]
    return f"{', '.join(others)} or {last}" if others else last
