"""Turns away, before reading its body, any request that is not from the user's own pages."""

from starlette.datastructures import Headers, MutableHeaders
from starlette.responses import PlainTextResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

UPLOAD_MB = 200  # the most in one request
TOO_LARGE = (
    f"That is over the limit of {UPLOAD_MB} MB for one upload. Copy the files into a folder in "
    "the working directory instead."
)
HEADERS = {
    "Content-Security-Policy": "default-src 'self'; style-src 'self' 'unsafe-inline'; "
    "img-src 'self' data:; form-action 'self'; frame-ancestors 'none'; base-uri 'none'",
    "Cache-Control": "no-cache",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}


class Guard:
    """Stands before `app`, which is served on this `port` of loopback."""

    def __init__(self, app: ASGIApp, port: int) -> None:
        self._app, self._port = app, port

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                for name, value in HEADERS.items():
                    headers.setdefault(name, value)
            await send(message)

        if refusal := self._refusal(scope["method"], Headers(scope=scope)):
            status, text = refusal
            reply = PlainTextResponse(text, status, {"Connection": "close"})
            await reply(scope, receive, with_headers)
        else:
            await self._app(scope, receive, with_headers)

    def _refusal(self, method: str, headers: Headers) -> tuple[int, str] | None:
        """The status and the words with which to refuse a request, or None to let it in."""
        host = headers.get("host", "").lower()
        name, _, port = host.partition(":")
        if name not in ("127.0.0.1", "localhost") or (port or "80") != str(self._port):
            return 400, f"foredose answers only at http://127.0.0.1:{self._port}."
        foreign = (
            headers.get("sec-fetch-site", "none") not in ("none", "same-origin")
            or headers.get("origin", f"http://{host}") != f"http://{host}"
        )
        follows_a_link = method == "GET" and headers.get("sec-fetch-dest") == "document"
        if foreign and not follows_a_link:
            return 403, "foredose takes no requests from other sites."
        if "transfer-encoding" in headers:
            return 411, "An upload must say how long it is."
        if int(headers.get("content-length", 0)) > UPLOAD_MB * 10**6:
            return 413, TOO_LARGE
        return None
