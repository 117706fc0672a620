"""Serves a folder of US files on loopback, the CDC's as a Socrata portal does."""

import contextlib
import functools
import http.server
import re
import threading
from collections import defaultdict
from urllib.parse import parse_qsl, urlsplit

import pandas as pd

from foredose.scenarios.sources.us import sources

FIELDS = {  # that the real portal does not name after their titles
    "_7_day_avg_group_cases_per_100k": "_7_day_avg_group_cases_per",
    "date_administered": "cdc_case_earliest_dt",
    "end_week": "week_ending_date",
}


def reply(status=200, body=b"", length=True, **headers):
    """A trouble: this reply in place of the right one. `length` is what Content-Length says."""

    def send(handler, right_body=None):
        content = body(right_body) if callable(body) else body
        handler.send_response(status)
        if length:
            handler.send_header("Content-Length", len(content) if length is True else length)
        for name, value in headers.items():
            handler.send_header(name.replace("_", "-"), value)
        handler.end_headers()
        handler.wfile.write(content)

    return send


class Portal:
    """`trouble` maps a file to what its next requests meet, in order; None is no trouble."""

    def __init__(self, folder):
        self.folder, self.port = folder, None
        self.trouble = {}
        self.asked = defaultdict(list)  # for each file, the query of each request
        self.most_rows = 50_000  # on a page, whatever $limit says
        self.old_address_works = False
        self.names = {
            match[0]: name
            for name, url in sources.ADDRESSES.items()
            if (match := re.search(r"(?<=/resource/)[\w-]+", url))
        }

    def address(self, name):
        path = urlsplit(sources.address(name)).path if name in self.names.values() else f"/{name}"
        return f"http://127.0.0.1:{self.port}{path}"

    def answer(self, handler):
        url = urlsplit(handler.path)
        query = dict(parse_qsl(url.query))
        data_set = re.fullmatch(r"/resource/(.+)\.csv|/api/views/(.+)/rows\.csv", url.path)
        name = self.names[data_set[1] or data_set[2]] if data_set else url.path[1:]
        self.asked[name].append(query)
        if not (self.folder / name).exists():
            status, body = 404, b""
        elif data_set and data_set[1]:
            status, body = self._resource(name, query)
        elif data_set and not self.old_address_works:
            status, body = 410, b""
        else:
            status, body = 200, (self.folder / name).read_bytes()
        trouble = self.trouble[name].pop(0) if self.trouble.get(name) else None
        (trouble or reply(status, body))(handler, body)

    def _resource(self, name, query):
        rows = pd.read_csv(self.folder / name, dtype=str, keep_default_na=False)
        titles = rows.columns.str.lower().str.replace(r"\W+", "_", regex=True)
        rows.columns = titles.str.replace(r"^x?(?=\d)", "_", regex=True)
        rows = rows.rename(columns=FIELDS)
        rows = rows.replace(r"^(\d\d)/(\d\d)/(\d{4})$", r"\3-\1-\2T00:00:00.000", regex=True)
        if query.get("$select") == "count(*)":
            return 200, f'"count"\n"{len(rows)}"\n'.encode()
        fields = query["$select"].split(",") if "$select" in query else list(rows)
        if set(fields) - set(rows):
            return 400, b'{"errorCode": "query.soql.no-such-column"}'
        first, limit = int(query.get("$offset", 0)), int(query.get("$limit", 1000))
        if query.get("$order") != ":id":
            rows = rows.sample(frac=1, random_state=first)
        page = rows[fields].iloc[first : first + min(limit, self.most_rows)]
        return 200, page.to_csv(index=False, quoting=1, lineterminator="\n").encode()


@contextlib.contextmanager
def serving(folder, monkeypatch):
    """Yields the Portal, with `foredose data us` pointed at it and at an empty cache."""
    portal = Portal(folder)

    class Handler(http.server.BaseHTTPRequestHandler):
        def do_GET(self):
            with contextlib.suppress(ConnectionError):
                portal.answer(self)

        def log_message(self, *args):
            pass

    monkeypatch.setenv("FOREDOSE_CACHE", str(folder.parent / "cache"))
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    local = functools.partial(sources.Sources, address=portal.address)
    monkeypatch.setattr(sources, "Sources", local)
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), Handler) as web:
        portal.port = web.server_port
        threading.Thread(target=web.serve_forever, args=[0.01], daemon=True).start()
        try:
            yield portal
        finally:
            web.shutdown()
