"""The books as tables: the balance at this review, and the orders to carry on to the next."""

import numpy as np
import pandas as pd

from foredose.experiments.plan.info import BalanceTotals
from foredose.pages.words import count
from foredose.scenarios.counting.series import day_text
from foredose.scenarios.present import Present
from foredose.sim.review.balance import Balance
from foredose.sim.review.placing import PlacedOrders

PARTS = ("on_the_way", "in_stock", "given", "wasted", "unaccounted")  # of the doses ordered


def balance_table(balance: Balance, regions: tuple[str, ...]) -> pd.DataFrame:
    """What became of each region's orders. A last row with no name is for no known region."""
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


def ordered(present: Present, order: PlacedOrders, unlisted: float) -> pd.DataFrame:
    """The table `ordered` for the next review: every earlier row as it was, then this order's.

    A first row holds the `unlisted` doses, which were taken to have been shipped.
    """
    scenario, parts = present.scenario, []
    settings = scenario.settings
    if unlisted >= 1:
        day = settings.start.toordinal() - present.days_late - 1
        parts.append(
            pd.DataFrame([{"date": day_text(day), "region": "", "doses": round(unlisted)}])
        )
    if past := scenario.tables.get("ordered"):
        notes = past.spare.drop(columns=past.headings.values(), errors="ignore")
        rows = past.rows.assign(date=past.rows["date"].map(day_text))
        parts.append(pd.concat([rows, notes], axis=1))
    today = {
        "date": day_text(present.day),
        "region": scenario.regions,
        "doses": order.ordered.round(),
    }
    if settings.centers.capacity:
        today["center"] = order.opened.astype(int)
    if settings.logistics.pack_size:
        today |= {"planned": order.planned.round(4), "carried": order.carried.round(4) + 0.0}
    rows = pd.concat([*parts, pd.DataFrame(today)], ignore_index=True).fillna({"region": ""})
    whole = [x for x in ("doses", "center") if x in rows and not np.any(rows[x].dropna() % 1)]
    return rows[list(dict.fromkeys([*today, *rows]))].astype(dict.fromkeys(whole, "Int64"))
