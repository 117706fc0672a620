"""The public files: where each is published, and getting it from a folder or the internet."""

import datetime
import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path

import pandas as pd

from foredose.scenarios.arrays import Array
from foredose.scenarios.cache import cache_folder
from foredose.scenarios.notes import InputError
from foredose.scenarios.reading.header import heading
from foredose.scenarios.sources import socrata
from foredose.scenarios.sources.download import (
    BadContent,
    Client,
    Content,
    MissingFile,
    Progress,
    cached,
)
from foredose.scenarios.sources.public_csv import read_cells, read_columns, read_square
from foredose.scenarios.sources.us import completeness
from foredose.scenarios.sources.us.completeness import COUNTY_LIST, COUNTY_LIST_COLUMNS, SURVEY

CDC = "https://data.cdc.gov/resource/{}.csv"
GITHUB = "https://raw.githubusercontent.com"
JHU = f"{GITHUB}/CSSEGISandData/COVID-19/master/csse_covid_19_data/csse_covid_19_daily_reports"
ADDRESSES = {
    "cdc_cases.csv": CDC.format("pwn4-m3yp"),
    "cdc_vaccinations.csv": CDC.format("unsk-b7fc"),
    "allocations_pfizer.csv": CDC.format("saz5-9hgg"),
    "allocations_moderna.csv": CDC.format("b7pe-5nws"),
    "allocations_janssen.csv": CDC.format("w9zu-fywh"),
    "hesitancy_county.csv": CDC.format("q9mh-h2tw"),
    "owid_vaccinations.csv": (
        f"{GITHUB}/owid/covid-19-data/master/public/data/vaccinations/us_state_vaccinations.csv"
    ),
    "svi_2020_county.csv": (
        "https://svi.cdc.gov/Documents/Data/2020/csv/states_counties/SVI_2020_US_county.csv"
    ),
    "pharmacies.csv": f"{GITHUB}/wpinvestigative/arcos-api/master/data/pharmacies_counties14.csv",
    "cases_by_age.csv": CDC.format("gxj9-t96f"),
    "deaths_by_age.csv": CDC.format("vsak-wrfu"),
    "doses_by_age.csv": CDC.format("km4m-vcsb"),
    "population_by_age.csv": (
        "https://www2.census.gov/programs-surveys/popest/tables/2010-2019/state/asrh/"
        "sc-est2019-agesex-civ.csv"
    ),
    "contacts_by_age.csv": (
        f"{GITHUB}/mobs-lab/mixing-patterns/1a28882617cab97a9578c2af8fd21d9e582e12a2/data/"
        "contact_matrices/United_States_country_level_M_overall_contact_matrix_85.csv"
    ),
}
# The fields that the CDC's portal has shortened or names otherwise, and the title of each.
FIELDS = {
    "7_day_avg_group_cases_per": "7_day_avg_group_cases_per_100k",
    "cdc_case_earliest_dt": "date_administered",
    "week_ending_date": "end_week",
}
CREDIT = (
    "Data: CDC (cases, vaccinations, allocations), CDC/ATSDR (vulnerability), HHS/ASPE "
    "(hesitancy), Our World in Data (CC BY), JHU CSSE (CC BY 4.0), The Washington Post (ODbL)"
)


def address(name: str) -> str:
    """Where the file of this name is published."""
    return ADDRESSES.get(name) or f"{JHU}/{name.removeprefix('jhu_')}"


def jhu_file(day: datetime.date) -> str:
    """The name of the file with each county's running total of cases on `day`."""
    return f"jhu_{day:%m-%d-%Y}.csv"


@dataclass(frozen=True)
class Sources:
    """Gives the public files as checked tables, from a folder or from the internet."""

    folder: Path | None = None  # holds the files; with None, they are downloaded into the cache
    progress: Progress | None = None  # told how each download is going
    address: Callable[[str], str] = address  # from a file's name to its URL
    timeout: float = 30  # seconds of silence from a server
    retries: int = 2  # of each request

    def read(self, name: str, /, **kinds: str) -> pd.DataFrame:
        """Some columns of the file `name`.

        Each keyword is a column's name in its plain spelling, and its value is "text", "number" or
        "date". A file that is damaged, or leaves out a state or a week, raises InputError.
        """
        columns: dict[str, str] = {}  # those that the check reads
        check: Callable[[pd.DataFrame], None] | None = None
        if name == COUNTY_LIST:
            survey = self._load(SURVEY, completeness.EXPECTED[SURVEY].columns)
            columns = COUNTY_LIST_COLUMNS
            check = partial(completeness.check_county_list, survey=survey)
        elif expected := completeness.expected_of(name):
            columns, check = expected.columns, partial(expected.check, counties=self._counties)
        table = self._load(name, columns | kinds, check)
        return table.drop(columns=table.columns.difference(list(kinds)))

    def read_matrix(self, name: str, size: int) -> Array:
        """The file `name`, which has no header, and `size` rows of as many numbers."""
        return self._get(name, lambda body: read_square(body, size))

    @cached_property
    def _counties(self) -> pd.DataFrame:
        """The counties of the states that every file must cover."""
        counties = self.read(COUNTY_LIST, **COUNTY_LIST_COLUMNS)
        return counties[counties["st_abbr"] != "PR"]

    def _load(
        self,
        name: str,
        kinds: Mapping[str, str],
        check: Callable[[pd.DataFrame], None] | None = None,
    ) -> pd.DataFrame:
        """The columns in `kinds`, from a copy of the file that `check` accepts."""

        def parse(body: bytes) -> pd.DataFrame:
            """The file as a table. Raises BadContent to refuse it."""
            table = read_columns(body, kinds, _plain)
            if check:
                check(table)
            return table

        return self._get(name, parse, kinds)

    def _get(
        self, name: str, parse: Callable[[bytes], Content], columns: Iterable[str] = ()
    ) -> Content:
        """What `parse` makes of the file. A portal is asked for only these `columns`."""
        url = self.address(name)
        if self.folder is None:
            path = cache_folder("us") / name
            client = Client(name, self.progress, self.timeout, self.retries)

            def wanted(field: str) -> bool:
                """Whether to download the field that the portal calls this."""
                return _plain(field) in _columns_to_fetch(path, set(columns))

            return cached(path, socrata.routes(client, url, wanted), parse)
        path = self.folder / name
        if not path.is_file():
            raise MissingFile(f"{path} is missing. Save {socrata.whole_file(url)} there.")
        try:
            return parse(path.read_bytes())
        except BadContent as fault:
            remedy = f"Replace it with {socrata.whole_file(url)}."
            raise InputError(f"{fault.about(path)}. {remedy}") from None
        except OSError as error:
            raise InputError(f"{path}: cannot be read: {error.strerror or error}.") from None


def _columns_to_fetch(cached_copy: Path, needed: set[str]) -> set[str]:
    """The `needed` columns, and if the cached copy lacks some, the columns that it has as well.

    Otherwise two readers that need different columns would keep replacing each other's copy.
    """
    try:
        with cached_copy.open("rb") as file:
            held = set(map(_plain, read_cells(file.readline()).columns))
    except (OSError, BadContent):
        return needed
    return needed if needed <= held else needed | held


def _plain(title: str) -> str:
    """A title's plain spelling: `1st Dose`, `X1st.Dose` and `_1st_dose` all give `first_dose`."""
    plain = re.sub(r"^x?1st", "first", heading(title))
    plain = re.sub(r"^x?2nd", "second", plain)
    return FIELDS.get(plain, plain)
