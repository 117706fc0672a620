"""Gives the regions their coordinates from a file of its own, such as a gazetteer."""

from dataclasses import replace

from foredose.scenarios.notes import Notes, listing
from foredose.scenarios.reading.names import region_names
from foredose.scenarios.reading.summing import without_duplicates
from foredose.scenarios.table import Table

COLUMNS = ["lat", "lon"]


def with_coordinates(regions: Table, places: Table, notes: Notes) -> Table:
    """The table of regions with the coordinates in `places`, which may list other places too."""
    if twice := [name for name in COLUMNS if name in regions.rows]:
        remedy = f'To use those of {places.file}, set tables.regions.columns.{twice[0]} = "".'
        notes.error("coordinates are given here too", regions.file, None, twice[0], remedy)
    known, rows = region_names(regions), places.rows
    rows = rows.assign(region=rows["region"].map(known.find))
    kept = rows.notna().all(axis=1) & ~rows.duplicated()
    remedy = "Keep one of them with tables.coordinates.where."
    places = without_duplicates(replace(places, rows=rows).only(kept), ["region"], notes, remedy)
    found = places.rows.set_index("region").reindex(regions.rows["region"])
    if len(lacking := found.index[found["lat"].isna()]):
        remedy = "If the file has other names for them, give those in tables.regions.names."
        note = notes.error if len(lacking) == len(found) else notes.warn
        note(f"no coordinates for {listing(lacking)}", places.file, remedy=remedy)
    return replace(regions, rows=regions.rows.assign(**{x: found[x].to_numpy() for x in COLUMNS}))
