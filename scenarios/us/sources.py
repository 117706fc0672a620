"""The public files: where each is published, and getting it from a folder or the internet."""

import datetime
import re
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from foredose.scenarios.cache import cache_folder
from foredose.scenarios.notes import InputError
from foredose.scenarios.tables import heading

CDC = "https://data.cdc.gov/api/views/{}/rows.csv?accessType=DOWNLOAD"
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
}
CREDIT = (
    "Data: CDC (cases, vaccinations, allocations), CDC/ATSDR (vulnerability), HHS/ASPE "
    "(hesitancy), Our World in Data (CC BY), JHU CSSE (CC BY 4.0), The Washington Post (ODbL)"
)

Progress = Callable[[str, int, int], None]  # file, bytes so far, bytes in all (0 if unknown)


class MissingFile(InputError):
    pass


def address(name: str) -> str:
    return ADDRESSES.get(name) or f"{JHU}/{name.removeprefix('jhu_')}"


def jhu_file(day: datetime.date) -> str:
    return f"jhu_{day:%m-%d-%Y}.csv"


@dataclass(frozen=True)
class Sources:
    """Reads from `folder`, or with none, downloads into the cache."""

    folder: Path | None = None
    progress: Progress | None = None
    address: Callable[[str], str] = address
    timeout: float = 30
    retries: int = 2

    def path(self, name: str) -> Path:
        if self.folder is None:
            return self._download(name)
        if not (self.folder / name).is_file():
            raise MissingFile(f"{self.folder / name} is missing. Save {self.address(name)} there.")
        return self.folder / name

    def read(self, name: str, **kinds: str) -> pd.DataFrame:
        """Columns by plain name, each as "text", "number" or "date". Others are not loaded."""
        path = self.path(name)
        remedy = f"Replace it with {self.address(name)}."
        try:
            table = pd.read_csv(
                path, usecols=lambda title: _plain(title) in kinds, dtype=str, keep_default_na=False
            ).rename(columns=_plain)
        except (ValueError, OSError) as error:
            raise InputError(f"{path}: not a readable CSV file ({error}). {remedy}") from None
        for column, kind in kinds.items():
            if column not in table:
                raise InputError(f"{path}: there is no column '{column}'. {remedy}")
            cells = table[column].fillna("").str.strip()
            if kind == "number":
                table[column] = pd.to_numeric(cells.str.replace(",", ""), errors="coerce")
            elif kind == "date":
                table[column] = pd.to_datetime(cells, format="mixed", errors="coerce")
            bad = cells[table[column].isna() & ~cells.isin(["", "NA", "N/A"])]
            if len(bad):
                place = f"{path}, row {bad.index[0] + 2}, column {column}"
                raise InputError(f"{place}: '{bad.iloc[0]}' is not a {kind}. {remedy}")
        return table

    def _download(self, name: str) -> Path:
        import pooch

        folder, url = cache_folder("us"), self.address(name)
        pooch.get_logger().setLevel("WARNING")
        store = pooch.create(
            folder, "", registry={name: None}, urls={name: url}, retry_if_failed=self.retries
        )
        bar = _Bar(name, self.progress) if self.progress else False
        try:
            downloader = pooch.HTTPDownloader(progressbar=bar, timeout=self.timeout)
            return Path(store.fetch(name, downloader=downloader))
        except OSError as error:  # requests' errors are among these
            raise MissingFile(
                f"Could not download {name} ({type(error).__name__}). "
                f"Save {url} as {folder / name} and run this again."
            ) from None


@dataclass
class _Bar:
    """The part of tqdm's interface that pooch reports progress through."""

    name: str
    progress: Progress
    total: int = 0
    done: int = 0

    def update(self, size: int) -> None:
        self.done += size
        self.progress(self.name, self.done, self.total)

    def reset(self) -> None:
        self.done = 0

    def close(self) -> None:
        self.progress(self.name, self.total, self.total)


def _plain(title: str) -> str:
    """R puts an X before headings that begin with a digit, and Python names cannot begin so."""
    return re.sub(r"^x?1st", "first", heading(title))
