"""Stands before every route: lets in only this computer's own page, and keeps it from caching.

The token is the first part of every path. A cookie would also go to other programs' ports.
"""

import secrets

from starlette.datastructures import Headers, MutableHeaders
from starlette.responses import PlainTextResponse, RedirectResponse, Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

HOST = "127.0.0.1"
_HEADERS = {
    "Content-Security-Policy": "default-src 'none'; script-src 'self'; style-src 'self'; "
    "img-src 'self'; media-src 'self'; connect-src 'self'; frame-src 'self'; "
    "base-uri 'none'; form-action 'none'; frame-ancestors 'none'",
    "Cache-Control": "no-store",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "Cross-Origin-Resource-Policy": "same-origin",
}
_REFUSAL = "Open the address that `speechrig console` printed. It is new at each start."


class Guard:
    def __init__(self, app: ASGIApp, port: int) -> None:
        self._app = app
        self._hosts = {f"{HOST}:{port}", f"localhost:{port}"}
        self._token = secrets.token_urlsafe(24)
        self._ticket: str | None = secrets.token_urlsafe(24)
        self.address = f"http://{HOST}:{port}/{self._token}/"
        self.address_for_one_use = f"http://{HOST}:{port}/{self._ticket}/"
        """For a browser's command line, which other users of the computer can read."""

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            await send({"type": "websocket.close"})  # the page uses none
            return

        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                for name, value in _HEADERS.items():
                    headers.setdefault(name, value)
            await send(message)

        answer = self._own_answer(scope) or self._app
        await answer({**scope, "root_path": f"/{self._token}"}, receive, send_with_headers)

    def _own_answer(self, scope: Scope) -> Response | None:
        headers = Headers(scope=scope)
        host, origin = headers.get("host"), headers.get("origin")
        is_own = origin == f"http://{host}" or (origin is None and scope["method"] == "GET")
        key, slash, _ = scope["path"][1:].partition("/")
        if host in self._hosts and is_own:
            if self._ticket and _matches(key, self._ticket):
                self._ticket = None
                return RedirectResponse(f"/{self._token}/")
            if _matches(key, self._token):
                return None if slash else RedirectResponse(f"/{self._token}/")
        return PlainTextResponse(_REFUSAL, 403)


def _matches(given: str, secret: str) -> bool:
    return secrets.compare_digest(given.encode(errors="replace"), secret.encode())
