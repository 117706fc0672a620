"""Results: the list of all, and the page of one, be it running, stopped or done."""

from contextlib import suppress
from typing import cast

from starlette.responses import FileResponse, JSONResponse, Response

from foredose.experiments.plan.books import in_words
from foredose.pages.background import input_warnings
from foredose.results.formats import read_json, read_table
from foredose.results.info import Provenance
from foredose.scenarios.notes import InputError
from foredose.web.retracing import retraced
from foredose.web.source import Source
from foredose.web.visit import Visit, get, go, post
from foredose.web.work.jobs import Result
from foredose.web.work.task import INPUTS

DOWNLOADS = (".csv", ".xlsx", ".html", ".json")
# A report is only a file in a folder, so it may run nothing, and fetch nothing.
INERT = (
    "sandbox allow-same-origin; default-src 'none'; style-src 'unsafe-inline'; img-src data:; "
    "frame-ancestors 'self'"
)


def show_all(visit: Visit) -> Response:
    """Every result in the working directory."""
    return visit.page("results.html", results=visit.site.jobs.all())


def show(visit: Visit) -> Response:
    """One result, or how far its job has come."""
    result = _result(visit)
    task, is_done = result.task, result.state == "done"
    if result.kind == "data" and is_done:
        return go("/check", scenario=result.name)
    is_plan = is_done and result.kind == "plan" and task is not None
    command, is_current = _command(visit, result)
    return visit.page(
        "order.html" if is_plan else "result.html",
        scenario=task.scenario if task and task.kind != "data" else "",
        result=result,
        command=command,
        is_current=is_current,
        files=_files(result) if is_done else [],
        plan=_plan(result) if is_plan else None,
    )


def progress(visit: Visit) -> Response:
    """How a job stands, for the script."""
    result = _result(visit)
    return JSONResponse({"state": result.state, "message": result.message, "share": result.share})


def stop(visit: Visit) -> Response:
    """Stop a job."""
    result = _result(visit)
    visit.site.jobs.stop(result.folder)
    return go("/result", name=result.name)


def restart(visit: Visit) -> Response:
    """Start a stopped job again."""
    result = _result(visit)
    visit.site.jobs.restart(result)
    return go("/result", name=result.name)


def download(visit: Visit) -> Response:
    """One file of a result. The report is shown, unless it is asked for to `save`."""
    result, name = _result(visit), visit.text("file")
    if name not in _files(result):
        raise InputError(f"There is no file '{name}' in {result.name}.")
    shown = name == "report.html" and not visit.text("save")
    headers = {"Content-Security-Policy": INERT}
    return FileResponse(result.folder / name, headers=headers, filename=None if shown else name)


def _result(visit: Visit) -> Result:
    return visit.site.jobs.result(visit.text("name"))


def _files(result: Result) -> list[str]:
    files = (file for file in result.folder.iterdir() if file.suffix in DOWNLOADS)
    return sorted(file.name for file in files if file.is_file())


def _command(visit: Visit, result: Result) -> tuple[str, bool]:
    """The command, and whether the scenario is as it was. If not, it names the job's own copy."""
    if (task := result.task) is None:
        return retraced(visit.site.workspace, result.folder) if result.kind == "run" else "", True
    inputs, is_current = visit.site.workspace.name(result.home / INPUTS), task.kind == "data"
    with suppress(InputError):
        source = Source.named(visit.site.workspace, task.scenario)
        is_current = is_current or source.version().digest == task.digest
    return task.command("" if is_current else inputs, inputs), is_current


def _plan(result: Result) -> dict[str, object]:
    info = read_json(result.folder / "plan.json")
    return {
        "info": info,
        "orders": read_table(result.folder / "orders.csv", ["region"]).to_dict("records"),
        "warnings": input_warnings(cast(Provenance, info)),
        "balance": in_words(info["balance"]),
    }


ROUTES = [
    get("/results", show_all),
    get("/result", show),
    get("/result/progress", progress),
    get("/result/file", download),
    post("/stop", stop),
    post("/restart", restart),
]
