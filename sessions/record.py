"""The base of everything that is stored as JSON."""

from pydantic import BaseModel, ConfigDict


class Record(BaseModel):
    """Frozen plain data. A field added later needs a default, so that old sessions still open."""

    model_config = ConfigDict(frozen=True, defer_build=True, allow_inf_nan=False)
