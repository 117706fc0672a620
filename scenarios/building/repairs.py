"""Tells the user what each repair moved, and warns of those that change a region's total."""

import itertools
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from foredose.scenarios.arrays import Array
from foredose.scenarios.counting.schedule import month_lengths, usual_gap
from foredose.scenarios.counting.series import Series, day_text, period_of
from foredose.scenarios.counting.stage import Repair
from foredose.scenarios.counting.totals import in_rows, latest_known
from foredose.scenarios.notes import SHOWN, WARNING_SHARE, Note, Notes, amount, listing
from foredose.scenarios.settings import Rules
from foredose.scenarios.table import ESTIMATED, Table

# What each repair found and did, and how to avoid it.
WORDS: dict[Repair, tuple[str, str]] = {
    "filled": (
        "no count for '{region}' on {dates}; filled in from its nearest reports",
        'If no count means none, set tables.{table}.missing = "zero".',
    ),
    "caught up": (
        "no count for '{region}' on {dates}, but its next report is large enough to include it; "
        "shared that report among those days",
        "",
    ),
    "spread": (
        "the rows of '{region}' do not fit periods of {period_days} days; spread each over the "
        "days up to its date",
        "If a week's row bears its first day, set tables.{table}.shift_days = 6.",
    ),
    "interpolated": ("the total of '{region}' is blank on {dates}; interpolated over that", ""),
    "glitch": ("the total of '{region}' is out of line on {dates}; interpolated over that", ""),
    "late": (
        "the total of '{region}' begins late, on {dates}; spread it over the time before",
        "Add its earlier rows, if you have them.",
    ),
}


@dataclass(frozen=True)
class RepairLog:
    """Writes the notes on the repairs to one column of cases or doses."""

    table: Table
    column: str  # its standard name, such as "cumulative_cases"
    regions: tuple[str, ...]  # in the order of the region axis
    rules: Rules
    notes: Notes  # where the notes go

    def add(
        self, what: str, days: Mapping[int, Array], before: Array, after: Array, remedy: str = ""
    ) -> None:
        """Note one repair in each region that it touched.

        Args:
            what: What was found and done. It may hold {region}, {dates} and {period_days}.
            days: The day numbers concerned, by the region's index.
            before: The counts by period and region without the repair. The campaign comes last.
            after: The same, with it.
            remedy: How to avoid the repair. It may hold {table}.
        """
        rules, change = self.rules, after - before
        added, removed = change.clip(min=0).sum(axis=0), (-change).clip(min=0).sum(axis=0)
        moved = np.maximum(added, removed)
        end = rules.date(rules.periods).toordinal()
        effects = {
            at: self._effect(before[:, at], after[:, at])
            for at in days
            if days[at][0] < end or moved[at] > 0
        }
        found: list[Note] = []
        for at in sorted(effects, key=lambda at: (not effects[at], -moved[at])):
            region, shown = self.regions[at], len(found) < SHOWN
            dates = listing(map(day_text, days[at]), 3)
            cause = what.format(region=region, dates=dates, period_days=rules.period_days)
            verb = "moves" if added[at] and removed[at] else "removes" if removed[at] else "adds"
            found.append(
                Note(
                    "repair",
                    f"{cause}. That {verb} {amount(moved[at], self._unit)}{effects[at]}",
                    self.table.file,
                    self._row(region, days[at][0]) if shown else None,
                    self.column,
                    remedy.format(table="cases" if self._unit == "case" else "vaccinations"),
                    moved=float(moved[at]),
                    warning=bool(effects[at]),
                )
            )
        self.notes.add_many(found, self._unit)

    def add_series(self, series: Series) -> None:
        """Note every repair that turns the rows of `series` into counts per period."""
        stages = series.stages(self.rules, self.rules.periods)
        counts = [np.diff(stage.running, axis=0) for stage in stages]
        self._add_suppressed(counts[-1], series.cumulative)
        for stage, (before, after) in zip(stages[1:], itertools.pairwise(counts), strict=True):
            what, remedy = WORDS[stage.repair]
            if stage.repair == "spread" and month_lengths(series.days) is not None:
                self.notes.remark("spread each month's count over its days", self.table.file)
                continue
            if stage.repair == "spread" and usual_gap(series.days, 0) != 7:
                remedy = ""  # it is for weeks
            self.add(what, stage.days, before, after, remedy)
        glitches = next((stage.days for stage in stages if stage.repair == "glitch"), {})
        self._add_corrections(series, glitches)

    @property
    def _unit(self) -> str:
        return "case" if "cases" in self.column else "dose"

    def _effect(self, before: Array, after: Array) -> str:
        """Words for a change in a region's total that deserves a warning; otherwise nothing."""
        campaign = slice(-self.rules.periods, None)
        for periods, name in (campaign, "in the campaign"), (slice(None), "with the history"):
            old, new = before[periods].sum(), after[periods].sum()
            if abs(new - old) > max(WARNING_SHARE * abs(old), 0.5):
                return f", and changes its total {name} from {old:,.0f} to {new:,.0f}"
        return ""

    def _add_suppressed(self, counts: Array, cumulative: bool) -> None:
        """Note the cells such as <5. `counts` are by period and region."""
        rows = self.table.rows
        if ESTIMATED not in rows:
            return
        rows = rows[rows[ESTIMATED] > 0].sort_values("date")
        period = period_of(rows["date"].to_numpy(), self.rules) - self.rules.periods
        rows = rows.assign(period=period)[(period < 0) & (period >= -len(counts))]
        estimated, days = np.zeros_like(counts), {}
        for region, part in rows.groupby("region"):
            at = self.regions.index(region)
            days[at] = part["date"].to_numpy()
            part = part[:1] if cumulative else part
            np.add.at(estimated[:, at], part["period"].to_numpy(), part[ESTIMATED].to_numpy())
        what = "'{region}' has only a range, such as <5, on {dates}; took its middle"
        remedy = 'To choose the number, set tables.{table}.codes, like {{ "<5" = 1 }}.'
        self.add(what, days, counts - estimated, counts, remedy)

    def _add_corrections(self, series: Series, glitches: Mapping[int, Array]) -> None:
        """Remark on the negative counts, or lasting falls in a total, which are kept."""
        steps = series.values.copy()
        if series.cumulative:
            for at, days in glitches.items():
                steps[np.isin(series.days, days), at] = np.nan
            held = in_rows(steps, latest_known(~np.isnan(steps)))
            steps = np.diff(held, axis=0, prepend=np.nan)
        in_time = series.days < self.rules.date(self.rules.periods).toordinal()
        falls, found = (steps < 0) & in_time[:, None], list[Note]()
        for at in np.flatnonzero(falls.any(axis=0)).tolist():
            region, days = self.regions[at], series.days[falls[:, at]]
            what = (
                f"the total of '{region}' falls" if series.cumulative else f"'{region}' is negative"
            )
            cause = (
                f"{what} on {listing(map(day_text, days), 3)}; kept as a correction of "
                f"{amount(-steps[falls[:, at], at].sum(), self._unit)}"
            )
            row = self._row(region, days[0]) if len(found) < SHOWN else None
            found.append(Note("note", cause, self.table.file, row, self.column))
        self.notes.add_many(found)

    def _row(self, region: str, day: float) -> int | None:
        """The number of a region's first row from `day` on, if it is within a period of it."""
        rows = self.table.rows
        near = rows["date"].between(day, day + self.rules.period_days - 1)
        dates = rows.loc[near & (rows["region"] == region), "date"]
        return int(dates.idxmin()) if len(dates) else None
