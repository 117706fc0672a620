"""Guesses which of a file's columns are the ones that a table lacks, for the user to confirm."""

import re
from dataclasses import dataclass

import numpy as np

from foredose.scenarios.notes import listing
from foredose.scenarios.reading import spans, values
from foredose.scenarios.reading.context import Reading
from foredose.scenarios.reading.fixes import Fix
from foredose.scenarios.reading.grid import Grid
from foredose.scenarios.reading.header import date_headings
from foredose.scenarios.reading.schema import TABLES
from foredose.scenarios.reading.units import unit_of, words_of
from foredose.scenarios.reading.weeks import match_week

SAMPLE = 300  # rows that are looked at
_PLACE = "region|state|provin|location|area|countr|jurisdiction|prefecture|land|abbrev|geo"
# For each column, words that its heading may have, from the most telling to the least.
HINTS = {
    "date": [r"\bend", "report|publi|melde", "dat|fecha|day|week|jour|month|period"],
    "region": [_PLACE, "name|nom", "code|fips|id"],
    "subregion": ["county|district|kreis|municip|fips", "code|id|name"],
    "site": ["site|clinic|pharmac|facility", "code|id|name"],
    "group": ["group|band|class", r"\bage"],
    "supplier": ["suppl|manufact|maker|brand|forn|herstell", "vaccin|product|impfstoff"],
    "population": [r"popul|\bpop\b|einwohner|poblaci", "people|resident|inhabit|abitanti", "total"],
    "capacity": ["capacit", "doses"],
    "lat": [r"\blat|breite"],
    "lon": [r"\blon|\blng\b|länge"],
    "cases": [
        r"\b(new|nuovi|nuevos|daily|weekly) (cas|posit|confirm)",
        r"\bcas(es?|i|os)?\b|confirmed|\bf[aä]lle?\b",
        "positiv|infect|admission",
        r"value|count\b|number|anzahl",
    ],
    "doses": [
        r"first|\b1 st\b|\bd 1\b|dose 1|one dose|people vaccinated|erst|prima",
        "dos[eiy]|deliver|allocat|shipped",
        r"value|count\b|number|quantity|amount",
    ],
}
NOT_A_COUNT = re.compile(r"death|\b(id|code|codice|fips|year|week|lat|lon|long|male|female)\b")


@dataclass(frozen=True)
class _Candidate:
    """One unused column, and the share of its sampled cells that are of each kind."""

    title: str
    dates: float
    numbers: float
    places: float  # known names or codes of regions
    distinct: int  # the number of different cells


def note_missing_columns(reading: Reading, grid: Grid, positions: dict[str, int]) -> None:
    """Record an error for each required column that is not in `positions`, with a guess at it."""
    mapped = {name for name, title in reading.source.columns.items() if title}
    choices = [names.split("|") for names in reading.schema.required]
    missing = [names for names in choices if not (positions.keys() | mapped) & set(names)]
    if not missing:
        return
    titles = [title for title in grid.titles if not title.endswith("*")]  # those are made by us
    fix = _guess(reading, grid, positions, [names[0] for names in missing])
    for names in missing:
        cause = f"there is no column '{' or '.join(names)}' among {listing(titles, 30)}"
        remedy = f"Add it, or set {reading.setting('columns')}.{names[0]} to its heading."
        if fix and names is missing[-1]:
            remedy += f" A guess: {fix}."
        toml = fix.toml if fix else ""
        reading.notes.error(cause, reading.file, grid.header.number, remedy=remedy, fix=toml)


def _guess(
    reading: Reading, grid: Grid, positions: dict[str, int], missing: list[str]
) -> Fix | None:
    """Settings that supply every `missing` column; None if one cannot be guessed."""
    if reading.table not in TABLES or not len(grid.numbers):
        return None
    dates = date_headings(grid.header.cells, numbers_too=True)
    if "date" in missing and len(dates) > len(grid.titles) / 2:
        return reading.fix(across="date")
    sample = grid.cells[np.unique(np.linspace(0, len(grid.numbers) - 1, SAMPLE).astype(int))]
    unused = [
        _candidate(reading, title, list(sample[:, at]))
        for at, title in enumerate(grid.titles)
        if title and (at not in positions.values() or at == positions.get("name"))
    ]
    columns: dict[str, str] = {}
    settings: dict[str, object] = {}
    named = sum(values.loose(column.title) in reading.places for column in unused)
    if "region" in missing and named and named >= len(unused) / 3:
        settings["across"] = "region"
        missing = [name for name in missing if name == "date"]
    for name in missing:
        free = [column for column in unused if column.title not in columns.values()]
        if title := _likeliest(reading, name, free):
            columns[name] = title
        elif name == "supplier":
            settings["constants"] = {"supplier": "All"}
        elif name == "date" and len(parts := _year_and_week(unused)) == 2:
            columns |= parts
        else:
            return None
    return reading.fix(**({"columns": columns} if columns else {}), **settings)


def _candidate(reading: Reading, title: str, cells: list[values.Cell]) -> _Candidate:
    texts = [values.text(cell) for cell in cells if not values.is_missing(cell)] or [""]
    return _Candidate(
        title,
        dates=float(np.mean([_is_date(text) for text in texts])),
        numbers=float(np.mean([bool(re.fullmatch(r"[-+<]?[\d.,' ]+(e.?\d+)?", t)) for t in texts])),
        places=float(np.mean([values.loose(text) in reading.places for text in texts])),
        distinct=len(set(texts)),
    )


def _is_date(text: str) -> bool:
    return bool(values.looks_like_date(text) or match_week(text) or spans.looks_like_span(text))


def _likeliest(reading: Reading, name: str, unused: list[_Candidate]) -> str | None:
    """The heading of the column most like `name`, by its cells and then by its words."""
    if name not in HINTS:
        return None
    kind, hints = reading.schema.columns[name].kind, HINTS[name]

    def hint(column: _Candidate) -> int:
        words = words_of(column.title)
        return next((at for at, text in enumerate(hints) if re.search(text, words)), len(hints))

    def rank(column: _Candidate) -> tuple[bool, int, float, int]:
        derived = kind == "count" and not unit_of(column.title).is_plain
        return derived, hint(column), kind == "text" and column.numbers, len(column.title)

    by_cells = True  # whether the cells alone are evidence enough
    if kind == "date":
        fitting = [column for column in unused if column.dates > 0.9]
    elif kind == "count":
        fitting = [
            column
            for column in unused
            if column.numbers > 0.8
            and not NOT_A_COUNT.search(words_of(column.title).replace("week ", ""))
        ]
        by_cells = len(fitting) == 1
    elif kind == "number":
        fitting, by_cells = [column for column in unused if column.numbers > 0.8], False
    elif name == "region" and reading.places:
        # Small counts can look like the codes of regions.
        known = [c for c in unused if c.places > 0 and (c.numbers < 0.5 or hint(c) < len(hints))]
        best = max((column.places for column in known), default=0)
        fitting = [column for column in known if column.places == best]
    else:
        fitting = [c for c in unused if c.dates < 0.5 and (c.numbers < 0.5 or hint(c) < len(hints))]
        by_cells = name != "supplier" and len(fitting) == 1
        # A place is named more finely than its group.
        if name in reading.schema.key and name != "supplier":
            fitting = [column for column in fitting if by_cells or hint(column) < len(hints)]
            most = max((column.distinct for column in fitting), default=0)
            fitting = [column for column in fitting if column.distinct == most]
    fitting = [column for column in fitting if by_cells or hint(column) < len(hints)]
    return min(fitting, key=rank).title if fitting else None


def _year_and_week(unused: list[_Candidate]) -> dict[str, str]:
    """The headings of the columns of years and of week numbers, as far as there are any."""
    words = {"year": r"year|jahr|ann[oé]|año|\bano\b", "week": "week|woche|settimana|sema[in]|kw"}
    return {
        name: column.title
        for name, pattern in words.items()
        for column in reversed(unused)
        if column.numbers > 0.9 and re.search(pattern, words_of(column.title))
    }
