"""Start: a preset, a case study, a folder, or the user's own files."""

from contextlib import suppress
from functools import cache

from starlette.responses import Response

from foredose.scenarios.notes import InputError
from foredose.scenarios.reading.cells import read_bytes
from foredose.scenarios.sources.template import template
from foredose.web import editing
from foredose.web.source import Source
from foredose.web.visit import Visit, get, go, post
from foredose.web.work.task import Task

XLSX = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"
EXAMPLES = {
    "two-waves": ("Two waves", "Two towns, hit three months apart. The best place to begin."),
    "demo": ("Twelve regions", "Staggered waves, with lead times, mass centers and a budget."),
    "three-ages": ("Three ages", "Adults spread it most, and the old die of it. Who goes first?"),
    "second-doses": ("Second doses", "Set each one aside, or give more first doses now?"),
}
CASE_STUDIES = {
    "us": "United States: 50 states and DC, with their counties",
    "italy": "Italy: 21 regions",
    "canada": "Canada: 13 regions, and two doses",
}


def start(visit: Visit, error: str = "") -> Response:
    """The first page."""
    workspace, folders = visit.site.workspace, {}
    for folder in workspace.scenarios():
        name = workspace.name(folder)
        folders[name] = folder.name
        with suppress(InputError):
            folders[name] = str(Source.named(workspace, name).raw().get("name", folder.name))
    return visit.page(
        "start.html",
        400 if error else 200,
        error=error,
        examples=EXAMPLES,
        case_studies=CASE_STUDIES,
        folders=folders,
        workbooks=[file.name for file in workspace.workbooks()],
        root=workspace.root,
    )


def upload(visit: Visit) -> Response:
    """Make a scenario of the dropped files, or of a workbook in the working directory."""
    workspace = visit.site.workspace
    try:
        files = visit.files()
        if name := visit.text("workbook"):
            file = workspace.inside(name)
            files = {file.name: read_bytes(file)}
        source = editing.create(workspace, visit.text("title"), files)
    except InputError as error:
        return start(visit, str(error))
    return go("/check", scenario=source.name)


def case_study(visit: Visit) -> Response:
    """Begin to fetch a case study, or to build it from a folder with its public files."""
    workspace, options = visit.site.workspace, {}
    if (name := visit.text("name")) not in CASE_STUDIES:
        raise InputError(f"There is no case study '{name}'.")
    if given := visit.text("from"):
        options["from"] = workspace.name(workspace.sealed(given))
    return go("/result", name=visit.site.jobs.start(Task("data", name, options), None))


def download_template(visit: Visit) -> Response:
    """The workbook to fill in."""
    headers = {"Content-Disposition": 'attachment; filename="scenario.xlsx"'}
    return Response(_template(), headers=headers, media_type=XLSX)


_template = cache(template)

ROUTES = [
    get("/", start),
    get("/template.xlsx", download_template),
    post("/upload", upload),
    post("/case-study", case_study),
]
