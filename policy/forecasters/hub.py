"""Forecasts in the Hubverse long format: reading a user's, and writing ours."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from foredose.policy.forecasters.forecast import PATHS, Forecast
from foredose.policy.forecasters.naive import Naive
from foredose.policy.forecasters.scores import HUB_LEVELS
from foredose.scenarios.arrays import Array
from foredose.scenarios.counting.series import period_of
from foredose.scenarios.notes import Note, Notes
from foredose.scenarios.reading.links import match_names, without_duplicates
from foredose.scenarios.reading.schema import DATE, NAME, Column, Schema
from foredose.scenarios.reading.tables import read_table
from foredose.scenarios.scenario import Scenario
from foredose.scenarios.table_source import TableSource
from foredose.sim.calibration import invert
from foredose.sim.chance import stream
from foredose.sim.epidemic import Epidemic
from foredose.sim.observation import History

KEY = ("reference_date", "location", "target", "target_end_date", "output_type")
SCHEMA = Schema(
    {
        **dict.fromkeys(["reference_date", "target_end_date"], DATE),
        **dict.fromkeys(["location", "target", "output_type"], NAME),
        "output_type_id": Column("text"),
        "value": Column("number", may_be_blank=False),
    },
    key=KEY,
)
PREFERRED = ("sample", "quantile", "median", "mean")  # the output types that are read, best first


@dataclass(frozen=True, eq=False)
class HubFile:
    """A forecaster that looks its forecasts up in a user's file."""

    name: str  # the file's name without its suffix
    digest: str  # the SHA-256 of the file
    rows: pd.DataFrame  # SCHEMA's columns, `beta` (False for cases) and a quantile's `level`

    @classmethod
    def read(cls, path: Path, scenario: Scenario) -> "HubFile":
        """Read and check a file, keeping its forecasts of beta or new cases in known regions."""
        notes = Notes()
        table = read_table(path, "forecasts", SCHEMA, TableSource(ignore_unknown=True), notes)
        notes.raise_errors()
        assert table is not None
        # Our own exports put an apostrophe before a name that a spreadsheet would run as a formula.
        table.rows["location"] = table.rows["location"].str.replace(
            r"^'(?=['=+@-])", "", regex=True
        )
        table = match_names(table, "location", scenario.regions, notes)
        rows = without_duplicates(table, (*KEY, "output_type_id"), notes).rows
        target = rows["target"].str.lower()
        rows = rows.assign(
            output_type=rows["output_type"].str.lower(), beta=target.str.contains("beta")
        )
        wanted = target.str.contains("beta|case") & ~target.str.contains("cum")
        rows = rows[wanted & rows["output_type"].isin(PREFERRED)]
        if rows.empty:
            cause = (
                "no row is a quantile, sample, median or mean of beta or cases in a known region"
            )
            notes.error(cause, path.name, remedy="Check `target`, `output_type` and `location`.")
        level = pd.to_numeric(rows["output_type_id"].str.replace(",", "."), errors="coerce")
        bad = rows.index[(rows["output_type"] == "quantile") & ~level.between(0, 1)]
        cause = "a quantile's level must lie between 0 and 1"
        notes.add_many([Note("error", cause, path.name, row, "output_type_id") for row in bad])
        notes.raise_errors()
        return cls(path.stem, table.digest, rows.assign(level=level))

    def forecast(self, history: History, horizon: int) -> Forecast:
        """Each region's latest forecast dated on or before the review; naive if it has none."""
        naive = Naive().forecast(history, horizon)
        rows = self.rows[self.rows["reference_date"] <= history.date.toordinal()]
        rows = rows[
            rows["reference_date"] == rows.groupby("location")["reference_date"].transform("max")
        ]
        rows = rows.assign(
            ahead=period_of(rows["target_end_date"].to_numpy(), history.rules) - history.period
        )
        rows = rows[rows["ahead"] >= 0]
        sample_ids = np.unique(
            rows.loc[rows["output_type"] == "sample", "output_type_id"].astype(str)
        )
        paths = np.concatenate([naive.central[None], naive.paths])
        fallbacks = dict.fromkeys(history.regions, "naive, as the file has no current forecast")
        for region, region_rows in rows.groupby("location"):
            at = history.regions.index(region)
            paths[:, :, at] = self._betas(region_rows, sample_ids, history, horizon, at)
            del fallbacks[region]
        return Forecast(paths[0], paths[1:], fallbacks)

    def _betas(
        self, rows: pd.DataFrame, sample_ids: Array, history: History, horizon: int, region: int
    ) -> Array:
        """One region's betas by path and period, the central path first.

        `region` is its index. Past the file's last date, beta keeps its last value.
        """
        rows = rows[rows["beta"] == rows["beta"].any()]
        rows = rows[rows["target"] == rows["target"].min()]
        rows = rows[rows["output_type"] == min(set(rows["output_type"]), key=PREFERRED.index)]
        values = self._values(rows, sample_ids, region)
        days = values.index.to_numpy()
        values = values.groupby(period_of(days, history.rules) - history.period).mean()
        values = (
            values.reindex(range(values.index.max() + 1)).interpolate().bfill()[:horizon].to_numpy()
        )
        if not rows["beta"].any():
            rules = history.rules
            # A row counts the cases since the row before. A lone row counts a week if its target
            # says "wk", and otherwise a period.
            lone_row_days = 7 if "wk" in rows["target"].iloc[0] else rules.period_days
            row_days = np.diff(days).min() if len(days) > 1 else lone_row_days
            infections = (
                np.maximum(values * rules.period_days / row_days, 1) * rules.disease.underreporting
            )
            state = history.states[-1].map(lambda people: people[region])
            doses, epidemic = np.zeros(len(values)), Epidemic.of(rules)
            values, _ = invert(epidemic, state, infections, doses, history.population[region])
        return np.pad(np.maximum(values, 1e-6), ((0, horizon - len(values)), (0, 0)), mode="edge").T

    def _values(self, rows: pd.DataFrame, sample_ids: Array, region: int) -> pd.DataFrame:
        """One region's values by target date: the central value, then one for each path."""
        kind, by_date = rows["output_type"].iloc[0], rows.groupby("target_end_date")
        if kind == "sample":  # rows with one id, across dates and regions, are one joint path
            wide = rows.pivot(index="target_end_date", columns="output_type_id", values="value")
            ids = [name for name in sample_ids if name in wide]
            drawn = wide[np.resize(ids, PATHS)].T.fillna(wide.median(axis=1)).T
            return pd.DataFrame(np.column_stack([wide.median(axis=1), drawn]), index=wide.index)
        # Quantiles do not say how dates or regions move together. So a path stays at one quantile
        # on all dates, and that quantile is drawn anew for each region.
        ranks = np.append(0.5, (stream(0, "hub", region).permutation(PATHS) + 0.5) / PATHS)
        curves = {
            day: np.interp(ranks, np.sort(part["level"].fillna(0.5)), np.sort(part["value"]))
            for day, part in by_date
        }
        return pd.DataFrame.from_dict(curves, orient="index")


def hub_rows(history: History, forecast: Forecast, samples: int = 0) -> pd.DataFrame:
    """A forecast as rows in the Hubverse format: its quantiles, and its first `samples` paths."""
    horizon, rules = len(forecast.central), history.rules
    drawn = forecast.paths[:samples]
    ids = [
        *(f"{level:g}" for level in HUB_LEVELS),
        *(f"s{number + 1}" for number in range(len(drawn))),
    ]
    index = pd.MultiIndex.from_product(
        [ids, range(1, horizon + 1), history.regions],
        names=["output_type_id", "horizon", "location"],
    )
    values = np.concatenate([forecast.quantiles(HUB_LEVELS), drawn])
    rows = pd.DataFrame({"value": values.ravel().round(6)}, index=index).reset_index()
    last_days = {
        ahead: str(rules.date(history.period + ahead) - pd.Timedelta(days=1))
        for ahead in range(1, horizon + 1)
    }
    rows = rows.assign(
        reference_date=str(history.date),
        target="beta",
        target_end_date=rows["horizon"].map(last_days),
        output_type=np.where(rows["output_type_id"].str.startswith("s"), "sample", "quantile"),
    )
    order = ["reference_date", "target", "horizon", "location", "target_end_date"]
    return rows[[*order, "output_type", "output_type_id", "value"]]
