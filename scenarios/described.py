"""Every setting as plain data, for forms and workbooks. The words come from `settings.py`."""

import datetime
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from pydantic.fields import FieldInfo

from foredose.scenarios.products import Product
from foredose.scenarios.section import Section
from foredose.scenarios.settings import Settings

Kind = Literal["number", "whole", "date", "text", "yes/no", "choice", "list"]
Bound = float | datetime.date | None

KINDS: dict[object, Kind] = {
    float: "number",
    int: "whole",
    datetime.date: "date",
    str: "text",
    bool: "yes/no",
    Literal: "choice",
    tuple: "list",
}
LEFT_OUT = ("format", "tables", "products")


@dataclass(frozen=True)
class Setting:
    """One setting, as a user meets it."""

    name: str  # dotted, as `--set` takes it
    section: str  # such as "logistics" or "products.Alder"; "" for those at the top
    label: str  # a few words, for a form
    help: str  # a sentence or two
    unit: str  # "" if it has none
    kind: Kind
    choices: tuple[str | int, ...]  # empty unless it is a choice
    # None if unbounded. A few settings must stay short of a bound, which loading checks.
    least: Bound
    most: Bound
    default: object  # None if it has none
    optional: bool  # whether it may be None, as with `--set budget=none`

    @property
    def required(self) -> bool:
        """Whether every scenario must give it."""
        return self.default is None and not self.optional


def described(products: Iterable[str] = ()) -> list[Setting]:
    """Every setting but `format` and `tables.*`, by section, and then those of the `products`."""
    found = sorted(_settings_of(Settings), key=lambda one: (bool(one.section), not one.required))
    for product in products:
        found += _settings_of(Product, f"products.{product}.", f"products.{product}")
    return found


def _settings_of(model: type[Section], prefix: str = "", section: str = "") -> Iterator[Setting]:
    for name, field in model.model_fields.items():
        if isinstance(field.default, Section):
            yield from _settings_of(type(field.default), f"{prefix}{name}.", section or name)
        elif prefix + name not in LEFT_OUT:
            yield _setting(prefix + name, section, field)


def _setting(name: str, section: str, field: FieldInfo) -> Setting:
    form: Any = field.annotation
    rules = list(field.metadata)
    if optional := get_origin(form) in (Union, UnionType):
        (form,) = set(get_args(form)) - {NoneType}
    if get_origin(form) is Annotated:
        form, inner = get_args(form)
        rules += inner.metadata
    kind, extra = KINDS[get_origin(form) or form], field.json_schema_extra
    return Setting(
        name=name,
        section=section,
        label=field.title or "",
        help=field.description or "",
        unit=str(extra["unit"]) if isinstance(extra, dict) else "",
        kind=kind,
        choices=get_args(form) if kind == "choice" else (),
        least=_bound(rules, "ge", "gt"),
        most=_bound(rules, "le", "lt"),
        default=None if field.is_required() else field.default,
        optional=optional,
    )


def _bound(rules: list[Any], *names: str) -> Bound:
    return next((getattr(x, name) for x in rules for name in names if hasattr(x, name)), None)
