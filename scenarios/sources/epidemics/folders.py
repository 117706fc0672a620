"""Makes each epidemic's folder: its public files as they are, and a made-up campaign."""

import datetime
import tomllib
from contextlib import suppress
from functools import cache
from importlib import resources
from pathlib import Path
from typing import Any

import numpy as np
import tomli_w

from foredose.scenarios.cache import cache_folder
from foredose.scenarios.notes import InputError
from foredose.scenarios.reading.cells import read_bytes
from foredose.scenarios.scenario import USUAL_DAYS
from foredose.scenarios.settings import USUAL_FOLLOW_UP
from foredose.scenarios.sources import socrata
from foredose.scenarios.sources.download import Client, Progress, cached
from foredose.scenarios.sources.pinned import PinnedFile
from foredose.scenarios.sources.public_csv import read_columns
from foredose.scenarios.sources.us.sources import address

REAL_TIME = "us-covid-admissions"  # the one epidemic that is kept apart from the ten
US_CASES = "us/cdc_cases.csv"  # the one file that is in no repository, and so cannot be pinned
COVID_STARTS = [datetime.date(2020, 9, 6) + datetime.timedelta(weeks=12 * n) for n in range(5)]
SUPPLY = np.linspace(3, 7, 12).round(2)  # period: first doses for each 100 people
CAMPAIGN = (
    "Made up: a campaign of 12 periods, whose supply rises evenly from 3 to 7 doses for each 100 "
    "people. 85% are willing, and a region can give 12 doses for each 100 people in a period"
)
UNDERREPORTING = "Assumption: each reported case stands for 1.5 infections"


def the_ten() -> list[str]:
    """The names of the benchmark's epidemics, which are also those of their folders."""
    return [name for name in _read("mappings.toml") if name != REAL_TIME]


def starts_of(epidemic: str) -> list[datetime.date]:
    """The first days of an epidemic's standard windows."""
    return list(_read("mappings.toml")[epidemic].get("starts", COVID_STARTS))


def changed_files(epidemic: str, folder: Path) -> list[str]:
    """The files in an epidemic's `folder` that are not the standard ones."""
    changed = [
        name
        for name, content in own_files(epidemic).items()
        if read_bytes(folder / name).replace(b"\r\n", b"\n") != content
    ]
    for pin in pins_of(epidemic).values():
        try:
            pin.copied(folder / pin.name)
        except InputError:
            changed.append(pin.name)
    return changed


def pins_of(epidemic: str) -> dict[str, PinnedFile]:
    """Those of an epidemic's public files that are pinned, by their key in pins.toml."""
    pins = _read("pins.toml")
    return {key: PinnedFile(**pins[key]) for key in _keys(epidemic) if key != US_CASES}


def own_files(epidemic: str) -> dict[str, bytes]:
    """An epidemic's scenario.toml and supply.csv."""
    own = {key: x for key, x in _read("mappings.toml")[epidemic].items() if key != "starts"}
    start = starts_of(epidemic)[0]
    tables = {
        name: table | {"file": Path(table["file"]).name} for name, table in own["tables"].items()
    }
    tables["regions"] |= {"constants": {"willing": 0.85, "capacity": 12}, "per": {"capacity": 100}}
    settings = {
        "format": 1,
        "start": start,
        "periods": len(SUPPLY),
        "follow_up_periods": USUAL_FOLLOW_UP,
        "disease": {"underreporting": 1.5},
        **own,
        "notes": [CAMPAIGN, *[UNDERREPORTING] * ("disease" not in own), *own["notes"]],
        "tables": tables | {"supply": {"per": {"doses": 100}}},
    }
    supply = "date,supplier,doses\n" + "".join(
        f"{start + datetime.timedelta(period * USUAL_DAYS)},national,{doses:g}\n"
        for period, doses in enumerate(SUPPLY)
    )
    return {"scenario.toml": tomli_w.dumps(settings).encode(), "supply.csv": supply.encode()}


def epidemic_files(
    epidemic: str, folder: Path | None = None, progress: Progress | None = None
) -> dict[str, bytes]:
    """The content of an epidemic's scenario folder, by file name. Raises InputError.

    The public files are looked for in `folder`, or with None downloaded into the cache.
    """
    files = own_files(epidemic)
    for key, pin in pins_of(epidemic).items():
        if folder is None:
            files[pin.name] = pin.downloaded(cache_folder("epidemics") / key, progress)
        else:
            files[pin.name] = _found(pin, _places(key, folder))
    if US_CASES in _keys(epidemic):
        files[Path(US_CASES).name] = _us_cases(folder, progress)
    return files


@cache
def _read(name: str) -> dict[str, Any]:
    return tomllib.loads(resources.files(__package__).joinpath(name).read_text("utf-8"))


def _keys(epidemic: str) -> list[str]:
    return [table["file"] for table in _read("mappings.toml")[epidemic]["tables"].values()]


def _places(key: str, folder: Path) -> list[Path]:
    """Where a file may be: under its key, in `folder` or any within it, or in one beside it."""
    name = Path(key).name
    others = (sorted(parent.glob(f"*/{name}")) for parent in (folder, folder.resolve().parent))
    found = [folder / key, folder / name, *(path for paths in others for path in paths)]
    return [path for path in found if path.is_file()] or found[:1]


def _found(pin: PinnedFile, places: list[Path]) -> bytes:
    """The first copy that is the pinned file. If none is, the error is about the likeliest."""
    for path in places:
        with suppress(InputError):
            return pin.copied(path)
    return pin.copied(places[0])


def _us_cases(folder: Path | None, progress: Progress | None) -> bytes:
    name = Path(US_CASES).name
    if folder is not None:
        if not (path := _places(US_CASES, folder)[0]).is_file():
            raise InputError(f"{path} is missing. Save {socrata.whole_file(address(name))} there.")
        return read_bytes(path)

    def checked(body: bytes) -> bytes:
        read_columns(body, {"state": "text", "end_date": "date", "tot_cases": "number"}, str.lower)
        return body

    routes = socrata.routes(Client(name, progress), address(name), lambda field: True)
    return cached(cache_folder("epidemics") / US_CASES, routes, checked)
