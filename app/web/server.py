"""Puts the app together, and serves it on loopback.

A request passes guard.py, becomes a `Visit`, and goes to a function in routes/.
"""

import socket
import threading
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

import uvicorn
from starlette.applications import Starlette
from starlette.requests import Request
from starlette.responses import Response
from starlette.routing import Mount
from starlette.staticfiles import StaticFiles

from foredose.scenarios.notes import InputError
from foredose.web.guard import Guard
from foredose.web.routes import check, explore, plan, results, run, start
from foredose.web.visit import Site, Visit
from foredose.web.work.explorer import Explorer
from foredose.web.work.jobs import Jobs
from foredose.web.workspace import Workspace

LOOPBACK, USUAL_PORT = "127.0.0.1", 8765


def application(site: Site) -> Starlette:
    """All the pages. Serve them only behind a `Guard`."""

    def missing(request: Request, error: Exception) -> Response:
        return Visit(site).page("problem.html", 404, error="There is no such page.")

    steps = start, check, explore, run, results, plan
    # An editable install links each file, so links are followed here, and only here.
    static = StaticFiles(directory=Path(__file__).with_name("static"), follow_symlink=True)
    app = Starlette(
        routes=[*(route for step in steps for route in step.ROUTES), Mount("/static", static)],
        exception_handlers={404: missing},
    )
    app.state.site = site
    return app


def serve(folder: Path, port: int | None, ready: Callable[[str], None]) -> None:
    """Serve `folder` until Ctrl-C, which also ends the jobs. `ready` is given the address."""
    workspace = Workspace(folder)
    site = Site(workspace, Jobs(workspace), Explorer(workspace.root))
    with _listener(port) as listener:
        port = listener.getsockname()[1]
        config = uvicorn.Config(
            Guard(application(site), port),
            lifespan="off",
            ws="none",
            log_level="critical",
            proxy_headers=False,
            timeout_graceful_shutdown=2,
        )
        try:
            site.explorer.warm()
            threading.Thread(target=ready, args=[f"http://{LOOPBACK}:{port}/"], daemon=True).start()
            with suppress(KeyboardInterrupt):
                uvicorn.Server(config).run([listener])
        finally:
            site.jobs.close()
            site.explorer.close()


def _listener(port: int | None) -> socket.socket:
    """A socket on the port that was asked for, or else on the usual one or any that is free."""
    try:
        return socket.create_server((LOOPBACK, USUAL_PORT if port is None else port))
    except OSError as error:
        if port is None:
            return socket.create_server((LOOPBACK, 0))
        raise InputError(f"Port {port} cannot be used: {error}. Choose another --port.") from None
