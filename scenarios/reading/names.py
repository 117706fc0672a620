"""Finds which place a name or a code means, so that files keyed differently can be joined."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace

from foredose.scenarios.notes import Notes, nearest
from foredose.scenarios.reading import values
from foredose.scenarios.reading.header import heading
from foredose.scenarios.reading.us_states import US_STATES
from foredose.scenarios.table import Table

# In the table of regions, columns with these headings hold other names without being asked to.
ALIAS_HEADINGS = re.compile(r"((region|location|state|area)_?)?(name|code|fips|abbreviation|abbr)")


class Names:
    """Every known way to write each of some places.

    A place's own name wins over another's alias, and an exact spelling over one that differs in
    case, leading zeros, accents or punctuation. A name that could mean two places means neither.

    Args:
        places: The places' own names.
        aliases: Other names and codes, by the place's own name.
    """

    def __init__(
        self, places: Iterable[str], aliases: Mapping[str, Iterable[str]] | None = None
    ) -> None:
        self.places = tuple(places)
        own = [(place, place) for place in self.places]
        other = [(name, place) for place in self.places for name in (aliases or {}).get(place, ())]
        self._lookups: list[tuple[Callable[[str], str], dict[str, set[str]]]] = []
        for spell in str, values.loose, _letters:
            for pairs in own, other:
                meanings = defaultdict(set)
                for name, place in pairs:
                    meanings[spell(name)].add(place)
                self._lookups.append((spell, dict(meanings)))

    def find(self, name: str) -> str | None:
        """The own name of the place that `name` means; None if it is unknown or ambiguous."""
        for spell, meanings in self._lookups:
            if found := meanings.get(spell(name)):
                return next(iter(found)) if len(found) == 1 else None
        return None


def region_names(regions: Table) -> Names:
    """The names of the regions in their table, without those that are left out."""
    return Names(regions.rows["region"].unique(), regions.aliases)


def with_aliases(regions: Table, notes: Notes) -> Table:
    """The table of regions, with their other names gathered in `aliases`.

    These come from its columns, from the setting `names`, and from the standard codes of the US
    states if that is what the regions are.
    """
    ids, source = regions.rows["region"], regions.source
    aliases: dict[str, list[str]] = {region: [] for region in ids}
    columns = [regions.rows["name"].fillna("")] if "name" in regions.rows else []
    columns += [regions.spare[title] for title in regions.spare if is_alias(title, source.aliases)]
    for column in columns:
        for region, name in zip(ids, map(values.text, column), strict=True):
            if name and name not in aliases[region]:
                aliases[region].append(name)
    known = Names(aliases, aliases)
    for name, others in source.names.items():
        if region := known.find(name):
            aliases[region] += others
        else:
            cause = f"tables.regions.names has the unknown region '{name}'"
            notes.error(cause, "scenario.toml", remedy=nearest(name, aliases))
    for region, codes in _us_codes(aliases).items():
        aliases[region] += codes
    return replace(regions, aliases={region: tuple(names) for region, names in aliases.items()})


def is_alias(title: str, chosen: Iterable[str]) -> bool:
    """Whether the regions' column `title` holds other names, as it is or by being `chosen`."""
    plain = heading(title)
    return bool(ALIAS_HEADINGS.fullmatch(plain)) or plain in map(heading, chosen)


def _us_codes(aliases: Mapping[str, list[str]]) -> dict[str, tuple[str, ...]]:
    """Each region's standard codes, if at least nine in ten are US states by name or postal code.

    Numbers are no evidence, since many countries number their regions.
    """
    states = {name.casefold(): state for state in US_STATES for name in state[1:]}
    found: dict[str, tuple[str, ...]] = {}
    for region, others in aliases.items():
        for name in region, *others:
            if state := states.get(name.casefold()):
                found[region] = (*state, f"US-{state[1]}", f"US{state[0]}")
                break
    return found if len(found) >= 0.9 * len(aliases.keys() - {"US"}) else {}


def _letters(name: str) -> str:
    """A name without case, Latin accents, spaces or punctuation. Codes keep their punctuation."""
    if re.search(r"\d", name):
        return name
    return re.sub(
        r"[\u0300-\u036f\s.,'\u2019_/()-]", "", unicodedata.normalize("NFKD", name).casefold()
    )
