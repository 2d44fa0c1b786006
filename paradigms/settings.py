"""The base of every paradigm's settings."""

from pydantic import BaseModel, ConfigDict, Field


class Settings(BaseModel):
    """Subclass this with typed fields. Each can be changed with `--set KEY=VALUE`."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)

    repeats: int = Field(default=10, ge=1, le=1000, description="How often each stimulus is shown.")
    instructions: str = Field(default="", description="What the patient reads before the block.")
