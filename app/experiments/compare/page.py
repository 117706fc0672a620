"""The report of a run."""

from foredose.experiments.compare.findings import (
    findings,
    meanings,
    on_recorded_doses,
    solve_facts,
    summary_table,
    troubles,
)
from foredose.experiments.compare.sections.chain import supply_chain
from foredose.experiments.compare.sections.course import course
from foredose.experiments.compare.sections.equity import equity
from foredose.experiments.compare.sections.forecasts import forecasts
from foredose.experiments.compare.sections.groups import (
    groups_over_time,
    sources_of_gain,
    who_goes_first,
)
from foredose.experiments.compare.sections.journey import journey
from foredose.experiments.compare.sections.regions import winners_and_losers
from foredose.experiments.compare.sections.second_doses import second_doses
from foredose.experiments.compare.sections.validation import validation
from foredose.pages.background import assumptions, subtitle
from foredose.pages.html import Section, render_page
from foredose.pages.words import noun
from foredose.results.run import RunTables

# In order. Each gives None for a run of which it has nothing to say.
SECTIONS = (
    *(second_doses, who_goes_first, groups_over_time, sources_of_gain, validation),
    *(winners_and_losers, journey, supply_chain, equity, forecasts),
)


def page(run: RunTables) -> str:
    """The whole report, as HTML."""
    sections = [course(run), _results(run), *filter(None, (make(run) for make in SECTIONS))]
    if remarks := run.info["remarks"]:
        sections.append(Section("Remarks on your choices", [remarks]))
    trouble = troubles(run) or ["No order was cut, no solve failed and no forecast fell back."]
    sections += [*assumptions(run.info), Section("Cuts, failed solves and fallbacks", [trouble])]
    return render_page(run.info["scenario"], subtitle(run.info), findings(run), sections)


def _results(run: RunTables) -> Section:
    key = (
        f"Negative percentages mean fewer {noun(run.objective)}. Headroom is the share of the gap "
        "between pro-rata (0) and the oracle (1) that a policy closes. Gini measures unequal "
        "coverage among all sub-regions, by population."
    )
    notes = [key, *on_recorded_doses(run), *solve_facts(run)]
    return Section("Every policy", [summary_table(run), *notes, meanings(run)])
