"""Our reading of the paper's own set-up, as assumptions that can be made one at a time.

No code of the authors' was found, so most of them are inferred from the paper's totals.
"""

import datetime
from collections.abc import Collection
from dataclasses import replace
from enum import Enum

import numpy as np

from foredose.experiments.paper import published
from foredose.experiments.paper.variants import CaseStudy, capped, with_supply
from foredose.scenarios.counting.series import period_of
from foredose.scenarios.notes import Notes
from foredose.scenarios.scenario import Scenario
from foredose.scenarios.table import Table

START = published.FIRST_DAY + datetime.timedelta(days=14 * published.HISTORY + 1)


class Assumption(Enum):
    """A way in which the paper's set-up differs from our scenario, and the evidence for it."""

    SCREENING = "Every dose reaches a susceptible", "Its equations 2a and 4d allow it."
    CAPS = "Each state is capped at the doses it really gave", "Its section 5.2."
    SHORT_SUPPLY = (
        "The last period has no deliveries",
        f"Its supply, {published.SUPPLY:,} doses, is that of our first 11 periods.",
    )
    WINDOW = (
        f"The campaign begins on {START}",
        f"That is {published.HISTORY} periods after its first day, and matches its count of "
        "infections in the 13 states.",
    )
    FORTNIGHTS = (
        "Only the cases move: each period keeps its supply and its real doses",
        "The doses of its $1 billion row are those of our first three periods.",
    )
    CAPS_TOTAL = f"The caps add up to {published.GIVEN:,}", "Its count of the doses really given."
    OTHER_CASES = (
        "New York City is counted twice, and the territories once",
        "That matches its count of infections in the nation. Both are added to New York.",
    )
    LATE_START = "No dose is given in period 0", "Its constraint 4j."

    def __init__(self, text: str, evidence: str) -> None:
        self.text, self.evidence = text, evidence


Reading = frozenset[Assumption]
OURS: Reading = frozenset()
PAPERS: Reading = frozenset(Assumption)


def as_read(
    case: CaseStudy, reading: Reading, states: Collection[str] | None = None
) -> Scenario | None:
    """The scenario under these assumptions, for some `states` or the nation.

    Returns None if it has none of the states.
    """
    scenario = case.scenario if states is None else case.within(states)
    if scenario is None or not reading:
        return scenario
    scenario = _recounted(case, scenario, reading)
    if Assumption.LATE_START in reading:
        supply = scenario.records.supply.copy()
        supply[1:2] += supply[0]
        supply[0] = 0
        scenario = with_supply(scenario, supply)
    if Assumption.CAPS not in reading:
        return scenario
    nation = (scenario if states is None else _recounted(case, case.scenario, reading)).records
    given = nation.doses[nation.history :].sum()
    too_many = Assumption.CAPS_TOTAL in reading and given > published.GIVEN
    return capped(scenario, published.GIVEN / given if too_many else 1)


def _recounted(case: CaseStudy, scenario: Scenario, reading: Reading) -> Scenario:
    """The scenario built anew, under those assumptions that change its settings or tables."""
    before, tables = scenario.settings, dict(scenario.tables)
    start = START if Assumption.WINDOW in reading else before.start
    screening = before.disease.screening or Assumption.SCREENING in reading
    disease = before.disease.model_copy(update={"screening": screening})
    settings = before.model_copy(update={"start": start, "disease": disease})

    supply, doses = tables["supply"].rows, tables["vaccinations"].rows
    if Assumption.SHORT_SUPPLY in reading:
        supply = supply[period_of(supply["date"].to_numpy(), before) < before.periods - 1]
    shift = (start - before.start).days if Assumption.FORTNIGHTS in reading else 0
    supply = supply.assign(date=(supply["date"] + shift).clip(lower=start.toordinal()))
    for name, rows in (
        ("supply", supply),
        ("vaccinations", doses.assign(date=doses["date"] + shift)),
    ):
        tables[name] = replace(tables[name], rows=rows)
    if Assumption.OTHER_CASES in reading:
        tables["cases"] = _with_other_cases(case, tables["cases"])
    return Scenario.build(settings, tables, Notes())


def _with_other_cases(case: CaseStudy, table: Table) -> Table:
    """The cases with `case.other_cases`, if known, added to New York's."""
    rows, others = table.rows, case.other_cases
    if others is None or "cumulative_cases" not in rows:
        return table
    added = np.interp(rows["date"], others.index, others) * (rows["region"] == "NY")
    return replace(table, rows=rows.assign(cumulative_cases=rows["cumulative_cases"] + added))
