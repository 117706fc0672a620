"""Five age groups for the US scenario: their people, contacts, risks and doses.

Susceptibility and fatality are fitted to the real campaign's first period and to nothing later, so
the rest of the CDC's counts by age can test the model.
"""

import datetime
from dataclasses import dataclass

import numpy as np
import pandas as pd

from foredose.scenarios.arrays import Array
from foredose.scenarios.notes import listing
from foredose.scenarios.sources.download import MissingFile
from foredose.scenarios.sources.us import bands, states
from foredose.scenarios.sources.us.completeness import (
    BY_AGE,
    CASES_BY_AGE,
    CENSUS,
    DEATHS_BY_AGE,
    DOSES_BY_AGE,
    state_names,
)
from foredose.scenarios.sources.us.sources import Sources

GROUPS = ["0-17", "18-49", "50-64", "65-74", "75+"]
MEMBERS = bands.membership(GROUPS)  # age, group: 1 or 0
YEARS_LOST = [70, 39, 24, 15, 7]  # by group: about the life expectancy at the usual age of death
TEENS_ELIGIBLE = datetime.date(2021, 5, 10)  # when a vaccine was authorized from the age of 12
EFFICACY_AGAINST_DEATH = 0.75
DEATHS_LAG = pd.Timedelta(days=14)  # from the report of a case to a death
DEATH_RISK = 10 ** (0.0524 * np.array(bands.YEARS))  # by age, relative; Levin et al. 2020
FIRST_WEEKS = pd.to_datetime(["2020-12-19", "2020-12-26"])  # the last days of those that are fitted

PLANNING = {"objective": "deaths", "priority": [[group] for group in GROUPS[:0:-1]]}
ASSUMPTIONS = [
    "Stand-in: contacts between ages are the nation's before the pandemic, in every state",
    "Fitted: each group's susceptibility, to the nation's age mix of cases from 2020-12-13 to "
    "2020-12-26 alone. Its fatality ratio is the deaths two weeks later, over those infections",
    "Assumption: a death counts in the period of its infection, so the CDC's deaths by age are "
    "moved two weeks earlier to compare",
    f"Assumption: protection averts {EFFICACY_AGAINST_DEATH:.0%} of the deaths among those who are "
    "infected anyway",
    f"Stand-in: a death loses from {YEARS_LOST[0]} years in the youngest group to {YEARS_LOST[-1]} "
    "in the oldest, which is about the life expectancy and ignores other illness",
    "Stand-in: adults of every age are equally willing, though the old were keener, and each "
    "county has its state's mix of ages",
    "Data on ages: Census Bureau (population), CDC (cases, doses), CDC/NCHS (deaths), Mistry et "
    "al. 2021 (contacts, Apache-2.0)",
]


@dataclass(frozen=True, eq=False)
class Ages:
    """The nation by age, and the sources of what else is known by age."""

    sources: Sources
    people: pd.DataFrame  # a row for each state, by its code, and a column for each age

    @classmethod
    def read(cls, sources: Sources, counties: pd.DataFrame, notes: list[str]) -> "Ages":
        """Share each state's residents among the ages. `counties` is the whole county list."""
        try:
            shape = _census(sources, dict(zip(counties["state"], counties["region"], strict=True)))
            notes.append("Stand-in: a state's residents have the ages of its civilians in 2019")
        except MissingFile:
            shape = _rough_ages(sources)
            notes.append(
                f"Stand-in: without {CENSUS}, ages are even within those under 18 and within those "
                "from 18 to 64, and thin out steadily from 65 to 95"
            )
        residents = counties.groupby("region")["residents"].sum()
        shape = shape.loc[residents.index]
        return cls(sources, shape.mul(residents / shape.sum(axis=1), axis=0))

    @property
    def nation(self) -> Array:
        """The people of each age."""
        return np.asarray(self.people.sum())

    def populations(self, codes: pd.Index) -> pd.DataFrame:
        """The people of these states, with a row for each and a column for each group."""
        return _whole(_grouped(self.people.loc[codes]))

    def contacts(self) -> pd.DataFrame:
        """The contacts that one person of each row's group has with each column's."""
        by_age = self.sources.read_matrix("contacts_by_age.csv", bands.OLDEST)
        # The file's last age is 84 and over, so it takes in the 85 and over.
        people, members = np.add.reduceat(self.nation, range(bands.OLDEST)), MEMBERS[:-1]
        meetings = members.T @ (people[:, None] * by_age) @ members
        return pd.DataFrame(meetings / (people @ members)[:, None], GROUPS, GROUPS).round(5)

    def observed(self, notes: list[str]) -> pd.DataFrame:
        """The nation's cases and deaths, by the last day of the week and the group."""
        rates = self._by_band(CASES_BY_AGE, notes)  # a day per 100,000, over the last 7 days
        rates = rates[rates.index.day_of_week == FIRST_WEEKS[0].day_of_week].dropna()
        cases = rates * 7e-5 * (self.nation @ bands.membership(rates.columns))
        deaths = self._by_band(DEATHS_BY_AGE, notes).dropna()
        counts = {
            "cases": bands.by_year(cases, self.nation),
            "deaths": bands.by_year(deaths, self.nation * DEATH_RISK).shift(freq=-DEATHS_LAG),
        }
        table = pd.DataFrame({name: _grouped(years).stack() for name, years in counts.items()})
        return table.dropna().sort_index().rename_axis(["date", "group"])

    def groups(
        self,
        contacts: pd.DataFrame,
        observed: pd.DataFrame,
        underreporting: float,
        teens_eligible: datetime.date,
    ) -> pd.DataFrame:
        """The table of groups, without their shares, fitted to `FIRST_WEEKS` of `observed`."""
        first = observed.loc[FIRST_WEEKS].groupby("group").sum().loc[GROUPS]
        prevalence = first["cases"] / (self.nation @ MEMBERS)
        # Under these, an epidemic with that age mix keeps it.
        susceptibility = prevalence / (contacts @ prevalence)
        # The counts by age lack many cases, so they only share out those that the states reported.
        infections = underreporting * self._first_cases() * first["cases"] / first["cases"].sum()
        table = pd.DataFrame(
            {
                "susceptibility": (susceptibility / susceptibility.max()).round(4),
                "fatality_ratio": (first["deaths"] / infections).round(8),
                "years_lost": YEARS_LOST,
                "willing": 1.0,
                "eligible_from": "",
            }
        )
        teens = self.nation[12:18].sum() / self.nation[:18].sum()
        table.loc[GROUPS[0], ["willing", "eligible_from"]] = round(teens, 4), str(teens_eligible)
        return table

    def doses(self, running: pd.DataFrame, notes: list[str]) -> pd.Series:
        """Running totals of first doses by date, state and group, from those by day and state.

        Each report's new doses go to the state's undosed people, in proportion to the chance that
        the nation's undosed of that age had a dose since the state's last report.
        """
        national = self._by_band(DOSES_BY_AGE, notes).ffill().fillna(0).cummax()
        dosed = _grouped(bands.by_year(national, self.nation))
        dosed = dosed.reindex(running.index, method="ffill").fillna(0)
        undosed = (1 - dosed / (self.nation @ MEMBERS)).clip(lower=1e-3)
        notes.append("Stand-in: each state's doses go to the ages at the nation's rates of the day")
        people, totals = self.populations(running.columns), {}
        for state in running:
            reports = running[state].dropna()
            left = undosed.loc[reports.index]
            chances = (1 - left / left.shift(fill_value=1)).to_numpy()
            given = _share_reports(reports.to_numpy(), chances, people.loc[state].to_numpy())
            totals[state] = pd.DataFrame(given, reports.index, GROUPS).stack()
        return pd.concat(totals, names=["region", "date", "group"]).swaplevel(0, 1).sort_index()

    def _first_cases(self) -> float:
        """The cases that all the states reported in `FIRST_WEEKS`."""
        totals = states.cases(self.sources, self.people.index, []).groupby("date")
        daily = totals[["cumulative_cases"]].sum().asfreq("D")
        first_day = FIRST_WEEKS[0].date() - datetime.timedelta(days=6)
        return float(states.per_period(daily, first_day, 1).iloc[0, 0])

    def _by_band(self, name: str, notes: list[str]) -> pd.DataFrame:
        """One of the CDC's files by age, with a row for each date and a column for each band."""
        table = BY_AGE[name].by_band(self.sources.read(name, **BY_AGE[name].columns))
        used = list(dict.fromkeys(bands.narrowest(table.columns).values()))
        spans = (bands.membership(used).T @ MEMBERS > 0).sum(axis=1)
        if split := sorted(np.array(used)[spans > 1]):
            by = "people and their risk of death" if name == DEATHS_BY_AGE else "people"
            notes.append(f"Stand-in: in {name}, groups share {listing(split)} by their {by}")
        return table[used]


def _share_reports(totals: Array, chances: Array, people: Array) -> Array:
    """Running totals by report and group, in whole doses, that add up to `totals`.

    `chances` weighs each group's undosed at each report. No group gets more than its `people`.
    """
    given, rows = np.zeros(len(people)), []
    for total, chance in zip(totals, chances, strict=True):
        while (new := min(total, people.sum()) - given.sum()) >= 1:
            weights = (people - given) * (chance + 1e-9)
            whole = np.diff(np.round(new * weights.cumsum() / weights.sum()), prepend=0)
            given = np.minimum(given + whole, people)
        rows.append(given)
    return np.array(rows)


def _grouped(by_year: pd.DataFrame) -> pd.DataFrame:
    """A column for each group, from one for each age."""
    return pd.DataFrame(by_year.to_numpy() @ MEMBERS, by_year.index, GROUPS)


def _whole(parts: pd.DataFrame) -> pd.DataFrame:
    """Each row rounded to whole numbers that keep its sum."""
    running = parts.cumsum(axis=1).round()
    return running - running.shift(axis=1, fill_value=0)


def _census(sources: Sources, codes: dict[str, str]) -> pd.DataFrame:
    """The Census Bureau's people by state and age. `codes` maps a state's name to its code."""
    rows = sources.read(CENSUS, name="text", sex="number", age="number", popest2019_civ="number")
    rows = rows[rows["sex"] == 0].assign(region=state_names(rows["name"]).map(codes))
    return rows.pivot_table("popest2019_civ", "region", "age")[list(bands.YEARS)]


def _rough_ages(sources: Sources) -> pd.DataFrame:
    """People by state and age, from the three ages that the county list has."""
    columns = dict.fromkeys(["e_totpop", "e_age17", "e_age65"], "number")
    rows = sources.read("svi_2020_county.csv", st_abbr="text", **columns).groupby("st_abbr").sum()
    young, old = rows["e_age17"], rows["e_age65"]
    counts = pd.DataFrame({"0-17": young, "18-64": rows["e_totpop"] - young - old, "65+": old})
    weights = np.minimum((95 - np.arange(95)) / 30, 1)
    return bands.by_year(counts, np.add.reduceat(weights, bands.YEARS))
