"""Builds the records from the tables of cases, vaccinations and supply."""

from dataclasses import replace

import numpy as np

from foredose.scenarios.arrays import Array
from foredose.scenarios.counting.series import (
    Counts,
    Series,
    count_column,
    counts_per_period,
    day_text,
    period_of,
    read_series,
    report_gap,
    row_in_period,
)
from foredose.scenarios.counting.tally import FEWEST_CASES, Revision, net_doses, tally_of
from foredose.scenarios.network import Network
from foredose.scenarios.notes import Note, Notes, listing
from foredose.scenarios.records import Records, revisions_at_reviews
from foredose.scenarios.settings import Settings
from foredose.scenarios.table import Table

SHORT_HISTORY = 8  # periods; a shorter history gets a remark
BACKLOG_FACTOR = 5  # a count this many times both of its neighbours is reported as a backlog


def build_records(
    tables: dict[str, Table],
    network: Network,
    settings: Settings,
    notes: Notes,
    revisions: tuple[Revision, ...] = (),
) -> Records:
    """The records that the tables give. Problems and repairs are added to `notes`.

    Tallying every review is slow, so pass `revisions` if they are known for these tables and
    periods.
    """
    table = tables["cases"]
    dose_rows = doses = None
    if "vaccinations" in tables:
        dose_rows, doses = _vaccinations(tables["vaccinations"], network, settings, notes)
    case_rows, cases = _cases(table, network, settings, notes)
    final = tally_of(cases, doses)
    revisions = revisions or revisions_at_reviews(
        final, case_rows, dose_rows, network.population, settings
    )
    suppliers, supply, prices = _supply(tables["supply"], settings, notes)
    return Records(
        history=-final.first,
        cases=final.cases,
        earlier_cases=final.earlier_cases,
        doses=final.doses,
        earlier_doses=final.earlier_doses,
        has_vaccinations="vaccinations" in tables,
        deaths=_deaths(table, network, settings, notes),
        suppliers=suppliers,
        supply=supply,
        prices=prices,
        revisions=revisions,
    )


def _cases(
    table: Table, network: Network, settings: Settings, notes: Notes
) -> tuple[Series, Counts]:
    """The rows and their counts, with a note for each repair that `tally_of` will make."""
    column = count_column(table, "cases") or ""
    _check_coverage(table, column, network, settings, notes)
    notes.raise_errors()
    series = read_series(table, column, network.regions, settings, notes, ongoing=True)
    counts = series.counts(settings, settings.periods)
    cases, first = counts.values, counts.first

    def findings(marked: Array, what: str) -> list[Note]:
        """A note for each region with a period `marked`. `what` may hold {region} and {dates}."""
        found = []
        for at in np.flatnonzero(marked.any(axis=0)):
            region, periods = network.regions[at], (np.flatnonzero(marked[:, at]) + first).tolist()
            cause = what.format(region=region, dates=listing(map(settings.date, periods), 3))
            row = row_in_period(table, periods[0], region, settings)
            found.append(Note("repair", cause, table.file, row, column))
        return found

    too_few = cases < FEWEST_CASES
    under_way = np.logical_or.accumulate(~too_few) | (np.arange(len(cases)) >= -first)[:, None]
    if (too_few & ~under_way).any():
        late = np.array(network.regions)[(too_few & ~under_way).any(axis=0)]
        cause = f"counted one case a period before the first report in {listing(late)}"
        notes.repair(f"{cause}, so that the epidemic can begin there", table.file, column=column)
    what = (
        "'{region}' has zero or fewer cases in the period from {dates}; counted one case instead, "
        "because with none the model's epidemic could never restart there"
    )
    notes.add_many(findings(too_few & under_way, what))
    cases = np.maximum(cases, FEWEST_CASES)

    spikes = np.zeros(cases.shape, dtype=bool)
    spikes[1:-1] = cases[1:-1] > BACKLOG_FACTOR * np.maximum(np.maximum(cases[:-2], cases[2:]), 20)
    what = (
        "'{region}' has what looks like a backlog in the period from {dates}; kept the count, "
        "though the sarima and pooled forecasters clip such outliers"
    )
    notes.add_many(findings(spikes, what))

    if first == 0:
        cause = "no complete period before the start; assumed one like the first period"
        notes.repair(cause, table.file, remedy="Add earlier rows, or start later.")
        first = -1
    if -first < SHORT_HISTORY:
        notes.remark(f"the history is {-first} periods, so early forecasts are crude", table.file)
    return series, counts


def _check_coverage(
    table: Table, column: str, network: Network, settings: Settings, notes: Notes
) -> None:
    """Record an error unless every region has cases, and they span the whole campaign."""
    rows = table.rows.dropna(subset=[column])
    last_days = rows.groupby("region")["date"].max()
    notes.add_many(
        [
            Note("error", f"no counts for '{region}'", table.file, None, column, "Add its rows.")
            for region in network.regions
            if region not in last_days.index
        ]
    )
    if rows.empty:
        return
    start, end = settings.start.toordinal(), settings.date(settings.periods).toordinal()
    if rows["date"].min() >= start + settings.period_days:
        cause = f"counts begin on {day_text(rows['date'].min())}, after the first period"
        notes.error(cause, table.file, rows["date"].idxmin(), "date", "Set a later `start`.")
    cumulative = column.startswith("cumulative")
    gap = report_gap(np.unique(table.rows["date"]), settings)
    covered_until = last_days.min() + 1 if cumulative else last_days.max() + gap
    if covered_until < end:
        region = last_days.idxmin() if cumulative else last_days.idxmax()
        covered = int((covered_until - start) // settings.period_days)
        remedy = f"set `periods` to {covered}" if covered > 0 else "set an earlier `start`"
        notes.error(
            f"the counts of '{region}' end on {day_text(last_days[region])}, "
            f"but the scenario runs to {day_text(end - 1)}",
            table.file,
            rows.loc[rows["region"] == region, "date"].idxmax(),
            "date",
            f"Add rows, or {remedy}.",
        )


def _deaths(table: Table, network: Network, settings: Settings, notes: Notes) -> float | None:
    """The deaths in all regions during the campaign, or None if the table has none."""
    column = count_column(table, "deaths")
    if column is None or table.rows[column].isna().all():
        return None
    if column == "deaths" and "cumulative_cases" in table.rows:
        steps = table.rows.sort_values("date").groupby("region")[column].diff().dropna()
        if (steps >= 0).mean() > 0.95:
            notes.repair("read as running totals, like the cases", table.file, column=column)
            column = "cumulative_deaths"
            table = replace(table, rows=table.rows.assign(cumulative_deaths=table.rows["deaths"]))
    counts = counts_per_period(table, column, network.regions, settings, Notes(), ongoing=True)
    return max(float(counts.since(0).sum()), 0)


def _vaccinations(
    table: Table, network: Network, settings: Settings, notes: Notes
) -> tuple[Series, Counts]:
    """The rows of first doses and their counts, which must not exceed a region's population."""
    column = count_column(table, "doses") or ""
    if table.rows.empty:
        notes.error("no row belongs to a region of the scenario", table.file)
        notes.raise_errors()
    series = read_series(table, column, network.regions, settings, notes, ongoing=False)
    counts = series.counts(settings, settings.periods)
    if absent := [r for r in network.regions if r not in set(table.rows["region"])]:
        notes.repair(f"no rows for {listing(absent)}; taken as no doses", table.file)
    last_day = table.rows["date"].max()
    if last_day < settings.date(settings.periods - 1).toordinal():
        notes.repair(f"rows end on {day_text(last_day)}; taken as no doses after", table.file)
    if (counts.values < 0).any():
        notes.repair(
            "subtracted negative doses from the periods that follow them", table.file, column=column
        )
    counts = net_doses(counts)
    running = counts.values.cumsum(axis=0)
    found = []
    for at in np.flatnonzero(running[-1] > network.population):
        region, people = network.regions[at], network.population[at]
        period = counts.first + int(np.argmax(running[:, at] > people))
        cause = f"'{region}' has {running[-1, at]:,.0f} doses for a population of {people:,.0f}"
        remedy = "Count first doses only, and name running totals `cumulative_doses`."
        row = row_in_period(table, period, region, settings)
        found.append(Note("error", cause, table.file, row, column, remedy))
    notes.add_many(found)
    return series, counts


def _supply(table: Table, settings: Settings, notes: Notes) -> tuple[tuple[str, ...], Array, Array]:
    """The suppliers' names, then their doses and their prices by period and supplier.

    A period's price is the mean over its priced doses. With none, it is the supplier's last price,
    or else its next, or else `costs.dose`.
    """
    rows = table.rows.assign(period=period_of(table.rows["date"].to_numpy(), settings))
    suppliers = tuple(sorted(set(rows["supplier"])))
    if (early := rows[rows["period"] < 0])["doses"].sum() > 0:
        cause = f"left out {early['doses'].sum():,.0f} doses dated before the start"
        notes.repair(cause, table.file, early.index[0], "date", "To use them, date them later.")
    rows = rows[rows["period"].between(0, settings.periods - 1)]
    if rows["doses"].sum() == 0:
        notes.remark("no doses are supplied during the scenario", table.file)
    cost = rows.get("cost", np.nan)
    one_if_priced = cost * 0 + 1  # and NaN if not, which the sums skip
    rows = rows.assign(priced=rows["doses"] * one_if_priced, paid=rows["doses"] * cost)
    sums = rows.groupby(["period", "supplier"])[["doses", "priced", "paid"]].sum()
    shape = {"index": range(settings.periods), "columns": list(suppliers)}
    supply = sums["doses"].unstack().reindex(**shape).fillna(0)
    prices = (sums["paid"] / sums["priced"]).unstack().reindex(**shape).ffill().bfill()
    return suppliers, supply.to_numpy(float), prices.fillna(settings.costs.dose).to_numpy(float)
