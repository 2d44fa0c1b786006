"""What one paradigm's analysis came to."""

from dataclasses import dataclass

from pydantic import JsonValue

from decoding.results import Note, Result, Score
from decoding.statistics.permutations import CLUMPED_WARNING
from sessions.errors import Notice

ALPHA = 0.05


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
    def clumped(self) -> bool:
        """Whether the trials of one class came together, so that drift can pass for decoding."""
        return any(isinstance(r, Note) and CLUMPED_WARNING in r.text for r in self.results)


def is_significant(score: Score) -> bool:
    return score.p_value < ALPHA
