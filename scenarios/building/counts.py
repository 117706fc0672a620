"""Builds the records from the tables of cases, vaccinations and supply."""

import datetime
from dataclasses import replace

import numpy as np
import pandas as pd

from foredose.scenarios.arrays import Array
from foredose.scenarios.building import doubts
from foredose.scenarios.building.product_records import build_product_records
from foredose.scenarios.building.repairs import RepairLog
from foredose.scenarios.building.supply import build_supply
from foredose.scenarios.counting.by_group import TRIFLE, GroupSeries
from foredose.scenarios.counting.schedule import month_lengths
from foredose.scenarios.counting.series import (
    Counts,
    Series,
    count_column,
    counts_per_period,
    day_text,
    read_series,
    row_in_period,
)
from foredose.scenarios.counting.tally import FEWEST_CASES, Revision, net_doses, tally_of
from foredose.scenarios.network import Network
from foredose.scenarios.notes import Note, Notes, amount, listing
from foredose.scenarios.reading.fixes import Fix
from foredose.scenarios.reading.summing import summed_over
from foredose.scenarios.records import Records, revisions_at_reviews
from foredose.scenarios.settings import Settings
from foredose.scenarios.table import Table

SHORT_HISTORY = 8  # periods; a shorter history gets a remark
BACKLOG_FACTOR = 5  # a count this many times both of its neighbours is reported as a backlog
MOST_COVERAGE = 1.1  # first doses per person; up to this, the excess is put down to visitors
UNFINISHED = "To order doses in a campaign that is under way, use `foredose plan`."  # ends a remedy


def build_records(
    tables: dict[str, Table],
    network: Network,
    settings: Settings,
    notes: Notes,
    revisions: tuple[Revision, ...] = (),
    review: datetime.date | None = None,
) -> Records:
    """The records that the tables give. Problems and repairs are added to `notes`.

    Tallying every review is slow, so pass `revisions` if they are known for these tables and
    periods. With the day of a live `review`, the counts end there, and the supply goes on.
    """
    table, campaign = tables["cases"], settings
    suppliers, supply, prices = build_supply(tables["supply"], settings, notes)
    _check_meanings(tables, notes)
    dose_rows = doses = None
    live, counted = review is not None, settings.total_periods
    if review is not None:
        counted = (review - settings.start).days // settings.period_days
    follow_up = 0 if live else settings.follow_up_periods
    # From here on, `periods` are those that are counted, and those that have a review.
    settings, reviewed = (
        settings.model_copy(update={"periods": n, "follow_up_periods": 0})
        for n in (counted, counted + live)
    )
    if "vaccinations" in tables:
        dose_rows, doses = _vaccinations(tables["vaccinations"], network, settings, notes, live)
    case_rows, cases = _cases(table, network, settings, notes, live, follow_up)
    by_group = GroupSeries.of(tables, network)
    if both := by_group.net_and_held(settings, settings.periods):
        _note_full_groups(tables["vaccinations"], *both, network, settings, notes)
    final = by_group.added_to(tally_of(cases, doses), settings)
    revisions = revisions or revisions_at_reviews(
        final, case_rows, dose_rows, by_group, network.population, reviewed
    )
    products = None
    if settings.products:
        ends = range(final.first, final.period + 1)
        products = build_product_records(tables, network.regions, suppliers, ends, campaign, notes)
    return Records(
        history=-final.first,
        cases=final.cases,
        earlier_cases=final.earlier_cases,
        doses=final.doses,
        earlier_doses=final.earlier_doses,
        by_group=final.by_group,
        has_vaccinations="vaccinations" in tables,
        deaths=_deaths(tables, network, settings, notes, live),
        suppliers=suppliers,
        supply=supply,
        prices=prices,
        revisions=revisions,
        products=products,
    )


def _check_meanings(tables: dict[str, Table], notes: Notes) -> None:
    """Look for running totals taken as new counts, the reverse, and a total among the regions."""
    cases = tables["cases"]
    doubts.check_no_total_region(
        tables["regions"], cases, count_column(cases, "cases") or "", notes
    )
    given = ("vaccinations", "doses"), ("second_doses", "second_doses")
    for name, counted in ("cases", "cases"), ("cases", "deaths"), ("deaths", "deaths"), *given:
        if name not in tables or not (column := count_column(tables[name], counted)):
            continue
        table = tables[name]
        if name == "second_doses":
            table = summed_over(name, table, "product", Notes())
            if "vaccinations" in tables and table.source is tables["vaccinations"].source:
                name = "vaccinations"  # they are a column of that table, so its settings read them
        if column != counted:
            if counted != "deaths":
                doubts.check_are_totals(name, table, column, notes)
        elif counted.endswith("doses"):  # they rightly rise while a campaign gathers pace
            supplied = tables["supply"].rows["doses"].sum()
            most = min(1.5 * supplied, tables["regions"].rows["population"].sum())
            doubts.check_not_totals(name, table, column, notes, table.rows[column].sum() <= most)
        elif "cumulative_cases" not in table.rows:  # beside running totals, `_deaths` sees to it
            doubts.check_not_totals(name, table, column, notes, may_rise=counted == "deaths")


def _cases(
    table: Table, network: Network, settings: Settings, notes: Notes, live: bool, follow_up: int
) -> tuple[Series, Counts]:
    """The rows and their counts, with a note for each repair that `tally_of` will make."""
    column = count_column(table, "cases") or ""
    _check_every_region(table, column, network, notes, live)
    series = read_series(table, column, network.regions, settings, notes, ongoing=True)
    _check_dates(table, column, series.report_gap(settings), settings, notes, live, follow_up)
    if series.versions and not live and series.versions.published[0] >= settings.start.toordinal():
        first_version = day_text(series.versions.published[0])
        cause = f"the first version is of {first_version}, so the reviews until then see no cases"
        notes.warn(cause, table.file, None, "as_of", "Start later, or add earlier versions.")
    series = series.as_of(settings.date(settings.periods)) if live else series
    notes.raise_errors()
    log = RepairLog(table, column, network.regions, settings, notes)
    log.add_series(series)
    counts = series.counts(settings, settings.periods)
    cases, first = counts.values, counts.first
    if not len(cases):
        notes.error("the counts cover no whole period", table.file, remedy="Add earlier rows.")
        notes.raise_errors()

    def first_days(marked: Array) -> dict[int, Array]:
        """The first days of the periods `marked`, by the index of each region that has any."""
        days = settings.start.toordinal() + settings.period_days * (first + np.arange(len(cases)))
        return {int(at): days[marked[:, at]] for at in np.flatnonzero(marked.any(axis=0))}

    too_few = cases < FEWEST_CASES
    under_way = np.logical_or.accumulate(~too_few) | (np.arange(len(cases)) >= -first)[:, None]
    raised = np.maximum(cases, FEWEST_CASES)
    if (waiting := too_few & ~under_way).any():
        late, added = (
            np.array(network.regions)[waiting.any(axis=0)],
            (raised - cases)[waiting].sum(),
        )
        cause = (
            f"counted one case a period before the first report in {listing(late)}, so that the "
            f"epidemic can begin there. That adds {amount(added, 'case')}"
        )
        notes.append(Note("repair", cause, table.file, None, column, moved=float(added)))
    what = (
        "'{region}' has zero or fewer cases in the period from {dates}; counted one case instead, "
        "because with none the model's epidemic could never restart there"
    )
    log.add(what, first_days(too_few & under_way), np.where(waiting, raised, cases), raised)

    spikes, found = np.zeros(cases.shape, dtype=bool), []
    neighbours = np.maximum(raised[:-2], raised[2:])
    spikes[1:-1] = raised[1:-1] > BACKLOG_FACTOR * np.maximum(neighbours, 20)
    for at, days in first_days(spikes).items():
        region, period = network.regions[at], first + int(spikes[:, at].argmax())
        cause = (
            f"'{region}' has what looks like a backlog in the period from "
            f"{listing(map(day_text, days), 3)}; kept its "
            f"{amount(raised[spikes[:, at], at].sum(), 'case')}, though the sarima and pooled "
            "forecasters clip such outliers"
        )
        row = row_in_period(table, period, region, settings)
        found.append(Note("repair", cause, table.file, row, column, moved=0))
    notes.add_many(found)

    if first == 0:
        cause = (
            "no complete period before the start; assumed one like the first period. That adds "
            f"{amount(raised[0].sum(), 'case')} to the history"
        )
        remedy = "Add earlier rows, or start later."
        notes.append(Note("repair", cause, table.file, remedy=remedy, moved=float(raised[0].sum())))
        first = -1
    if -first < SHORT_HISTORY:
        notes.remark(f"the history is {-first} periods, so early forecasts are crude", table.file)
    return series, counts


def _check_every_region(
    table: Table, column: str, network: Network, notes: Notes, live: bool
) -> None:
    """Record an error for each region that has no cases. Raises InputError if none has.

    At a `live` review it is a warning, since a region's first report may be yet to come.
    """
    counted = set(table.rows.dropna(subset=[column])["region"])
    absent = [region for region in network.regions if region not in counted]
    fix = Fix("regions", {"leave_out": absent}).toml if counted else ""
    remedy = "Add its rows, or list it in tables.regions.leave_out."
    if live and counted and absent:
        cause = f"no counts so far for {listing(absent)}, so hardly any cases are expected there"
        notes.warn(cause, table.file, None, column, remedy)
        return
    notes.add_many(
        [
            Note("error", f"no counts for '{region}'", table.file, None, column, remedy, fix=fix)
            for region in absent
        ]
    )
    if not counted:
        notes.raise_errors()


def _check_dates(
    table: Table,
    column: str,
    gap: float,
    settings: Settings,
    notes: Notes,
    live: bool,
    follow_up: int,
) -> None:
    """Record an error unless the cases span the campaign. A report may cover `gap` days.

    If it is `live`, they need only come close to its last period's end. The last `follow_up`
    periods come after the campaign.
    """
    rows = table.rows.dropna(subset=[column])
    last_days = rows.groupby("region")["date"].max()
    start, end = settings.start.toordinal(), settings.date(settings.periods).toordinal()
    months = None if column.startswith("cumulative") else month_lengths(np.unique(rows["date"]))
    first_day = rows["date"].min() - (0 if months is None else months[0] - 1)
    if first_day >= start + settings.period_days:
        cause = f"counts begin on {day_text(first_day)}, after the first period"
        notes.error(cause, table.file, rows["date"].idxmin(), "date", "Set a later `start`.")
    if live:
        _check_recent(table, last_days, end - gap, settings, notes)
        return
    cumulative = column.startswith("cumulative")
    covered_until = last_days.min() + 1 if cumulative else last_days.max() + gap
    if months is not None and last_days.max() + 1 < end <= covered_until:
        cause = f"the months end on {day_text(last_days.max())}, so the days after are estimates"
        notes.warn(cause, table.file, None, "date", "Add rows, or set fewer `periods`.")
    if covered_until < end:
        region = last_days.idxmin() if cumulative else last_days.idxmax()
        covered = int((covered_until - start) // settings.period_days)
        remedy = f"set `periods` to {covered}" if covered > 0 else "set an earlier `start`"
        if follow_up and covered > 0:
            spare = covered - settings.periods + follow_up
            remedy = f"{remedy} and " * (spare < 0) + f"set `follow_up_periods` to {max(spare, 0)}"
        remedy, fix = f"Add rows, or {remedy}.", ""
        if cumulative and gap >= 7 and end - covered_until == gap - 1:
            shift = Fix("cases", {"shift_days": table.source.shift_days + int(gap) - 1})
            remedy += (
                f" If a row bears the first of the {gap:g} days that it includes, set {shift}."
            )
            fix = shift.toml
        remedy += f" {UNFINISHED}"
        what = (
            f"running totals under '{table.headings.get(column, column)}' for"
            if cumulative
            else "counts of"
        )
        notes.error(
            f"the {what} '{region}' end on {day_text(last_days[region])}, "
            f"but the scenario runs to {day_text(end - 1)}",
            table.file,
            rows.loc[rows["region"] == region, "date"].idxmax(),
            "date",
            remedy,
            fix,
        )


def _check_recent(
    table: Table, last_days: pd.Series, due: float, settings: Settings, notes: Notes
) -> None:
    """Warn of regions whose last report is over a period older than `due`, a day number.

    If all are over two periods older, it is an error.
    """
    periods_late, review = (due - last_days) / settings.period_days, settings.date(settings.periods)
    if periods_late.min() > 2:
        cause = f"the counts end on {day_text(last_days.max())}, too long before {review}"
        notes.error(cause, table.file, None, "date", "Add rows, or give an earlier --as-of.")
    elif len(silent := last_days.index[periods_late > 1]):
        cause = f"the latest cases of {listing(silent)} are estimates, for want of recent reports"
        notes.warn(cause, table.file, None, "date", "Add rows, if there are any.")


def _deaths(
    tables: dict[str, Table], network: Network, settings: Settings, notes: Notes, live: bool
) -> float | None:
    """`Records.deaths`, from their own table or else that of cases. None if it has none."""
    table = tables.get("deaths", tables["cases"])
    if "deaths" in tables and (twice := count_column(tables["cases"], "deaths")):
        cause, remedy = (
            "deaths are given here, and in a table of their own",
            "Remove one of the two.",
        )
        notes.error(cause, tables["cases"].file, None, twice, remedy)
    column = count_column(table, "deaths")
    if column is None or table.rows[column].isna().all():
        return None
    if column == "deaths" and "cumulative_cases" in table.rows:
        steps = (
            table.rows.sort_values("date", ignore_index=True)
            .groupby("region")[column]
            .diff()
            .dropna()
        )
        if (steps >= 0).mean() > 0.95:
            notes.repair("read as running totals, like the cases", table.file, column=column)
            column = "cumulative_deaths"
            table = replace(table, rows=table.rows.assign(cumulative_deaths=table.rows["deaths"]))
    counts = counts_per_period(table, column, network.regions, settings, Notes(), ongoing=True)
    return max(float((counts.values if live else counts.since(0)).sum()), 0)


def _vaccinations(
    table: Table, network: Network, settings: Settings, notes: Notes, live: bool
) -> tuple[Series, Counts]:
    """The rows of first doses and their counts, held at each region's population."""
    column = count_column(table, "doses") or ""
    if table.rows.empty:
        notes.error("no row belongs to a region of the scenario", table.file)
        notes.raise_errors()
    series = read_series(table, column, network.regions, settings, notes, ongoing=False)
    series = series.as_of(settings.date(settings.periods)) if live else series
    counts = series.counts(settings, settings.periods)
    listed = set(table.rows["region"].unique())
    if absent := [region for region in network.regions if region not in listed]:
        notes.repair(f"no rows for {listing(absent)}; taken as no doses", table.file)
    last_day = table.rows["date"].max()
    if last_day < settings.date(settings.periods - 1).toordinal():
        notes.repair(f"rows end on {day_text(last_day)}; taken as no doses after", table.file)
    log = RepairLog(table, column, network.regions, settings, notes)
    log.add_series(series)
    days = settings.start.toordinal() + settings.period_days * np.arange(
        counts.first, settings.periods
    )
    net, held = net_doses(counts), net_doses(counts, network.population)
    negative = counts.values < 0
    what = (
        "'{region}' has negative doses in the period from {dates}; subtracted them from the "
        "periods that follow"
    )
    concerned = {int(at): days[negative[:, at]] for at in np.flatnonzero(negative.any(axis=0))}
    log.add(what, concerned, counts.values, net.values)

    running, capped, found = net.values.cumsum(axis=0), {}, []
    for at in np.flatnonzero(running[-1] > network.population * (1 + 1e-12)):
        region, people = network.regions[at], network.population[at]
        passed = int(np.argmax(running[:, at] > people))
        if running[-1, at] <= MOST_COVERAGE * people or table.source.cap_at_population:
            capped[int(at)] = days[passed : passed + 1]
            continue
        cause = f"'{region}' has {running[-1, at]:,.0f} doses for a population of {people:,.0f}"
        remedy = (
            "Count first doses only. For running totals, set tables.vaccinations.cumulative = "
            "true. If the doses are right, set tables.vaccinations.cap_at_population = true."
        )
        row = row_in_period(table, counts.first + passed, region, settings)
        found.append(Note("error", cause, table.file, row, column, remedy))
    notes.add_many(found)
    what = (
        "'{region}' has more first doses than people in the period from {dates}; held them at "
        "its population"
    )
    log.add(what, capped, net.values, held.values)
    return series, held if capped else net


def _note_full_groups(
    table: Table, net: Counts, held: Counts, network: Network, settings: Settings, notes: Notes
) -> None:
    """Note each group whose first doses were `held` at its people. Both counts are by pair.

    It is no error even far above them, since a region's groups are often only estimated.
    """
    excess, names, found = net.values - held.values, network.groups.names, []
    by_group = table.by_group
    assert by_group is not None
    for pair in np.flatnonzero(excess.sum(axis=0) >= 0.5):
        region, group = network.regions[pair // len(names)], names[pair % len(names)]
        doses, people = net.values[:, pair].sum(), held.values[:, pair].sum()
        cause = (
            f"'{group}' in '{region}' has {doses:,.0f} first doses for {people:,.0f} people; held "
            f"them at that. That removes {amount(doses - people, 'dose')}"
        )
        doubtful = doses > MOST_COVERAGE * people and not table.source.cap_at_population
        remedy = (
            "Count first doses only, and give the region's own groups in populations.csv. If both "
            "are right, set tables.vaccinations.cap_at_population = true."
        ) * bool(doubtful)
        rows = replace(table, rows=by_group[by_group["group"] == group])
        period = net.first + int(np.argmax(excess[:, pair] > TRIFLE))
        row = row_in_period(rows, period, region, settings)
        moved, column = float(doses - people), count_column(table, "doses") or ""
        found.append(Note("repair", cause, table.file, row, column, remedy, moved, bool(doubtful)))
    notes.add_many(sorted(found, key=lambda note: not note.warning), "dose")
