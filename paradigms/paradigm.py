"""What a paradigm declares."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Generic, TypeVar

from paradigms.settings import Settings

if TYPE_CHECKING:
    from numpy.random import Generator

    from decoding.results import Result
    from paradigms.task_data import TaskData
    from sessions.trials import Trial

S = TypeVar("S", bound=Settings)


@dataclass(frozen=True, kw_only=True)
class Paradigm(Generic[S]):
    """A task and its analyses. A paradigm's file makes one of these and calls it `paradigm`."""

    name: str
    title: str
    settings: type[S]
    trials: Callable[[S, Generator], Sequence[Trial]]
    """One run's trials. All chance must come from the generator, which is seeded."""
    analyze: Callable[[TaskData, S], Iterable[Result]]
    headline: str
    """The one analysis that is named in advance as the result."""
    demo: Mapping[str, object] = field(default_factory=dict)
    """Settings for a run of about 90 s."""
