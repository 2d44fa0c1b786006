"""The bases of every paradigm's settings."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

from pydantic import BaseModel, ConfigDict, Field, ValidationInfo, field_validator
from pydantic.fields import FieldInfo

from sessions.trials import Blank, Text

if TYPE_CHECKING:
    from numpy.random import Generator


class Settings(BaseModel):
    """Subclass this with typed fields. Each can be changed with `--set KEY=VALUE`.

    A field that is declared again with only a new default keeps its limits and its description.
    """

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)

    repeats: int = Field(default=10, ge=1, le=1000, description="How often each stimulus is shown.")
    instructions: str = Field(default="", description="What the patient reads before a run.")
    practice_trials: int = Field(
        default=0, ge=0, le=1000, description="Trials before the first run, never decoded."
    )
    practice_text: str = Field(
        default="First, a short practice.", description="Shown above the practice's instructions."
    )
    break_every: int = Field(
        default=0, ge=0, description="Trials between breaks within a run; 0 is no breaks."
    )
    break_text: str = Field(
        default="Take a rest.\nTell us when you are ready to go on.",
        description="What the patient reads in a break.",
    )
    feedback: bool = Field(
        default=False, description="After each response, show the patient what was decoded."
    )
    stop_when_sure: bool = Field(
        default=False, description="End the task once the live decoder has enough evidence."
    )
    fewest_rounds: int = Field(
        default=4, ge=1, description="How often each label is shown before the task may end early."
    )
    start_from: Path | None = Field(
        default=None, description="This participant's earlier session, for the live decoder."
    )

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        inherited = {
            name: field
            for base in reversed(cls.__bases__)
            for name, field in getattr(base, "model_fields", {}).items()
        }
        for name, default in list(vars(cls).items()):
            if name in inherited and not isinstance(default, FieldInfo):
                field = Field(default=default, description=inherited[name].description)
                field.metadata = list(inherited[name].metadata)
                setattr(cls, name, field)

    @field_validator("*")
    @classmethod
    def _locate_paths(cls, value: object, info: ValidationInfo) -> object:
        return locate(value, info) if isinstance(value, Path) else value


class CuedSettings(Settings):
    """For tasks that show a cue, then a blank."""

    cue_s: float = Field(default=1.5, ge=0.05, le=60, description="How long a cue is shown.")
    gap_s: float = Field(default=1.5, ge=0.05, le=60, description="The mean blank after a cue.")
    gap_jitter: float = Field(
        default=0.0, ge=0, le=0.5, description="The blank varies by this fraction either way."
    )
    height_deg: float = Field(
        default=3.0, gt=0, le=60, description="The letters' height, in degrees of visual angle."
    )

    def cue_and_gap(self, text: str, rng: Generator) -> tuple[Text, Blank]:
        return (
            Text(text=text, duration_s=self.cue_s, height_deg=self.height_deg),
            Blank(duration_s=self.gap_s * (1 + self.gap_jitter * rng.uniform(-1, 1))),
        )


def locate(path: str | Path, info: ValidationInfo) -> Path:
    """A relative path starts where it was written: at the plan, the shell or the paradigm."""
    if info.context is None:
        return Path(path)
    folder = info.context["folders"].get(info.field_name, info.context["home"])
    return Path(folder, Path(path).expanduser())
