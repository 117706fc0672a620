"""A file's forecasts, by region and round, and what they say of each period after a review."""

import calendar
import datetime
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from foredose.policy.forecasters.forecast import PATHS
from foredose.policy.forecasters.published.targets import Target
from foredose.scenarios.arrays import Array, ratio
from foredose.scenarios.scenario import Scenario
from foredose.scenarios.settings import Rules
from foredose.sim.chance import stream


@dataclass(frozen=True, eq=False)
class Round:
    """One region's forecast in one round. Days are numbered as by `date.toordinal`."""

    dated: int  # the round's date in the file
    made: int  # the first day on which it surely existed: that date, or a real review before it
    days: Array  # row: the last day that it speaks of
    values: Array  # row: a beta, or reported cases
    levels: Array  # row: a quantile's level; 0.5 for any other output type
    samples: Array | None  # row: the number of its sample id, the same in all regions

    def paths(self, region: int) -> tuple[Array, Array]:
        """Its distinct days, and its values by day and path. The first path is the central one.

        `region` is the region's index, which seeds the order of paths made from quantiles.
        """
        days, day_of = np.unique(self.days, return_inverse=True)
        if self.samples is not None:
            ids, id_of = np.unique(self.samples, return_inverse=True)
            wide = np.full((len(days), len(ids)), np.nan)
            wide[day_of, id_of] = self.values
            if np.isfinite(wide).all(axis=0).any():  # rows with one id are one joint path
                median = np.nanmedian(wide, axis=1, keepdims=True)
                drawn = np.where(np.isnan(wide), median, wide)[:, np.arange(PATHS) % len(ids)]
                return days, np.hstack([median, drawn])
        # Quantiles do not say how dates or regions move together, nor do samples drawn for each
        # date apart. So a path stays at one quantile, which is drawn anew for each region.
        ranks = np.append(0.5, (stream(0, "hub", region).permutation(PATHS) + 0.5) / PATHS)
        curves = [
            np.interp(ranks, np.sort(self.levels[rows]), np.sort(self.values[rows]))
            if self.samples is None
            else np.quantile(self.values[rows], ranks)
            for rows in day_of == np.arange(len(days))[:, None]
        ]
        return days, np.array(curves)


@dataclass(frozen=True, eq=False)
class Rounds:
    """All the forecasts of one target."""

    by_region: list[list[Round]]  # in the scenario's order; each region's latest round comes first
    is_beta: bool  # if not, the values are reported cases
    row_days: int | None  # the days that a row of cases counts; None is a period

    @classmethod
    def of(
        cls, rows: pd.DataFrame, target: Target, row_days: int | None, scenario: Scenario
    ) -> "Rounds":
        """Arrange checked rows, and turn any rates into cases."""
        regions = pd.Index(scenario.regions).get_indexer(rows["region"])
        values = rows["value"].to_numpy(float)
        if target.per_people and not target.is_beta:
            values = values * scenario.network.population[regions] / target.per_people
        days, levels = rows["target_end_date"].to_numpy(int), rows["level"].to_numpy(float)
        is_sample = (rows["output_type"] == "sample").to_numpy()
        ids, _ = pd.factorize(rows["sample"], sort=True)
        by_region: list[list[Round]] = [[] for _ in scenario.regions]
        groups = rows.groupby([regions, rows["made"].to_numpy(int)]).indices
        for (region, made), at in sorted(groups.items(), reverse=True):
            samples = ids[at] if is_sample[at[0]] else None
            one = Round(int(made), int(made), days[at], values[at], levels[at], samples)
            by_region[region].append(one)
        return cls(by_region, target.is_beta, row_days)

    @property
    def dates(self) -> set[int]:
        """The date of every round."""
        return {one.dated for rounds in self.by_region for one in rounds}

    def in_hand(self, review: datetime.date) -> "Rounds":
        """The rounds as whoever holds the file at a real `review` knows them.

        Forecast hubs date a round on the Saturday after it is published. So if the newest is dated
        the coming Saturday, it exists by the review, though by no earlier day. A file with still
        later rounds was not the one in hand on that day, and keeps to its dates.
        """
        today = review.toordinal()
        saturday = today + (calendar.SATURDAY - review.weekday()) % 7
        if max(self.dates) != saturday:
            return self
        by_region = [
            [replace(one, made=today) if one.dated == saturday else one for one in rounds]
            for rounds in self.by_region
        ]
        return replace(self, by_region=by_region)

    def current(self, period: int, rules: Rules) -> dict[int, Round]:
        """By region's index, its latest round that existed on the period's first day.

        The round must still have had something to say. A region with no such round is left out.
        """
        today, found = rules.date(period).toordinal(), {}
        # A week that is mostly past is no forecast.
        least = min(self._days_in_a_row(rules), rules.period_days) / 2
        for region, rounds in enumerate(self.by_region):
            known = (one for one in rounds if one.made <= today)
            if latest := next((one for one in known if one.days.max() + 1 - today >= least), None):
                found[region] = latest
        return found

    def at_review(self, period: int, rules: Rules) -> dict[int, Array]:
        """Each `current` round's betas or cases, by period from `period` on, and by path."""
        today, found = rules.date(period).toordinal(), {}
        for region, latest in self.current(period, rules).items():
            days, values = latest.paths(region)
            found[region] = self._by_period(days + 1 - today, values, rules)
        return found

    def _days_in_a_row(self, rules: Rules) -> int:
        """A beta belongs to the period that holds its date, as if it counted that one day."""
        return 1 if self.is_beta else self.row_days or rules.period_days

    def _by_period(self, ends: Array, values: Array, rules: Rules) -> Array:
        """Values by period and path, from those by row and path.

        Each row ends `ends` days after the review began.
        """
        length, row_days = rules.period_days, self._days_in_a_row(rules)
        starts = np.arange(0, ends.max(), length)[:, None]
        if not self.is_beta and len(starts) > 1 and ends.max() - starts[-1, 0] < length / 2:
            starts = starts[:-1]  # its first few days would be taken for the whole period
        # By period and row: the days that they have in common.
        shared = np.minimum(ends, starts + length) - np.maximum(ends - row_days, starts)
        shared = np.maximum(shared, 0)
        if not shared.any():  # the only rows lie in the period that was left out
            shared[-1, -1] = 1
        means = ratio(shared @ values, shared.sum(axis=1, keepdims=True))
        if not (has_rows := shared.any(axis=1)).all():
            means[~has_rows] = np.nan
            means = pd.DataFrame(means).interpolate(limit_direction="both").to_numpy()
        return np.asarray(means if self.is_beta else means * length / row_days)
