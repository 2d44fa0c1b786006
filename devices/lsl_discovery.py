"""Finds the one LSL stream that the rig file means."""

import time
from typing import Any, Self

from pydantic import BaseModel, ConfigDict, model_validator

from sessions.errors import InputError, RigError

CONNECT_S = 3.0
# After the first answer, a second stream with the same description gets this long to answer.
_SECOND_ANSWER_S = 1.0


class Match(BaseModel):
    """What the stream must say of itself. Every key that is given must be equal."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    source_id: str | None = None
    name: str | None = None
    type: str | None = None
    hostname: str | None = None

    @model_validator(mode="after")
    def _is_not_empty(self) -> Self:
        if not self.wanted():
            raise ValueError("empty. Give the stream's source_id, name, type or hostname")
        return self

    def wanted(self) -> dict[str, str]:
        return self.model_dump(exclude_none=True)

    def among(self, streams: list[Any], steady: bool) -> list[Any]:
        """A device's samples and markers often share a source_id, and are no rivals."""
        fitting = [seen for seen in streams if self.wanted().items() <= identity(seen).items()]
        return [seen for seen in fitting if (seen.nominal_srate() > 0) == steady] or fitting


def find_stream(match: Match, timeout_s: float, key: str = "match") -> Any:
    """`key` is the rig file's: "match" looks for samples, and "markers" for markers."""
    import pylsl

    resolver = pylsl.ContinuousResolver()

    def matching() -> list[Any]:
        return match.among(resolver.results(), steady=key == "match")

    deadline_s = time.monotonic() + timeout_s
    while not matching() and time.monotonic() < deadline_s:
        time.sleep(0.05)
    if matching():
        time.sleep(_SECOND_ANSWER_S)
    found = matching()
    if len(found) > 1:
        raise InputError(
            f"{key}: {len(found)} LSL streams fit: {_listing(found)}. "
            "Add a key that tells them apart, or stop one of them."
        )
    if not found:
        raise RigError(
            f"No LSL stream has {_pairs(match.wanted())}. The streams in sight are: "
            f"{_listing(resolver.results()) or 'none'}. Start the device's LSL program, "
            f"or correct `{key}` in the rig file."
        )
    return found[0]


def identity(stream: Any) -> dict[str, str]:
    return {key: getattr(stream, key)() for key in Match.model_fields}


def _pairs(values: dict[str, str]) -> str:
    return ", ".join(f'{key} = "{value}"' for key, value in values.items())


def describe(stream: Any) -> str:
    return f"{{ {_pairs(identity(stream))} }}"


def _listing(streams: list[Any]) -> str:
    return "; ".join(sorted(map(describe, streams)))
