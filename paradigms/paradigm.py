"""What a paradigm declares."""

from __future__ import annotations

import importlib
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Generic, Literal, TypeVar, get_args

from decoding.controls.check import Claim
from paradigms.settings import Settings

if TYPE_CHECKING:
    from numpy.random import Generator

    from decoding.results import Result
    from paradigms.task_data import TaskData
    from sessions.trials import Trial

S = TypeVar("S", bound=Settings)

NAME_PATTERN = r"[A-Za-z0-9][A-Za-z0-9_-]{0,59}"


def analysis_in(module: str, function: str = "analyze") -> Callable[[Any, Any], Iterable[Result]]:
    """A function whose module is imported only when it runs, as analyses need heavy libraries."""

    def call(data: object, settings: Settings) -> Iterable[Result]:
        loaded = getattr(importlib.import_module(module), function)
        results: Iterable[Result] = loaded(data, settings)
        return results

    return call


@dataclass(frozen=True, kw_only=True)
class GroupAnalysis:
    """What `speechrig cohort` compares across participants, besides the means that it always gives.

    Analyses go by the `analysis` of their `Score`. One that nobody has is passed over.
    """

    pairs: Sequence[tuple[str, str]] = ()
    """Analyses to test against each other, in the participants who have both."""
    paired_test: Literal["t", "wilcoxon"] = "t"
    anova: Sequence[str] = ()
    """Three or more analyses to compare by analysis of variance."""
    against_units: str = ""
    """The analysis whose score is correlated with each participant's number of sorted units."""
    restate: Callable[[Sequence[Result], Any], Iterable[Result]] | None = None
    """From one session's results and settings to the results that go into the group's means."""
    headlines: Sequence[str] = ()
    """If `restate` renames the headline: its new names. The first that anyone has leads."""
    summarize: Callable[[Mapping[str, Sequence[Result]], Any], Iterable[Result]] | None = None
    """From each participant's results, and the first session's settings, to notes and figures."""

    def __post_init__(self) -> None:
        if any(isinstance(pair, str) or len(pair) != 2 for pair in self.pairs):
            raise ValueError('pairs must be a list of pairs, as in [("early", "late")]')
        if self.paired_test not in ("t", "wilcoxon"):
            raise ValueError(f"paired_test is {self.paired_test!r}. Use 't' or 'wilcoxon'")


@dataclass(frozen=True, kw_only=True)
class Paradigm(Generic[S]):
    """A task and its analyses. A paradigm's file makes one of these and calls it `paradigm`."""

    name: str
    title: str
    settings: type[S]
    trials: Callable[[S, Generator], Sequence[Trial]]
    """One run's trials. All chance must come from the generator, which is seeded."""
    runs: Callable[[S], Sequence[S]] | None = None
    """For a task of several runs, the settings that `trials` gets for each."""
    analyze: Callable[[TaskData, S], Iterable[Result]] = field(
        default=analysis_in("paradigms.general_analysis")
    )
    headline: str = "general"
    """The one analysis that is named in advance as the result."""
    claims: Claim = "production"
    """What the headline is meant to show, which decides the controls that it must pass.

    `production`: which sound the patient is making. `speaking`: that the patient speaks at all.
    `labels`: only that the labels can be told apart, as in a listening task.
    """
    demo: Mapping[str, object] = field(default_factory=dict)
    """Settings for a session of about 90 s."""
    electrodes: Literal["grid", "hybrid"] = "grid"
    """What the virtual patient wears: an ECoG grid, or needles among surface contacts."""
    trial_for: Callable[[str, S, Generator], Trial | None] | None = None
    """The trial that an imported label, in lower case, stands for; None if it is not the task's.

    Left out, the label is looked for among `trials`, and otherwise taken as a spoken word.
    """
    group: GroupAnalysis = GroupAnalysis()
    """What a cohort of this paradigm compares."""

    def __post_init__(self) -> None:
        if not re.fullmatch(NAME_PATTERN, str(self.name)):
            raise ValueError(
                f"name is {self.name!r}. Use letters, digits and hyphens, as in my-task"
            )
        if not (isinstance(self.settings, type) and issubclass(self.settings, Settings)):
            raise TypeError("settings must be a subclass of Settings: the class, with no brackets")
        for hook in ("trials", "analyze", "runs", "trial_for"):
            function = getattr(self, hook)
            if not (callable(function) or (function is None and hook in ("runs", "trial_for"))):
                raise TypeError(f"{hook} must be a function: its name, with no brackets")
        if not isinstance(self.group, GroupAnalysis):
            raise TypeError("group must be a GroupAnalysis, as in GroupAnalysis(pairs=[...])")
        if self.claims not in get_args(Claim):
            raise ValueError(f"claims is {self.claims!r}. Use 'production', 'speaking' or 'labels'")
        if self.electrodes not in ("grid", "hybrid"):
            raise ValueError(f"electrodes is {self.electrodes!r}. Use 'grid' or 'hybrid'")
