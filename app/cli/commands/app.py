"""`foredose app`: the pages in the browser."""

from pathlib import Path
from typing import Annotated

from typer import Option


def app(
    port: Annotated[
        int | None,
        Option(min=0, max=65535, help="By default 8765, or any free one if that is taken."),
    ] = None,
    no_browser: Annotated[
        bool, Option("--no-browser", help="Only print the address to open.")
    ] = False,
) -> None:
    """Go from a spreadsheet to a decision, in your browser. It works offline."""
    import webbrowser

    from foredose.web.server import serve

    def ready(address: str) -> None:
        print(f"foredose is at {address}\nKeep this window open. Ctrl-C ends it.", flush=True)
        if not no_browser:
            webbrowser.open(address)

    serve(Path.cwd(), port, ready)
