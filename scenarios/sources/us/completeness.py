"""What each public file must cover, so that no state, city or week drops out unnoticed.

The county list says which states there are. It is itself checked against the hesitancy survey.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd

from foredose.scenarios.notes import listing
from foredose.scenarios.sources.download import BadContent
from foredose.scenarios.sources.us import bands

COUNTY_LIST = "svi_2020_county.csv"
COUNTY_LIST_COLUMNS = {"fips": "text", "st_abbr": "text", "state": "text"}
SURVEY = "hesitancy_county.csv"
CENSUS = "population_by_age.csv"
CASES_BY_AGE = "cases_by_age.csv"
DEATHS_BY_AGE = "deaths_by_age.csv"
DOSES_BY_AGE = "doses_by_age.csv"
# The cities that get allocations of their own, and the state of each.
CITIES = {"New York City": "NY", "Chicago": "IL", "Philadelphia": "PA"}
DISSOLVED_COUNTIES = {"02261"}  # in the survey, but split in two before the county list was made


@dataclass(frozen=True)
class ByCounty:
    """A file with rows for counties. Some may be absent, but not all of a state's."""

    fips: str  # the column of county codes
    value: str | None = None  # a column that must be above zero somewhere in each state

    @property
    def columns(self) -> dict[str, str]:
        """The columns that `check` reads, and their kinds."""
        return {self.fips: "text"} | ({self.value: "number"} if self.value else {})

    def check(self, table: pd.DataFrame, counties: pd.DataFrame) -> None:
        """Raise BadContent if `table` leaves out a state of the county list."""
        rows = table[table[self.value] > 0] if self.value else table
        present = fips_codes(counties["fips"]).isin(fips_codes(rows[self.fips]))
        if absent := set(counties["st_abbr"]) - set(counties.loc[present, "st_abbr"]):
            raise BadContent(f"it has nothing for {listing(sorted(absent))}")


@dataclass(frozen=True)
class ByState:
    """A file with dated rows for each state, and for the cities that report on their own."""

    place: str  # the column of states
    date: str  # the column of dates
    value: str  # a column that must be above zero at some date in each place
    days: Sequence[str]  # every place has a row on each of these
    by_code: bool = False  # states are written NY, not New York
    cities: Sequence[tuple[str, str]] = ()  # each city as written, and the code of its state
    running: bool = True  # values are running totals, so a blank one loses nothing

    @property
    def columns(self) -> dict[str, str]:
        """The columns that `check` reads, and their kinds."""
        return {self.place: "text", self.date: "date", self.value: "number"}

    def check(self, table: pd.DataFrame, counties: pd.DataFrame) -> None:
        """Raise BadContent if `table` leaves out a place, or one of its days."""
        codes = set(counties["st_abbr"])
        places = codes if self.by_code else set(state_names(counties["state"]))
        places = places | {city for city, state in self.cities if state in codes}
        rows = table.assign(place=table[self.place].replace("New York State", "New York"))
        rows = rows[rows["place"].isin(places)]
        if absent := places - set(rows.loc[rows[self.value] > 0, "place"]):
            raise BadContent(f"it has nothing for {listing(sorted(absent))}")
        days = set(map(pd.Timestamp, self.days))
        if not self.running:
            days |= set(rows[self.date].dropna())
            rows = rows.dropna(subset=self.value)
        counts = rows.groupby([self.date, "place"]).size()
        for day in sorted(days):
            if absent := {place for place in places if (day, place) not in counts.index}:
                raise BadContent(f"it has nothing on {day:%Y-%m-%d} for {listing(sorted(absent))}")
        if not self.running and counts.max() > 1:
            day, place = counts.idxmax()
            raise BadContent(f"it has {counts.max()} rows on {day:%Y-%m-%d} for {place}")


@dataclass(frozen=True)
class ByAge:
    """A national file with dated rows for bands of ages, and perhaps for other categories."""

    band: str  # the column of categories
    date: str  # the column of dates
    value: str  # the column of counts or rates
    days: Sequence[str]  # every age has a value on each of these
    by_sex: bool = False  # it has a column `sex`, of which only "All Sex" is wanted

    @property
    def columns(self) -> dict[str, str]:
        """The columns that `check` reads, and their kinds."""
        columns = {self.band: "text", self.date: "date", self.value: "number"}
        return columns | ({"sex": "text"} if self.by_sex else {})

    def by_band(self, table: pd.DataFrame) -> pd.DataFrame:
        """The values by date, with a column for each band of ages that has all of `days`."""
        values = self._values(table)
        return values.loc[:, values.reindex(pd.to_datetime(self.days)).notna().all()]

    def check(self, table: pd.DataFrame, counties: pd.DataFrame) -> None:
        """Raise BadContent if `table` leaves out an age on one of its days."""
        values = self._values(table).reindex(pd.to_datetime(self.days))
        held = [(f"on {day:%Y-%m-%d}", row.dropna().index) for day, row in values.iterrows()]
        for when, labels in [*held, ("in the same bands throughout", self.by_band(table).columns)]:
            if absent := set(bands.YEARS) - set(bands.narrowest(labels)):
                raise BadContent(f"it has nothing {when} for the age of {min(absent)}")

    def _values(self, table: pd.DataFrame) -> pd.DataFrame:
        rows = table[table["sex"] == "All Sex"] if self.by_sex else table
        values = rows.pivot_table(self.value, self.date, self.band)
        return values[[label for label in values if bands.years_of(label)]]


@dataclass(frozen=True)
class Pyramids:
    """The Census Bureau's file, which has the people of each state, sex and age."""

    @property
    def columns(self) -> dict[str, str]:
        """The columns that `check` reads, and their kinds."""
        return {"name": "text", "sex": "number", "age": "number", "popest2019_civ": "number"}

    def check(self, table: pd.DataFrame, counties: pd.DataFrame) -> None:
        """Raise BadContent if `table` leaves out an age in a state of the county list."""
        rows = table[(table["sex"] == 0) & (table["popest2019_civ"] > 0)]
        held = set(zip(state_names(rows["name"]), rows["age"], strict=True))
        for state in sorted(set(state_names(counties["state"]))):
            if absent := [age for age in bands.YEARS if (state, age) not in held]:
                raise BadContent(f"it has nothing in {state} for the age of {absent[0]}")


Expected = ByCounty | ByState | ByAge | Pyramids


def _weekly(first: str, last: str) -> list[str]:
    return list(pd.date_range(first, last, freq="7D").strftime("%Y-%m-%d"))


def _allocations(weeks: Sequence[str]) -> ByState:
    """What one supplier's file of weekly allocations must cover."""
    columns = "jurisdiction", "week_of_allocations", "first_dose_allocations"
    return ByState(*columns, weeks, cities=list(CITIES.items()), running=False)


# The days are those of the campaign that began on 2020-12-13, which every scenario draws on.
# Of a daily running total only the first and last are needed, since gaps are repaired and noted.
BY_AGE = {
    CASES_BY_AGE: ByAge(
        "agegroupvacc",
        "date_administered",
        "7_day_avg_group_cases_per_100k",
        _weekly("2020-12-19", "2021-05-29"),
    ),
    DEATHS_BY_AGE: ByAge(
        "age_group", "end_week", "covid_19_deaths", _weekly("2021-01-02", "2021-06-12"), by_sex=True
    ),
    DOSES_BY_AGE: ByAge(
        "demographic_category", "date", "administered_dose1", _weekly("2020-12-19", "2021-05-29")
    ),
}
EXPECTED: dict[str, Expected] = {
    **BY_AGE,
    CENSUS: Pyramids(),
    "cdc_cases.csv": ByState(
        "state",
        "end_date",
        "tot_cases",
        _weekly("2020-11-11", "2021-06-02"),
        by_code=True,
        cities=[("NYC", "NY")],
    ),
    "cdc_vaccinations.csv": ByState(
        "location", "date", "administered", ["2020-12-14", "2021-01-03"], by_code=True
    ),
    "owid_vaccinations.csv": ByState(
        "location", "date", "people_vaccinated", ["2021-01-12", "2021-05-29"]
    ),
    "allocations_pfizer.csv": _allocations(_weekly("2020-12-14", "2021-05-24")),
    "allocations_moderna.csv": _allocations(_weekly("2020-12-21", "2021-05-24")),
    "allocations_janssen.csv": _allocations(
        ["2021-03-01", *_weekly("2021-03-15", "2021-04-12"), "2021-05-03", "2021-05-10"]
    ),
    SURVEY: ByCounty("fips_code", "estimated_hesitant_or_unsure"),
    "pharmacies.csv": ByCounty("county_fips"),
}


def expected_of(name: str) -> Expected | None:
    """What the file of this name must cover, if anything."""
    return ByCounty("fips") if name.startswith("jhu_") else EXPECTED.get(name)


def check_county_list(counties: pd.DataFrame, survey: pd.DataFrame) -> None:
    """Raise BadContent if the county list lacks counties that the survey has."""
    surveyed = set(fips_codes(survey.loc[survey["fips_code"] != "", "fips_code"]))
    if absent := surveyed - DISSOLVED_COUNTIES - set(fips_codes(counties["fips"])):
        raise BadContent(f"it lacks counties that {SURVEY} has: {listing(sorted(absent))}")


def fips_codes(cells: pd.Series) -> pd.Series:
    """County codes with all five digits: `1001` and `1001.0` both give `01001`."""
    return cells.str.strip().str.removesuffix(".0").str.zfill(5)


def state_names(cells: pd.Series) -> pd.Series:
    """State names in their usual spelling: `DISTRICT OF COLUMBIA` gives `District of Columbia`."""
    return cells.str.title().str.replace(" Of ", " of ")
