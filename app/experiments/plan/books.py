"""The books as tables: the balance at this review, and the orders to carry on to the next."""

import numpy as np
import pandas as pd

from foredose.experiments.plan.continuation import Continuation
from foredose.experiments.plan.info import BalanceTotals
from foredose.experiments.plan.tables import by_names
from foredose.pages.words import count
from foredose.scenarios.counting.series import day_text
from foredose.scenarios.present import Present
from foredose.scenarios.scenario import Scenario
from foredose.sim.review.balance import Balance

PARTS = ("on_the_way", "in_stock", "given", "wasted", "unaccounted")  # of the doses ordered


def balance_table(balances: list[Balance], scenario: Scenario) -> pd.DataFrame:
    """What became of each region's orders of any product. A blank is for no known region."""
    tables = [_by_region(balance, scenario.regions) for balance in balances]
    for table, product in zip(tables, scenario.settings.products, strict=False):
        table.insert(1, "product", product)
    return pd.concat(tables).sort_index(kind="stable").reset_index(drop=True)


def _by_region(balance: Balance, regions: tuple[str, ...]) -> pd.DataFrame:
    doses = pd.DataFrame({name: getattr(balance, name) for name in ("ordered", *PARTS)})
    doses = doses.round().astype(int)
    doses.insert(0, "region", [*regions, ""])
    return doses if doses.iloc[-1, 1:].any() else doses[:-1]


def balance_totals(balance: Balance) -> BalanceTotals:
    """The balance of all regions together."""
    on_the_way, in_stock, given, wasted, gap = (float(getattr(balance, x).sum()) for x in PARTS)
    return BalanceTotals(
        released=float(balance.released),
        at_suppliers=float(balance.at_suppliers),
        on_the_way=on_the_way,
        in_stock=in_stock,
        given=given,
        wasted=wasted,
        unaccounted=gap,
    )


def in_words(totals: BalanceTotals) -> str:
    """The balance as an equation."""
    gap = round(totals["unaccounted"])
    return (
        f"{count(totals['released'])} doses released = {count(totals['at_suppliers'])} at the "
        f"suppliers + {count(totals['on_the_way'])} on the way + {count(totals['in_stock'])} in "
        f"stock + {count(totals['given'])} given + {count(totals['wasted'])} wasted"
        + f" + {gap:,} unaccounted for" * (gap > 0)
        + f" - {-gap:,} from no known order" * (gap < 0)
    )


def ordered(present: Present, own: Continuation, unlisted: list[float]) -> pd.DataFrame:
    """The table `ordered` for the next review: every earlier row as it was, then this order's.

    A first row for each product holds its `unlisted` doses, which were taken to have been shipped.
    """
    scenario, settings, parts = present.scenario, present.scenario.settings, []
    day = day_text(settings.start.toordinal() - present.days_late - 1)
    shipped = pd.DataFrame({"date": day, "region": "", "doses": np.round(unlisted)})
    if settings.products:
        shipped["product"] = list(settings.products)
    if max(unlisted) >= 1:
        parts.append(shipped[np.array(unlisted) >= 1])
    if past := scenario.tables.get("ordered"):
        notes = past.spare.drop(columns=past.headings.values(), errors="ignore")
        rows = past.rows.assign(date=past.rows["date"].map(day_text))
        parts.append(pd.concat([rows, notes], axis=1))
    today = _todays_rows(present, own)
    rows = pd.concat([*parts, today], ignore_index=True).fillna({"region": ""})
    counts = rows.filter(["doses", "second_doses", "center"]).select_dtypes("number")
    whole = [name for name in counts if not np.any(counts[name].dropna() % 1)]
    return rows[list(dict.fromkeys([*today, *rows]))].astype(dict.fromkeys(whole, "Int64"))


def _todays_rows(present: Present, own: Continuation) -> pd.DataFrame:
    """This order as rows of `ordered`: one for each region and any product."""
    settings, order = present.scenario.settings, own.order
    first, second = own.shipped.by_region.round()
    products = {"product": list(settings.products)} if settings.products else {}
    rows = by_names(date=[day_text(present.day)], region=present.scenario.regions, **products)
    rows["doses"] = (first + second).ravel()
    planned, carried = order.planned, order.carried
    if (stock := own.observation.products) and order.carried_by_product is not None:
        rows["second_doses"], carried = second.ravel(), order.carried_by_product
        planned = np.maximum(first + carried - stock.carried, 0)
    if settings.centers.capacity:
        rows["center"] = np.repeat(order.opened.astype(int), first.shape[1])
    if settings.logistics.pack_size or any(x.pack_size for x in settings.products.values()):
        rows = rows.assign(planned=planned.ravel().round(4), carried=carried.ravel().round(4) + 0.0)
    return rows
