"""Who gained and who lost against pro-rata, region by region."""

import numpy as np
import pandas as pd

from foredose.charts import views
from foredose.experiments.compare import focus
from foredose.pages import panels, words
from foredose.pages.html import Part, Row, Section, folded
from foredose.pages.looks import looks
from foredose.pages.maps import Atlas
from foredose.pages.panels import Panel
from foredose.results.run import RunTables

TITLE = "Who gained and who lost"
UNCHANGED = 5e-4  # a smaller change in a region would be written as 0.0%
MOST_ROWS = 6  # of a table that is shown without a click


def winners_and_losers(run: RunTables) -> Section | None:
    """The protagonist against pro-rata in each region; None if there is nothing to compare."""
    policy, fair = focus.protagonist(run), _under_pro_rata(run)
    if policy is None or policy == "pro-rata" or fair is None or len(fair) < 2:
        return None
    own = _by_region(run, policy)
    changes = own / fair.where(fair > 0) - 1
    differs, noun = ((own - fair).abs() > UNCHANGED * fair).any(), words.noun(run.objective)
    if not differs[run.objective]:
        doses = f" in {noun}, though some get more doses or fewer" * bool(differs["doses"])
        same = f"Every region fares the same under {policy} as under pro-rata{doses}."
        return Section(TITLE, [same])

    gaps, names = (own - fair)[run.objective], views.region_names(run)
    better, worse = (sign * changes[run.objective] > UNCHANGED for sign in (-1, 1))
    sentence = (
        f"Under {policy}, {better.sum() or 'none'} of the {len(fair):,} regions had fewer "
        f"{noun} than under pro-rata, and {worse.sum() or 'none'} had more."
    )
    extremes = {}
    for verb, among, side in ("gained", better, "fewer"), ("lost", worse, "more"):
        if among.any():
            extremes[verb] = region = gaps[among].abs().idxmax()
            sentence += (
                f" {names[region]} {verb} most, with {words.rounded(abs(gaps[region]))} {side} "
                f"({words.percent(changes.loc[region, run.objective], signed=True)})."
            )
    parts: list[Part] = [sentence, *_maps(run, policy, changes), _table(names, own, changes)]
    if extremes:
        timing = [_timing(run, policy, at, f"{names[at]} {v} most") for v, at in extremes.items()]
        parts += [
            f"A dose must come before the wave. The grey shapes are the infections under {policy}, "
            "each drawn to its own peak.",
            Row(timing),
        ]
    return Section(TITLE, parts)


def _by_region(run: RunTables, policy: str) -> pd.DataFrame:
    rows = run.periods[run.periods["policy"] == policy]
    return rows.groupby("region", sort=False)[["doses", run.objective]].sum()


def _under_pro_rata(run: RunTables) -> pd.DataFrame | None:
    """Like `_by_region`. A run of the first release has it only if pro-rata was asked for."""
    if "pro-rata" in set(run.summary["policy"]):
        return _by_region(run, "pro-rata")
    if totals := run.info.get("pro_rata"):
        return pd.DataFrame(totals, run.periods["region"].unique())
    return None


def _maps(run: RunTables, policy: str, changes: pd.DataFrame) -> list[Part]:
    """Maps of the changes in doses and in the objective, if any region has coordinates."""
    located = run.info.get("coordinates")
    if not located:
        return []
    regions = list(changes.index)
    atlas = Atlas.of(
        regions,
        list(views.region_names(run)[regions]),
        np.array([located.get(region, [np.nan] * 2) for region in regions]),
        views.populations(run)[regions].to_numpy(),
    )
    maps = [
        atlas.map(
            f"{words.heading(column)}: {policy} against pro-rata",
            changes[column].to_numpy(),
            more_is_better=column == "doses",
        )
        for column in changes
    ]
    moved = ", and all are moved a little to make room" * (not atlas.crowded)
    key = (
        f"Blue is more doses or fewer {words.noun(run.objective)} than under pro-rata, and orange "
        "the reverse. A region can end with more doses and still lose, if they come late. Larger "
        f"bubbles have more people{moved}."
    )
    return [Row(maps), key]


def _table(names: pd.Series, own: pd.DataFrame, changes: pd.DataFrame) -> pd.DataFrame:
    columns = {"Region": names[own.index]}
    for name in own:
        columns[words.heading(name)] = own[name].map(words.count)
        columns[f"{words.heading(name)} vs pro-rata"] = changes[name].map(
            lambda share: words.percent(share, signed=True)
        )
    table = pd.DataFrame(columns).loc[changes.iloc[:, -1].sort_values(kind="stable").index]
    return folded(table, "The figures for every region") if len(table) > MOST_ROWS else table


def _timing(run: RunTables, policy: str, region: str, title: str) -> Panel:
    """One region's coverage over time, in front of its wave."""
    rows = run.periods[run.periods["region"] == region].pivot(index="period", columns="policy")
    coverage = rows["doses"][focus.leading(run)].cumsum() / views.populations(run)[region]
    look = looks(run.summary["policy"])
    chart, axes = panels.lines(
        coverage, look, views.dates(run), shares=True, campaign=run.campaign_periods
    )
    wave = rows["infections"][policy]
    height = 0.97 * axes.get_ylim()[1] * wave / max(wave.max(), 1e-9)
    axes.fill_between(wave.index, height, color="#000000", alpha=0.09, linewidth=0)
    return Panel(f"{title}: its share dosed so far", chart)
