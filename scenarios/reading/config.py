"""Turns TOML and `--set` overrides into checked settings, or into plain messages."""

import copy
import tomllib
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TypeVar, get_args

from pydantic import BaseModel, ValidationError

from foredose.scenarios.notes import InputError, Notes, nearest
from foredose.scenarios.products import Product
from foredose.scenarios.reading.cells import decode, read_bytes
from foredose.scenarios.settings import FORMAT, Settings
from foredose.scenarios.table_source import TableSource

Model = TypeVar("Model", bound=BaseModel)
Value = TypeVar("Value")
Nested = Mapping[str, "Value | Nested[Value]"]  # values by name, in sections to any depth


def read_toml(path: Path) -> dict[str, object]:
    """A TOML file's content, not yet checked. Raises InputError if it cannot be read."""
    try:
        return tomllib.loads(decode(read_bytes(path), path.name, None, Notes()))
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path.name}: not valid TOML: {error}.") from None


def parse_value(text: str) -> object:
    """A command-line value: None for "none", a TOML value if it is one, and otherwise text."""
    if text.strip().lower() == "none":
        return None
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except tomllib.TOMLDecodeError:
        return text.strip()


def split_assignment(text: str) -> tuple[str, str]:
    """The two sides of "name=value". Raises InputError if there is no name or no equals sign."""
    key, equals, value = text.partition("=")
    if not equals or not key.strip():
        raise InputError(f"'{text}' is not a setting. Write it as name=value, like budget=1e9.")
    return key.strip(), value


def parse_overrides(texts: Iterable[str]) -> dict[str, object]:
    """The values of several "name=value" texts, by name."""
    return {key: parse_value(value) for key, value in map(split_assignment, texts)}


def flatten(nested: "Nested[Value]", prefix: str = "") -> dict[str, Value]:
    """Nested sections as dotted names: `{"a": {"b": 1}}` gives `{"a.b": 1}`."""
    flat: dict[str, Value] = {}
    for key, value in nested.items():
        if isinstance(value, Mapping):
            flat |= flatten(value, f"{prefix}{key}.")
        else:
            flat[prefix + key] = value
    return flat


def with_overrides(raw: Mapping[str, object], overrides: Mapping[str, object]) -> dict[str, object]:
    """A copy of the nested settings `raw`, with `overrides` put in by their dotted names."""
    merged = copy.deepcopy(dict(raw))
    for key, value in flatten(overrides).items():
        *sections, name = key.split(".")
        node = merged
        for section in sections:
            inner = node.setdefault(section, {})
            if not isinstance(inner, dict):
                raise InputError(f"{key}: '{section}' is a single setting, not a section.")
            node = inner
        node[name] = value
    return merged


def make_settings(
    raw: Mapping[str, object], overrides: Mapping[str, object], file: str
) -> Settings:
    """Checked settings from `raw`, the content of `file`, and `overrides`. Raises InputError."""
    merged = with_overrides(raw, overrides)
    if merged.get("format", FORMAT) != FORMAT:
        raise InputError(
            f"{file}: format is {merged['format']!r}, and this foredose reads format {FORMAT}. "
            "Upgrade foredose, or correct the number."
        )
    return validated(Settings, merged, file, overridden=flatten(overrides))


def salvage_settings(raw: Mapping[str, object], overrides: Mapping[str, object]) -> Settings | None:
    """The settings with each wrong one left at its default, so that the tables can be checked too.

    Returns None if a wrong setting has no default, or is one that says how to read the tables.
    """
    kept = with_overrides(raw, overrides)
    try:
        return Settings.model_validate(kept)
    except ValidationError as failure:
        for problem in failure.errors():
            *sections, name = problem["loc"]
            if "tables" in problem["loc"]:
                return None
            node: object = kept
            for section in sections:
                node = node.get(section) if isinstance(node, dict) else None
            if isinstance(node, dict):
                node.pop(name, None)
    try:
        return Settings.model_validate({"format": FORMAT, "name": "unnamed"} | kept)
    except ValidationError:
        return None


def validated(
    model: type[Model], raw: Mapping[str, object], file: str, overridden: Iterable[str] = ()
) -> Model:
    """`raw` as a `model`. Raises InputError with a plain message for each problem.

    A problem is blamed on `file`, unless its setting is among the dotted names in `overridden`.
    """
    try:
        return model.model_validate(raw)
    except ValidationError as failure:
        problems = failure.errors()
    notes = Notes()
    for problem in problems:
        key = ".".join(str(part) for part in problem["loc"] if part != "[key]")
        source = (
            "override" if any(f"{name}.".startswith(f"{key}.") for name in overridden) else file
        )
        if problem["type"] == "extra_forbidden":
            notes.error(f"unknown setting '{key}'", source, remedy=_suggest(key, model))
        elif problem["type"] == "missing":
            notes.error(f"the setting '{key}' is missing", source, remedy="Add it.")
        elif problem["type"] == "model_type":
            notes.error(f"'{key}' is a section, not a single setting", source)
        else:
            rule = problem["msg"].replace("Input should", "it should")
            notes.error(f"{key} is {problem['input']!r}, but {rule}", source)
    raise InputError("\n".join(map(str, notes)), notes)


def setting_names(model: type[BaseModel], prefix: str = "") -> list[str]:
    """The dotted name of every section and setting in `model`."""
    names = []
    for name, field in model.model_fields.items():
        names.append(prefix + name)
        if isinstance(field.annotation, type) and issubclass(field.annotation, BaseModel):
            names += setting_names(field.annotation, f"{prefix}{name}.")
        elif TableSource in get_args(field.annotation):
            for table in get_args(get_args(field.annotation)[0]):
                names += setting_names(TableSource, f"{name}.{table}.")
    return names


def _suggest(key: str, model: type[BaseModel]) -> str:
    """A remedy for an unknown setting. The same name in another section is the likeliest."""
    names = setting_names(model)
    if key.startswith("products.") and key.count(".") == 2:
        return nearest(key, setting_names(Product, key.rpartition(".")[0] + "."))
    misplaced = [name for name in names if name.split(".")[-1] == key.split(".")[-1]]
    return nearest(key, misplaced or names) if len(misplaced) != 1 else nearest(misplaced[0], names)
