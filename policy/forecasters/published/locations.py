"""Finds the region that each location of a forecast file stands for."""

import difflib
import json

import pandas as pd

from foredose.scenarios.notes import InputError, Notes, listing
from foredose.scenarios.scenario import Scenario

NAMED = 30  # the most locations that one message names; a file may have 3,000 counties


class Locations:
    """Matches the locations of one file after another, and remembers those that it skipped."""

    def __init__(self, scenario: Scenario) -> None:
        self._names = scenario.region_names
        self._skipped: set[str] = set()
        self._found: set[str] = set()

    def match(self, rows: pd.DataFrame) -> pd.DataFrame:
        """The rows whose location is one of the scenario's regions, with that as `region`."""
        places = rows.drop_duplicates("location")
        regions = {location: self._names.find(location) for location in places["location"]}
        # Names come second to codes, as a county or a city may bear the name of a state.
        if "location_name" in places and not any(regions.values()):
            regions = dict(
                zip(regions, map(self._names.find, places["location_name"]), strict=True)
            )
        self._skipped |= {location for location, region in regions.items() if not region}
        self._found |= set(filter(None, regions.values()))
        return rows.assign(region=rows["location"].map(regions)).dropna(subset="region")

    def report(self, file: str, notes: Notes) -> None:
        """Name the skipped locations in `notes`, or in an InputError if all were skipped."""
        # The shortest first, so that the nation and the states come before any counties.
        skipped = sorted(self._skipped, key=lambda name: (len(name), name))
        lacking = [region for region in self._names.places if region not in self._found]
        remedy = _how_to_match(lacking, skipped) if lacking and skipped else ""
        if not self._found:
            raise InputError(
                f"{file}: no location is a region of the scenario. The locations are "
                f"{listing(skipped, NAMED)}; the regions are {listing(lacking, NAMED)}. {remedy}"
            )
        if skipped:
            cause = "skipped the locations that are not regions of the scenario"
            notes.repair(f"{cause}: {listing(skipped, NAMED)}", file, remedy=remedy)


def _how_to_match(regions: list[str], locations: list[str]) -> str:
    """The setting that would join them. It pairs like spellings, or else equally long lists."""
    pairs = {
        region: close[0]
        for region in regions[:NAMED]
        if (close := difflib.get_close_matches(region, locations, n=1))
    }
    if not pairs and len(regions) == len(locations) <= NAMED:
        pairs = dict(zip(regions, locations, strict=True))
    names = ", ".join(
        f"{json.dumps(region, ensure_ascii=False)} = {json.dumps([code], ensure_ascii=False)}"
        for region, code in (pairs or {regions[0]: "ITS LOCATION"}).items()
    )
    return (
        "To join a region to its location, check the pairs here and add them under "
        f"[tables.regions] in scenario.toml: names = {{ {names} }}"
    )
