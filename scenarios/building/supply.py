"""Builds each supplier's doses and prices by period from the table of supply."""

import numpy as np
import pandas as pd

from foredose.scenarios.arrays import Array, ratio, totals
from foredose.scenarios.counting.series import Counts, period_of
from foredose.scenarios.counting.tally import net_doses
from foredose.scenarios.notes import WARNING_SHARE, Note, Notes, amount
from foredose.scenarios.settings import Settings
from foredose.scenarios.table import Table


def build_supply(
    table: Table, settings: Settings, notes: Notes
) -> tuple[tuple[str, ...], Array, Array]:
    """The suppliers' names, then their first doses and their prices by period and supplier.

    The follow-up has no supply. A period's price is the mean over its priced doses. With none, it
    is the supplier's last price, or else its next, or else `costs.dose`. A first dose bears the
    price of its whole course. With products the table has no courses, so every dose counts.
    """
    rows = table.rows.assign(period=period_of(table.rows["date"].to_numpy(), settings))
    suppliers = tuple(sorted(set(rows["supplier"])))
    early, rows = rows[rows["period"] < 0], rows[rows["period"].between(0, settings.periods - 1)]
    doses, cost, course = (
        rows.reindex(columns=["doses", "cost", "doses_per_course"]).to_numpy(float).T
    )
    course = np.nan_to_num(course, nan=1)
    first_doses, supplier = doses / course, pd.Index(suppliers).get_indexer(rows["supplier"])
    _note_changes(table.file, early, rows, first_doses.sum(), notes)

    def by_period(values: Array) -> Array:
        """The sums of a value for each row, by period and supplier."""
        cell = rows["period"].to_numpy() * len(suppliers) + supplier
        periods = settings.total_periods
        return totals(values, cell, periods * len(suppliers)).reshape(periods, -1)

    supply = by_period(first_doses)
    if (supply < 0).any():
        supply = net_doses(Counts(0, supply, np.zeros(len(suppliers)))).values
    if (lost := supply.sum() - first_doses.sum()) > 0.5:
        cause = f"{amount(lost, 'dose')} taken back had no later delivery to come off; kept them"
        large = bool(lost > WARNING_SHARE * supply.sum())
        notes.append(Note("repair", cause, table.file, None, "doses", moved=lost, warning=large))
    if supply.sum() == 0:
        notes.remark("no doses are supplied during the scenario", table.file)

    priced = np.where(np.isnan(cost), 0, first_doses.clip(min=0))
    mean = ratio(by_period(priced * course * np.nan_to_num(cost)), by_period(priced))
    prices = pd.DataFrame(np.where(by_period(priced) > 0, mean, np.nan)).ffill().bfill().to_numpy()
    usual_course = ratio(by_period(course).sum(axis=0), by_period(np.ones(len(rows))).sum(axis=0))
    unpriced = settings.costs.dose * np.maximum(usual_course, 1)
    return suppliers, supply, np.where(np.isnan(prices), unpriced, prices)


def _note_changes(
    file: str, early: pd.DataFrame, rows: pd.DataFrame, first_doses: float, notes: Notes
) -> None:
    """Say how the doses of the campaign's `rows`, and of the `early` ones, were changed."""
    total = rows["doses"].sum()
    if (left_out := float(early["doses"].sum())) > 0:
        cause = f"left out {amount(left_out, 'dose')} dated before the start"
        large = bool(left_out > WARNING_SHARE * (total + left_out))
        remedy = "To use them, date them later."
        row = int(early.index[0])
        notes.append(Note("repair", cause, file, row, "date", remedy, left_out, large))
    if len(negative := rows[rows["doses"] < 0]):
        moved = float(-negative["doses"].sum())
        cause = (
            f"subtracted {amount(moved, 'dose')} in {amount(len(negative), 'negative row')} from "
            "the same supplier's other deliveries in that period, or else in those that follow"
        )
        notes.append(Note("repair", cause, file, int(negative.index[0]), "doses", moved=moved))
    if abs(total - first_doses) > 0.5:
        notes.remark(f"{total:,.0f} doses delivered make {first_doses:,.0f} first doses", file)
