"""Puts the table of products among the settings, and checks each product's figures."""

from collections.abc import Collection, Iterator, Mapping

import pandas as pd
from pydantic import ValidationError

from foredose.scenarios.notes import Notes, nearest
from foredose.scenarios.products import Product
from foredose.scenarios.reading.config import flatten
from foredose.scenarios.settings import Planning, Settings
from foredose.scenarios.table import Table

NEEDED_FOR_TWO = ("interval_days", "first_dose_efficacy")
ONLY_FOR_TWO = (
    *NEEDED_FOR_TWO,
    "first_dose_efficacy_against_death",
    "longest_interval_days",
    "first_dose_waning",
    "drop_out",
)


def with_products(settings: Settings, table: Table | None, notes: Notes) -> Settings:
    """The settings with the `table` of products filled in, wherever they say nothing themselves.

    The table's products come first, in its order. Doing this twice changes nothing more.
    """
    if table is None:
        return settings
    products = {}
    for name, (row, figures) in _listed(table).items():
        try:
            Product.model_validate(figures)
        except ValidationError as failure:
            for problem in failure.errors():
                column, rule = str(problem["loc"][0]), problem["msg"].replace("Input", "it")
                notes.error(f"it is {figures.pop(column):g}, but {rule}", table.file, row, column)
        stated = settings.products.get(name, Product()).model_dump(exclude_unset=True)
        products[name] = Product.model_validate(figures | stated)
    others = {name: one for name, one in settings.products.items() if name not in products}
    return settings.model_copy(update={"products": products | others})


def check_overrides(overrides: Mapping[str, object], known: Collection[str]) -> None:
    """Raise InputError if an override is for a product that is not among those `known`."""
    notes = Notes()
    for key in flatten(overrides):
        section, name, *_ = *key.split("."), ""
        if section == "products" and name not in known:
            remedy = nearest(name, known) if known else "The scenario has no products."
            notes.error(f"{key} is for the unknown product '{name}'", "override", remedy=remedy)
    notes.raise_errors()


def check_products(
    settings: Settings, tables: Mapping[str, Table], counts_deaths: bool, notes: Notes
) -> None:
    """Record an error for each figure that a product lacks, and each setting that could not act.

    `counts_deaths` is whether any infection can be fatal.
    """
    if not settings.products:
        for setting in "second_doses", "margin_periods":
            if getattr(settings.planning, setting) != getattr(Planning(), setting):
                cause = f"planning.{setting} is set, but the scenario has no products"
                notes.error(cause, remedy="Add products.csv, or remove the setting.")
        return
    table = tables.get("products")
    listed = {} if table is None else _listed(table)
    for name, product in settings.products.items():
        row, figures = listed.get(name, (None, {}))
        for column, cause, remedy in _faults(name, product, counts_deaths):
            value = getattr(product, column, None)
            if table and row and value == figures.get(column):
                notes.error(cause, table.file, row, column, remedy)
            else:
                notes.error(f"products.{name}.{column}: {cause}", remedy=remedy)
        if table and not row and name not in set(tables["supply"].rows["product"]):
            cause = f"[products.{name}] is for a product that is neither listed nor supplied"
            notes.error(cause, "scenario.toml", remedy=nearest(name, listed))
    for setting in "risk", "path_groups":
        if getattr(settings.planning, setting):
            cause = (
                f"planning.{setting} is set, but with products planners use the central forecast"
            )
            notes.error(cause, remedy="Remove the setting.")


def _listed(table: Table) -> dict[str, tuple[int, dict[str, float]]]:
    """By product, its row's number and the figures in the cells that are not blank."""
    listed = {}
    for row, cells in zip(table.rows.index, table.rows.to_dict("records"), strict=True):
        name = cells.pop("product")
        filled = {column: float(cell) for column, cell in cells.items() if pd.notna(cell)}
        figures = {column: int(x) if x.is_integer() else x for column, x in filled.items()}
        listed[name] = int(row), figures
    return listed


def _faults(name: str, product: Product, counts_deaths: bool) -> Iterator[tuple[str, str, str]]:
    """The column, cause and remedy of each thing that is wrong with a product."""
    if "." in name:
        yield "product", f"'{name}' has a dot, which parts the names of settings", "Rename it."
    if product.doses_per_course == 2:
        for column in NEEDED_FOR_TWO:
            if getattr(product, column) is None:
                yield column, f"'{name}' takes two doses, so it needs {column}", "Give it."
    else:
        for column in ONLY_FOR_TWO:
            if getattr(product, column):
                cause = f"'{name}' takes one dose, so {column} cannot act"
                yield column, cause, "Remove it, or set doses_per_course to 2."
    interval, longest = product.interval_days, product.longest_interval_days
    if interval and longest and longest < interval:
        cause = f"the longest interval of '{name}', {longest:g} days, is under its {interval:g}"
        yield "longest_interval_days", cause, "Make it at least interval_days."
    for column in "efficacy_against_death", "first_dose_efficacy_against_death":
        if getattr(product, column) and not counts_deaths:
            cause = f"'{name}' has {column}, but no deaths are counted"
            yield column, cause, "Remove it, or give deaths or a fatality ratio."
