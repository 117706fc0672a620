"""Settings that would probably mend a problem, for a remedy to name and for `check` to try."""

import json
import re
from collections.abc import Mapping
from dataclasses import dataclass


@dataclass(frozen=True)
class Fix:
    """Settings to add to one `[tables.*]` section. `str` gives them as words for a remedy."""

    table: str  # the table's name, such as "cases"
    settings: Mapping[str, object]  # as in that section

    def __str__(self) -> str:
        return " and ".join(self.toml.splitlines())

    @property
    def toml(self) -> str:
        """The settings as lines of TOML with dotted names, which `--set` also takes."""
        return "\n".join(map(" = ".join, assignments({"tables": {self.table: self.settings}})))


def merged(settings: Mapping[str, object], more: Mapping[str, object]) -> dict[str, object]:
    """Nested `settings` with `more` put in, section by section. Lists are joined."""
    both = dict(settings)
    for name, new in more.items():
        old = both.get(name)
        if isinstance(old, Mapping) and isinstance(new, Mapping):
            both[name] = merged(old, new)
        elif isinstance(old, list | tuple) and isinstance(new, list | tuple):
            both[name] = [*old, *(item for item in new if item not in old)]
        else:
            both[name] = new
    return both


def inline(value: object) -> str:
    """A value as TOML on one line. tomli_w would spread lists and tables over many."""
    if isinstance(value, Mapping):
        pairs = ", ".join(f"{_key(name)} = {inline(inner)}" for name, inner in value.items())
        return f"{{ {pairs} }}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(inline, value))}]"
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    if isinstance(value, str | int | float):
        return json.dumps(value, ensure_ascii=False)
    return str(value)  # a date


def _key(name: str) -> str:
    return name if re.fullmatch(r"[A-Za-z0-9_-]+", name) else inline(name)


def assignments(settings: Mapping[str, object], prefix: str = "") -> list[tuple[str, str]]:
    """The dotted name and the value of each of the nested `settings`, both as TOML."""
    lines = []
    for name, value in settings.items():
        if isinstance(value, Mapping):
            lines += assignments(value, f"{prefix}{_key(name)}.")
        else:
            lines.append((prefix + _key(name), inline(value)))
    return lines
