"""Plan: count the stock, work out the order, overrule it, and confirm it."""

import datetime
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache

from starlette.responses import Response

from foredose.experiments.plan import books, choices
from foredose.policy.catalogue import POLICIES
from foredose.results.formats import read_table
from foredose.scenarios.notes import InputError
from foredose.scenarios.present import Present, load_present
from foredose.scenarios.scenario import Scenario
from foredose.sim.review.books import real_review
from foredose.web import logbook
from foredose.web.source import Source, Version, loaded
from foredose.web.vetting import built_in_policy
from foredose.web.visit import Visit, get, go, post
from foredose.web.work.jobs import Result
from foredose.web.work.task import Task

CHANGED = (
    "The scenario has changed since this plan was made, perhaps by another confirmed order. "
    "Nothing was recorded. Work out the order again under Plan."
)


def show(visit: Visit, error: str = "") -> Response:
    """The day of the review, the count of the stock, and the balance."""
    source = visit.source()
    version, day, review, balance = source.version(), None, None, None
    notes, warnings = list[str](), list[str]()
    try:
        day = choices.day(visit.text("as_of") or None) or _usual_day(version)
        present = _present(version, day)
        scenario = present.scenario
        review = {
            "regions": scenario.regions,
            "products": list(scenario.settings.products) or [""],
            "counts": logbook.counts(scenario, day),
            "by_site": logbook.is_by_site(scenario),
            "lacks_vaccinations": present.period > 0 and not scenario.records.has_vaccinations,
            "is_ordered": present.day in _order_days(scenario),
        }
        drawn_up = real_review(present)
        balance = books.balance_totals(drawn_up.balance)
        notes = [*(str(n) for n in drawn_up.notes if not n.warning), *drawn_up.assumptions]
        warnings = [str(note) for note in drawn_up.notes if note.warning]
    except InputError as problem:
        error = error or str(problem)
    return visit.page(
        "plan.html",
        400 if error else 200,
        error=error,
        title=source.raw().get("name", source.name),
        day=day or "",
        review=review,
        balance=balance,
        equation=books.in_words(balance) if balance else "",
        notes=notes,
        warnings=warnings,
        policies=[one for one in POLICIES.values() if one.places_orders and not one.sees_future],
    )


def submit(visit: Visit) -> Response:
    """Save the count; and unless only the balance is asked for, begin to plan."""
    source = visit.source()
    try:
        version = source.version()
        day = choices.day(visit.text("as_of") or None) or _usual_day(version)
        options = {
            "as_of": str(day),
            "policy": built_in_policy(visit.text("policy") or "hedged"),
            "set_aside": visit.whole("set_aside", "The number of days to leave out"),
            "spent": visit.whole("spent", "The money spent"),
        }
        scenario = _present(version, day).scenario
        typed = {
            place: visit.whole(field, f"The stock of {' '.join(place).strip()}")
            for place in logbook.places(scenario)
            if (field := "stock:{}:{}".format(*place)) in visit.fields
        }
        source = logbook.save_counts(source, scenario, day, typed)
        if visit.text("action") == "balance":
            return go("/plan", "balance", scenario=source.name, as_of=day)
        source = source.editable()  # so that the order has somewhere to be recorded
        name = visit.site.jobs.start(Task("plan", source.name, options), source)
    except InputError as error:
        return show(visit, str(error))
    return go("/result", name=name)


def overrule(visit: Visit) -> Response:
    """Plan again, with some regions' doses fixed."""
    result, task, source = _plan(visit)
    if source.version().digest != task.digest:
        raise InputError(CHANGED)
    regions = read_table(result.folder / "orders.csv", ["region"])["region"]
    typed = {name: visit.whole(f"fix:{name}", f"The order for {name}") for name in regions}
    fix = {name: doses for name, doses in typed.items() if doses is not None}
    if fix == task.options.get("fix", {}):
        raise InputError("Type the doses that a region must get, beside its name.")
    again = Task("plan", source.name, task.options | {"fix": fix})
    return go("/result", name=visit.site.jobs.start(again, source))


def confirm(visit: Visit) -> Response:
    """Record the order for the next review, unless that has been done."""
    result, task, source = _plan(visit)
    if not task.confirmed:
        assert source.folder
        record = (result.folder / "ordered.csv").read_bytes()
        file = visit.site.workspace.inside(source.folder / "ordered.csv")
        is_there = file.is_file() and file.read_bytes() == record
        if source.version().digest != task.digest and not is_there:
            raise InputError(CHANGED)
        logbook.put_table(source, "ordered", record)
        replace(task, confirmed=True).write(result.folder)
    return go("/result", name=result.name)


def _plan(visit: Visit) -> tuple[Result, Task, Source]:
    result = visit.site.jobs.result(visit.text("name"))
    if result.kind != "plan" or result.state != "done" or result.task is None:
        raise InputError(f"{result.name} is not a finished plan that the app made.")
    return result, result.task, Source.named(visit.site.workspace, result.task.scenario)


@lru_cache(maxsize=4)
def _present(version: Version, day: datetime.date | None) -> Present:
    return load_present(version.folder or loaded(version), as_of=day)


def _usual_day(version: Version) -> datetime.date:
    """The day after the last report; or if the cases cover the whole campaign, its next review."""
    with suppress(InputError):
        scenario = loaded(version)
        if days := _order_days(scenario):
            return datetime.date.fromordinal(max(days) + scenario.settings.period_days)
        return scenario.settings.start
    return datetime.date.fromordinal(_present(version, None).day)


def _order_days(scenario: Scenario) -> set[int]:
    ordered = scenario.tables.get("ordered")
    return set(map(int, ordered.rows["date"])) if ordered else set()


ROUTES = [
    get("/plan", show),
    post("/plan", submit),
    post("/overrule", overrule),
    post("/confirm", confirm),
]
