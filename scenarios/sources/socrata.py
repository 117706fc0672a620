"""Gets chosen columns of a data set from a Socrata portal, such as the CDC's, page by page."""

import re
from collections.abc import Callable
from http import HTTPStatus
from urllib.parse import urlencode

import pandas as pd

from foredose.scenarios.sources.download import BadContent, Client, RequestFailed, Route
from foredose.scenarios.sources.public_csv import read_cells

RESOURCE = re.compile(r"(?P<portal>.+)/resource/(?P<id>\w{4}-\w{4})\.csv")
PAGE_ROWS = 50_000  # the most that every version of the interface allows
ALL_ROWS = 10_000_000  # a limit that no data set of ours reaches


def whole_file(url: str) -> str:
    """Where a browser gets all of a file. A bare Socrata address gives only 1,000 rows."""
    return f"{url}?$limit={ALL_ROWS}" if RESOURCE.fullmatch(url) else url


def routes(client: Client, url: str, wanted: Callable[[str], bool]) -> list[Route]:
    """The ways to get `url`, best first. Any address but a Socrata resource has just one.

    `wanted` says whether a field, by the portal's name for it, is needed.
    """
    resource = RESOURCE.fullmatch(url)
    if not resource:
        return [Route(url, lambda: client.get(url))]
    deprecated = f"{resource['portal']}/api/views/{resource['id']}/rows.csv?accessType=DOWNLOAD"
    return [
        Route(whole_file(url), lambda: _download(client, url, wanted)),
        Route(deprecated, lambda: client.get(deprecated)),
    ]


def _download(client: Client, url: str, wanted: Callable[[str], bool]) -> bytes:
    """The wanted fields of every row, as CSV."""
    # Field names cannot be derived from titles, so they are read from a sample row.
    sample = _query(client, url, limit=1)
    fields = [field for field in sample.columns if wanted(field)]
    if not fields:
        raise BadContent("it has none of the columns needed")
    total = _count(client, url)
    try:
        rows = _pages(client, url, total, select=",".join(fields))
    except RequestFailed as failure:
        if failure.status != HTTPStatus.BAD_REQUEST:
            raise
        rows = _pages(client, url, total)  # a name was refused, so take every field
    text: str = rows.filter(fields).to_csv(index=False, lineterminator="\n")
    return text.encode()


def _count(client: Client, url: str) -> int:
    """The number of rows, which tells the last page from one that failed."""
    match _query(client, url, select="count(*)").to_numpy().tolist():
        case [[count]] if count.isdecimal():
            if int(count) == 0:
                raise BadContent("it has a header and no rows")
            return int(count)
    raise BadContent("it does not say how many rows it has")


def _pages(client: Client, url: str, total: int, **clauses: str) -> pd.DataFrame:
    """All `total` rows, fetched a page at a time. `clauses` are added to each query."""
    pages: list[pd.DataFrame] = []
    done = 0
    while done < total:
        page = _query(client, url, **clauses, order=":id", limit=PAGE_ROWS, offset=done)
        if page.empty:
            raise BadContent(f"it ends after {done:,} of its {total:,} rows")
        if pages and (page.equals(pages[-1]) or not page.columns.equals(pages[0].columns)):
            raise BadContent(f"the page after row {done:,} does not continue the one before")
        pages.append(page)
        done += len(page)
        client.report(done, total)
    return pd.concat(pages)


def _query(client: Client, url: str, **clauses: str | int) -> pd.DataFrame:
    """The reply to one query. Each of `clauses` becomes a parameter, such as `$limit=1`."""
    query = urlencode({f"${name}": value for name, value in clauses.items()}, safe="$:,(*)")
    return read_cells(client.get(f"{url}?{query}", quietly=True), skip_blank_lines=False)
