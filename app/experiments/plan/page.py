"""The page of a plan, for whoever must approve it."""

import datetime

import numpy as np
import pandas as pd

from foredose.experiments.plan import product_words
from foredose.experiments.plan.books import in_words
from foredose.experiments.plan.info import PlanInfo
from foredose.experiments.plan.options import how_to_choose, written_out
from foredose.experiments.shared.study import Study
from foredose.pages import background, panels
from foredose.pages.html import Part, Row, Section, folded, render_page
from foredose.pages.maps import Atlas
from foredose.pages.style import mark_campaign_end, period_axis
from foredose.pages.words import BLANK, count, heading, noun, percent
from foredose.scenarios.scenario import Scenario

MOST_OPEN_ROWS = 12  # a longer table is folded away
LATER_SHOWN = 4  # periods
BLUE = "#0072B2"


def page(scenario: Scenario, plan: Study[PlanInfo]) -> str:
    """The whole page, as HTML."""
    info, tables = plan.info, plan.tables
    *_, repairs = background.assumptions(info)
    sections = [
        Section("The order", _order(scenario, plan)),
        Section("Second doses falling due", _listed(tables.get("due"), product_words.DUE)),
        Section("Lots about to expire", _listed(tables.get("expiring"), "Use these first.")),
        Section("Other orders that you could place", _options(tables["options"], info)),
        Section("Why it differs from pro-rata", _reasons(scenario, tables["reasons"])),
        Section("Where the doses are", _balance(tables["balance"], info)),
        Section("The forecast", _forecast(tables["course"], info)),
        Section("Later periods, tentatively", _later(tables["later"], info)),
        Section("The record on your own past", _record(tables["record"], info)),
        Section("What was assumed", _assumed(info), repairs.warnings),
    ]
    subtitle = (
        f"{'Synthetic data. ' * info['settings']['synthetic']}{info['scenario']}. Policy: "
        f"{info['policy']}. Cases to {info['cases_until']}. Pro-rata means by population."
    )
    shown = [section for section in sections if section.parts]
    return render_page(f"Doses to order on {info['as_of']}", subtitle, plan.findings, shown)


def overview(orders: pd.DataFrame, opened: list[str]) -> pd.DataFrame:
    """The order with its numbers written out, and the regions that open a center marked."""
    rows = {
        "Region": orders["region"],
        "Doses": orders["doses"].map(count),
        "Pro-rata": orders["pro_rata_doses"].map(count),
        "Change": [percent(change, 0, signed=True) for change in _changes(orders)],
    }
    if "second_doses" in orders and orders["second_doses"].any():
        rows |= {heading(name): orders[name].map(count) for name in ("first_doses", "second_doses")}
    if opened:
        rows["Center"] = ["open" * (region in opened) for region in orders["region"]]
    return pd.DataFrame(rows)


def by_group(groups: pd.DataFrame) -> pd.DataFrame:
    """Who is to get this order's doses, and any that were ordered earlier, written out."""
    doses = groups.drop(columns="region").groupby("group", sort=False).sum()
    table = {"Group": doses.index, "This order": list(map(count, doses["doses"]))}
    if doses["earlier_doses"].any():
        table["In stock or on the way"] = list(map(count, doses["earlier_doses"]))
    return pd.DataFrame(table)


def _changes(orders: pd.DataFrame) -> pd.Series:
    """Each order as a change from pro-rata's; NaN where that has none."""
    return orders["doses"] / orders["pro_rata_doses"].where(orders["pro_rata_doses"] > 0) - 1


def _full_names(scenario: Scenario) -> pd.Series:
    """By region, its `name` if the table of regions gives one."""
    rows = scenario.tables["regions"].rows.set_index("region", drop=False)
    return rows.get("name", rows["region"]).fillna(rows["region"])


def _order(scenario: Scenario, plan: Study[PlanInfo]) -> list[Part]:
    network, orders, parts = scenario.network, plan.tables["orders"], list[Part]()
    if np.isfinite(network.coordinates).all(axis=1).any() and orders["doses"].any():
        names = list(_full_names(scenario))
        atlas = Atlas.of(network.regions, names, network.coordinates, network.population)
        title = "Doses against pro-rata: blue is more, orange is less"
        parts.append(Row([atlas.map(title, _changes(orders).to_numpy(), more_is_better=True)]))
    table = plan.overview.copy()
    if parts and len(table) > MOST_OPEN_ROWS:
        table = folded(table, f"The order of each of the {len(table):,} regions")
    parts.append(table)
    if by_product := len(plan.tables.get("products", ())) > 0:
        parts += _listed(plan.tables["products"].drop(columns="pack_size"), "By product:")
    if "groups" in plan.tables:
        whom = "the first doses" if by_product else "them"
        parts += [f"Who is to get {whom}:", by_group(plan.tables["groups"])]
    split = " by sub-region and site" * (len(network.sites) > len(network.regions))
    return [*parts, f"orders.xlsx has the order{split}{', and the lots to pick' * by_product}."]


def _listed(rows: pd.DataFrame | None, text: str) -> list[Part]:
    """A table by product under its `text`, folded away if it is long; nothing if it is empty."""
    if rows is None or rows.empty:
        return []
    table = product_words.written_out(rows)
    if len(table) <= MOST_OPEN_ROWS:
        return [text, table]
    return [text, product_words.in_all(rows), folded(table, f"All {len(table):,} rows")]


def _options(options: pd.DataFrame, info: PlanInfo) -> list[Part]:
    text = (
        "Each is set against pro-rata, and its gain is that of following it at every review. A "
        "floor of 0.8 gives every region at least 80% of its pro-rata doses. The doses moved are "
        "those of this order that go elsewhere than under pro-rata. The worst-served region gets "
        "the least share of its pro-rata doses in this order, and that share is shown."
    )
    if "late_second_doses" in options:
        text += (
            f" Pro-rata follows the rule '{info['settings']['planning']['second_doses']}' for "
            "second doses. With 'hold', each first dose has its second set aside; with 'release', "
            "second doses are given when due; with 'stretch', as late as is allowed. Late counts "
            "the second doses that become overdue on the announced supply. The doses moved and the "
            "worst served are judged by first doses, against pro-rata's shares."
        )
    return [text, written_out(options, info["objective"]), how_to_choose(options)]


def _reasons(scenario: Scenario, reasons: pd.DataFrame) -> list[Part]:
    names = _full_names(scenario)
    lines = [
        f"{names[region]} gets {count(abs(change))} {'more' if change > 0 else 'fewer'}. {reason}"
        for region, change, reason in reasons.itertuples(index=False)
    ]
    return [lines] if lines else []


def _balance(rows: pd.DataFrame, info: PlanInfo) -> list[Part]:
    text = f"Before this order, {in_words(info['balance'])}."
    if not rows["ordered"].any():
        return [text]
    table = product_words.written_out(rows.replace({"region": {"": "No known region"}}))
    return [text, table if len(table) <= MOST_OPEN_ROWS else folded(table, "By region")]


def _forecast(course: pd.DataFrame, info: PlanInfo) -> list[Part]:
    now = int(course["low"].isna().sum())
    chart, axes = panels.blank()
    ahead = course.iloc[now - 1 :]
    low, high = (ahead[end].fillna(ahead["infections"]) for end in ("low", "high"))
    axes.plot(course["infections"][:now], color="#1c1c1c")
    axes.plot(ahead["infections"], color=BLUE, linestyle="--")
    axes.fill_between(ahead.index, low, high, color=BLUE, alpha=0.15, linewidth=0)
    peak = course["infections"].max()  # the line is shown in full, but not a band that dwarfs it
    axes.set_ylim(0, 1.05 * max(peak, min(high.max(), 3 * peak)))
    axes.margins(x=0)
    panels.value_axis(axes)
    period_axis(axes, list(course["date"]))
    mark_campaign_end(axes, int((course["date"] <= info["campaign_until"]).sum()))
    band = ", and the band holds 9 of 10 futures" * (info["futures"] > 1)
    title = f"Infections in each period. The dashed line is the forecast under this plan{band}"
    caution = (
        f"The expected gain is that of the middle future of the forecaster, {info['forecaster']}. "
        "Its interval is wider than the futures' own, by as much as ten real epidemics called for "
        "with our forecasters. The record on your own past is the sterner test. forecast.csv has "
        "each region's forecast."
    )
    return [Row([panels.Panel(title, chart)]), caution]


def _later(later: pd.DataFrame, info: PlanInfo) -> list[Part]:
    if not later["doses"].any():
        return []
    dates, regions = later["date"].unique()[:LATER_SHOWN], later["region"].unique()
    doses = later.pivot(index="region", columns="date", values="doses").loc[regions, dates]
    doses = pd.concat([doses.sum().to_frame("All regions").T, doses]).map(count)
    days = map(datetime.date.fromisoformat, dates)
    table = doses.set_axis([f"{day.day} {day:%b}" for day in days], axis=1)
    table = table.rename_axis("Region").reset_index()
    text = (
        f"These are what {info['policy']} would order if the forecast and the announced supply "
        "came true, so the next review will change them. later.csv has all of them."
    )
    if len(table) <= MOST_OPEN_ROWS:
        return [text, table]
    return [text, table[:1], folded(table[1:], "By region")]


def _record(rows: pd.DataFrame, info: PlanInfo) -> list[Part]:
    if rows.empty:
        return []
    what = noun(info["objective"]).capitalize()
    table = pd.DataFrame(
        {
            "From": rows["start"],
            "To": rows["end"],
            f"{what} against pro-rata": [percent(-gain, signed=True) for gain in rows["gain"]],
        }
    )
    if rows["error"].any():
        table["Failure"] = rows["error"].replace("", BLANK)
    text = (
        f"The whole campaign was replayed at earlier dates, under {info['policy']} and under "
        "pro-rata, each knowing only the cases reported by then. Below zero, the policy won."
    )
    return [text, table]


def _assumed(info: PlanInfo) -> list[Part]:
    """What the input left open, and folded away, what every report says of its model and input."""
    model, repairs = background.assumptions(info)
    parts: list[Part] = [info["assumptions"]] if info["assumptions"] else []
    for section, title in (model, "The model and the data"), (repairs, repairs.title):
        for part in section.parts:
            is_list = isinstance(part, list)
            parts.append(folded(pd.DataFrame({"Note": part}), title) if is_list else part)
    return parts
