"""One request as a page's function sees it, and the way from such a function to a route."""

from collections.abc import Callable
from contextlib import nullcontext
from dataclasses import dataclass, field
from functools import cache
from urllib.parse import urlencode

import jinja2
from starlette.concurrency import run_in_threadpool
from starlette.datastructures import MultiDict
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import HTMLResponse, RedirectResponse, Response
from starlette.routing import Route

from foredose.pages import words
from foredose.scenarios.notes import InputError
from foredose.web.guard import TOO_LARGE, UPLOAD_MB
from foredose.web.source import Source
from foredose.web.work.explorer import Explorer
from foredose.web.work.jobs import Jobs
from foredose.web.work.processes import in_words
from foredose.web.workspace import Workspace

MOST_FIELDS = 100_000  # a count of stock has one for each region and product


@dataclass(frozen=True)
class Site:
    """What all requests share."""

    workspace: Workspace
    jobs: Jobs
    explorer: Explorer


@dataclass
class Visit:
    """What the browser sent."""

    site: Site
    fields: MultiDict = field(default_factory=MultiDict)  # of the address and of any form
    uploads: list[tuple[str, bytes]] = field(default_factory=list)  # each file's name and content

    def text(self, name: str) -> str:
        """A field; empty if it is absent."""
        return str(self.fields.get(name, "")).strip()

    def whole(self, name: str, label: str, least: int = 0) -> int | None:
        """A field as a whole number; None if it is empty. Errors call it `label`."""
        if not (text := self.text(name)):
            return None
        if not (text.isascii() and text.isdecimal() and len(text) < 16 and int(text) >= least):
            raise InputError(f"{label} is '{text}', but it should be a whole number from {least}.")
        return int(text)

    def files(self) -> dict[str, bytes]:
        """The uploads by name."""
        if len({name.casefold() for name, _ in self.uploads}) < len(self.uploads):
            raise InputError("Two of the files have the same name. Rename one.")
        return dict(self.uploads)

    def source(self) -> Source:
        """The scenario that the visit is about."""
        return Source.named(self.site.workspace, self.text("scenario"))

    def page(self, template: str, status: int = 200, **values: object) -> Response:
        """Fill a file of templates/ with these values."""
        usual = {"scenario": self.text("scenario"), "error": "", "typed": self.fields}
        page = _environment().get_template(template).render(usual | values)
        return HTMLResponse(page.encode(errors="replace"), status)


Handler = Callable[[Visit], Response]


def link(path: str, **query: object) -> str:
    """An address within the app. Empty values are left out."""
    return f"{path}?{urlencode({k: v for k, v in query.items() if v != ''})}".removesuffix("?")


def go(path: str, anchor: str = "", **query: object) -> Response:
    """Send the browser on after a change, so that reloading does not repeat it."""
    return RedirectResponse(link(path, **query) + (f"#{anchor}" if anchor else ""), 303)


def get(path: str, handler: Handler) -> Route:
    """A page, which changes nothing."""
    return _route(path, "GET", handler)


def post(path: str, handler: Handler) -> Route:
    """A change. Only one is made at a time."""
    return _route(path, "POST", handler)


def _route(path: str, method: str, handler: Handler) -> Route:
    def handle(visit: Visit) -> Response:
        try:
            with visit.site.workspace.changing if method == "POST" else nullcontext():
                return handler(visit)
        except Exception as error:
            status = 400 if isinstance(error, InputError | OSError) else 500
            return visit.page("problem.html", status, error=in_words(error))

    async def endpoint(request: Request) -> Response:
        visit = Visit(request.app.state.site, MultiDict(request.query_params.multi_items()))
        try:
            async with request.form(max_fields=MOST_FIELDS) as form:
                for name, value in form.multi_items():
                    if isinstance(value, str):
                        visit.fields.append(name, value)
                    elif value.filename:
                        visit.uploads.append((value.filename, await value.read()))
        except (HTTPException, ValueError):
            return visit.page("problem.html", 400, error="The form could not be read.")
        return await run_in_threadpool(handle, visit)

    return Route(path, endpoint, methods=[method])


@cache
def _environment() -> jinja2.Environment:
    packages = "foredose.web", "foredose.pages"
    environment = jinja2.Environment(
        loader=jinja2.ChoiceLoader([jinja2.PackageLoader(package) for package in packages]),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.globals.update(link=link, words=words, UPLOAD_MB=UPLOAD_MB, TOO_LARGE=TOO_LARGE)
    return environment
