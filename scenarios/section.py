"""The base of every part of a settings file, and how a setting in it is declared."""

from typing import Any

from pydantic import BaseModel, ConfigDict, Field


class Section(BaseModel):
    """Base of every section: it cannot be changed, and refuses unknown settings."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)


def setting(label: str, meaning: str, unit: str = "", **rules: Any) -> Any:
    """A field with the words that forms and workbooks show. `rules` are its default and bounds."""
    return Field(title=label, description=meaning, json_schema_extra={"unit": unit}, **rules)
