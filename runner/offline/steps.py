"""Runs the steps of an analysis, so that one that fails leaves the others standing."""

import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

from sessions.errors import InputError

Progress = Callable[[str, float], None]
"""Takes what is being done, and how much of the whole is done, from 0 to 1."""


@dataclass(frozen=True)
class Failure:
    step: str
    message: str
    details: str = ""
    """The traceback. It can hold paths, so it goes to a log and stays out of the report."""

    @property
    def sentence(self) -> str:
        return f"{self.step} failed: {self.message.rstrip('.')}."


@dataclass
class Steps:
    progress: Progress | None = None
    failures: list[Failure] = field(default_factory=list)

    @contextmanager
    def step(
        self, name: str, share: tuple[float, float] | None = None, reads_edits: bool = False
    ) -> Iterator[Callable[[float], None]]:
        """Notes a failure of the body and goes on. `share` is its part of the progress bar.

        With `reads_edits`, an `InputError` is raised: to go on would ignore a person's correction.
        """

        def advance(fraction: float) -> None:
            if self.progress and share:
                self.progress(name, share[0] + fraction * (share[1] - share[0]))

        advance(0.0)
        try:
            yield advance
        except InputError as error:
            if reads_edits:
                raise
            details = traceback.format_exc() if error.__cause__ else ""
            self.failures.append(Failure(name, str(error), details))
        except Exception as error:
            message = f"{type(error).__name__}: {error}"
            self.failures.append(Failure(name, message, traceback.format_exc()))
