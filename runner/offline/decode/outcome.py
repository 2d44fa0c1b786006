"""What one paradigm's analysis came to."""

from dataclasses import dataclass
from typing import Literal

from pydantic import JsonValue

from decoding.controls.check import Check, Claim, Name
from decoding.results import Result, Score
from sessions.errors import Notice

ALPHA = 0.05
GENERAL_HEADLINE = "general"
LOOKS = 2
"""The headline and the general decoder are two chances of a small p."""


@dataclass(frozen=True)
class Outcome:
    paradigm: str
    title: str
    headline_name: str
    settings: dict[str, JsonValue]
    trials: int
    """How many the analysis was given."""
    results: tuple[Result, ...]
    """At most one is a headline."""
    no_headline: str = ""
    """Why there is no headline, if there is none."""
    uncontaminated: Score | None = None
    """The headline again, without the electrodes that sound leaks into."""
    notices: tuple[Notice, ...] = ()
    claims: Claim = "production"
    checks: tuple[Check, ...] = ()
    """What each control found."""
    controls_stopped: bool = False
    """By an error, so that nothing was ruled out."""

    @property
    def scores(self) -> list[Score]:
        """The headline comes first, and then its repeat without contaminated electrodes."""
        scores = [result for result in self.results if isinstance(result, Score)]
        scores.sort(key=lambda score: not score.headline)
        if self.uncontaminated:
            scores.insert(1, self.uncontaminated)
        return scores

    @property
    def headline(self) -> Score | None:
        return next((score for score in self.scores if score.headline), None)

    @property
    def doubts(self) -> list[Check]:
        """The controls that failed, the most pressing first."""
        return [check for check in self.checks if check.status == "failed"]

    def failed(self, control: Name) -> bool:
        return any(check.name == control for check in self.doubts)

    @property
    def verdict(self) -> Literal["yes", "qualified", "no"]:
        if self.headline is None or not is_significant(self.headline):
            return "no"
        return "qualified" if self.doubts or self.controls_stopped else "yes"

    @property
    def second_look(self) -> Score | None:
        """The general decoder's score, if it finds what the headline missed, at twice its p."""
        if self.headline is None or is_significant(self.headline):
            return None
        general = next((s for s in self.scores if s.analysis == GENERAL_HEADLINE), None)
        return general if general and LOOKS * general.p_value < ALPHA else None


def is_significant(score: Score) -> bool:
    return score.p_value < ALPHA
