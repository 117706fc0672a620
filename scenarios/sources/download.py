"""Downloads a file into the cache. Only a file that has passed its check is ever stored."""

import io
import os
import re
import tempfile
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from http import HTTPStatus
from pathlib import Path
from typing import TypeVar

import requests
from requests.adapters import HTTPAdapter
from urllib3 import BaseHTTPResponse, Retry
from urllib3.exceptions import InvalidHeader

from foredose.scenarios.notes import InputError

LONGEST_WAIT = 120  # seconds; a server that asks for more is not waited for
TRY_AGAIN = (202, 429, 500, 502, 503, 504)  # HTTP statuses; 202 is a reply still being prepared
BACKOFF = 0.5  # seconds; the pause between tries doubles from this
BUNDLE = "REQUESTS_CA_BUNDLE"  # the environment variable that names the certificates to trust

Progress = Callable[[str, int, int], None]  # what is under way, done so far, total (0 if unknown)
Content = TypeVar("Content")


class MissingFile(InputError):
    """The file does not exist, as opposed to being damaged or out of reach for now."""


class BadContent(Exception):
    """Bytes that are not the file they should be. The message is the cause, with no full stop."""

    def __init__(self, cause: str, place: str = "") -> None:
        super().__init__(f"{place}: {cause}" if place else cause)
        self.place = place  # such as "row 3, column date"

    def about(self, path: Path) -> str:
        """The message, after the name of the file that has the fault."""
        return f"{path}{',' if self.place else ':'} {self}"


class RequestFailed(Exception):
    """A request brought no whole reply. `status` is the HTTP status, if there was one."""

    def __init__(self, cause: str, status: int | None = None) -> None:
        super().__init__(cause)
        self.status = status


class ComeBackLater(RequestFailed):
    """The server asked us to wait and we gave up, so no other route to it may be tried now."""


class BrokenOff(RequestFailed):
    """The reply began well, and did not come to its end."""


@dataclass(frozen=True)
class Client:
    """Makes the HTTP requests for one file."""

    name: str  # of the file, for the progress bar
    progress: Progress | None = None  # told how much has come; None shows nothing
    timeout: float = 30  # seconds of silence after which a request fails
    retries: int = 2  # of each request

    def report(self, done: int, total: int) -> None:
        """Show how much of the file has come, in any unit."""
        if self.progress:
            self.progress(self.name, done, total)

    def get(self, url: str, quietly: bool = False) -> bytes:
        """The whole body of a 200 reply. Raises RequestFailed if there is none.

        With `quietly`, progress is not reported, so that the caller can report it in its own unit.
        """
        # urllib3 tries again only until a reply's headers have come.
        for attempt in range(self.retries):
            try:
                return self._request(url, quietly)
            except BrokenOff:
                time.sleep(BACKOFF * 2**attempt)
        return self._request(url, quietly)

    def _request(self, url: str, quietly: bool) -> bytes:
        try:
            with requests.Session() as session:
                for scheme in "http://", "https://":
                    session.mount(scheme, HTTPAdapter(max_retries=self._retry()))
                with session.get(url, stream=True, timeout=self.timeout) as reply:
                    return self._body(reply, quietly)
        except requests.RequestException as error:
            raise RequestFailed(_cause(error)) from None
        except OSError as error:
            if "CA certificate bundle" not in str(error):
                raise
            raise RequestFailed(_bad_bundle()) from None

    def _body(self, reply: requests.Response, quietly: bool) -> bytes:
        status, headers = reply.status_code, reply.headers
        if status != HTTPStatus.OK:
            cause = f"HTTP {status} {reply.reason}".strip()
            if status in TRY_AGAIN and "Retry-After" in headers:
                raise ComeBackLater(f"{cause}, with Retry-After: {headers['Retry-After']}", status)
            raise RequestFailed(cause, status)
        length, body = headers.get("Content-Length", ""), io.BytesIO()
        size = int(length) if length.isdecimal() and "Content-Encoding" not in headers else 0
        try:
            for chunk in reply.iter_content(2**16):
                body.write(chunk)
                if not quietly:
                    self.report(body.tell(), size)
        except requests.RequestException as error:
            how = "timed out" if "timed out" in str(error) else "was cut short"
            raise BrokenOff(f"HTTP 200, but the reply {how}", status) from None
        # urllib3 notices a cut only where the server marks the end by a length or by chunks.
        end_is_marked = length.isdecimal() or "Transfer-Encoding" in headers
        if not end_is_marked and not body.getvalue().endswith(b"\n"):
            raise BrokenOff("HTTP 200, but the reply was cut short", status)
        return body.getvalue()

    def _retry(self) -> Retry:
        """urllib3's rules for trying again, with a limit on how long a server can make us wait."""
        name, progress = self.name, self.progress

        class BoundedRetry(Retry):
            """Obeys Retry-After, up to `LONGEST_WAIT`."""

            def get_retry_after(self, response: BaseHTTPResponse) -> float | None:
                """The seconds to wait, if the server names any.

                Raises ComeBackLater if too many.
                """
                try:
                    wait = super().get_retry_after(response)
                except InvalidHeader:
                    return None
                if wait and wait > LONGEST_WAIT:
                    raise ComeBackLater(
                        f"HTTP {response.status} {response.reason}, with Retry-After: "
                        f"{response.headers['Retry-After']}, a longer wait than our limit of "
                        f"{LONGEST_WAIT} seconds",
                        response.status,
                    )
                if wait and progress:
                    progress(f"{name}: waiting {wait:.0f} s, as the server asks", 0, 0)
                return wait

        return BoundedRetry(
            total=self.retries,
            backoff_factor=BACKOFF,
            status_forcelist=TRY_AGAIN,
            raise_on_status=False,
        )


@dataclass(frozen=True)
class Route:
    """One way to get a file."""

    url: str  # for messages: where a browser gets the whole file
    fetch: Callable[[], bytes]  # may raise RequestFailed or BadContent


def cached(path: Path, routes: Sequence[Route], parse: Callable[[bytes], Content]) -> Content:
    """Parse the cached file at `path`, or else download it by the first of `routes` that works.

    `parse` raises BadContent to refuse a file. It judges the cached copy too, so a copy that is
    damaged, or lacks what is needed now, is downloaded again. If every route fails, this raises
    InputError, or MissingFile where each said that the file does not exist.
    """
    causes, statuses = [], []
    if path.is_file():
        try:
            return parse(path.read_bytes())
        except BadContent as fault:
            causes.append(f"the cached copy: {fault}")
    for route in routes:
        try:
            body = route.fetch()
            content = parse(body)
        except BadContent as fault:
            causes.append(f"{route.url}: HTTP 200, but {fault}")
            statuses.append(200)
        except RequestFailed as failure:
            causes.append(f"{route.url}: {failure}")
            statuses.append(failure.status or 0)
            if isinstance(failure, ComeBackLater):
                break
        else:
            _store(path, body)
            return content
    error = MissingFile if set(statuses) <= {HTTPStatus.NOT_FOUND, HTTPStatus.GONE} else InputError
    raise error(
        "\n  ".join([f"Could not download {path.name}.", *causes])
        + f"\nRun this again later, or first save {routes[0].url} as {path}."
    )


def _store(path: Path, body: bytes) -> None:
    """Write the file whole or not at all."""
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=path.parent) as scratch:
            partial = Path(scratch, path.name)
            partial.write_bytes(body)
            partial.replace(path)
    except OSError as error:
        raise InputError(
            f"{path}: cannot be written: {error.strerror or error}. "
            "Set FOREDOSE_CACHE to another folder."
        ) from None


def _cause(error: requests.RequestException) -> str:
    """A few words in place of the chain of exceptions that requests prints."""
    if refused := re.search(r"certificate verify failed: (.+?)\.? \(_ssl", str(error)):
        return (
            f"its certificate is not trusted ({refused[1]}). If your network inspects HTTPS, set "
            f"{BUNDLE} to a PEM file that holds your organization's root certificate"
        )
    if isinstance(error, requests.exceptions.SSLError) and "[X509" in str(error):
        return _bad_bundle()
    if isinstance(error, requests.Timeout) or "timed out" in str(error):
        return "timed out"
    return f"no reply ({type(error).__name__})"


def _bad_bundle() -> str:
    """The cause when the certificates to trust cannot be loaded. requests also heeds curl's."""
    name = next(filter(os.environ.get, [BUNDLE, "CURL_CA_BUNDLE"]), BUNDLE)
    return f"{name} is '{os.environ.get(name, '')}', which is not a PEM file of certificates"
