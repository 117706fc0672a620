"""The form of all settings, made from their one description, and what a filled-in one changes."""

import copy
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from foredose.scenarios.described import Setting, described
from foredose.scenarios.reading.config import make_settings, parse_value
from foredose.scenarios.reading.fixes import inline
from foredose.web.workspace import SETTINGS


class Field(NamedTuple):
    """One setting, as the form shows it."""

    setting: Setting
    value: str  # what scenario.toml says; empty if it says nothing
    default: str  # what holds while the field is empty


def fields(raw: Mapping[str, Any], products: Sequence[str]) -> list[Field]:
    """A field for every setting, filled in from the content of a scenario.toml."""
    found = []
    for setting in described(products=products):
        value: object = raw
        for part in _path(setting):
            value = value.get(part) if isinstance(value, Mapping) else None
        found.append(Field(setting, _text(value), _text(setting.default)))
    return found


def filled_in(
    raw: Mapping[str, Any], products: Sequence[str], form: Mapping[str, str]
) -> dict[str, Any]:
    """`raw` with the fields that `form` changes. Raises InputError if a value is not allowed."""
    changed = copy.deepcopy(dict(raw))
    for setting, before, _ in fields(raw, products):
        typed = form.get(setting.name, before).strip()
        if typed == before.strip():
            continue
        *sections, name = _path(setting)
        node = changed
        for section in sections:
            if not isinstance(node.get(section), dict):
                node[section] = {}
            node = node[section]
        value = typed if setting.kind == "text" else parse_value(typed)
        if typed and value is not None:
            node[name] = value
        else:
            node.pop(name, None)
    make_settings(changed, {}, SETTINGS)
    return changed


def _path(setting: Setting) -> list[str]:
    """The sections that lead to a setting, and its own name. A product's name may hold dots."""
    if setting.name.startswith("products."):
        return ["products", *setting.name.removeprefix("products.").rsplit(".", 1)]
    return setting.name.split(".")


def _text(value: object) -> str:
    if isinstance(value, str):
        return value.replace("\r", "").replace("\n", " ")
    return "" if value is None else inline(value)
