"""The base of every part of a settings file."""

from pydantic import BaseModel, ConfigDict


class Section(BaseModel):
    """Base of every section: it cannot be changed, and refuses unknown settings."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)
