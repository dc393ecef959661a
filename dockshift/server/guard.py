"""What every request passes before any route sees it: its secret, its rate and its size."""

from asyncio import CancelledError

from starlette.datastructures import Headers, MutableHeaders
from starlette.requests import ClientDisconnect, Request
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from dockshift.operations.live.service import Service
from dockshift.server.errors import refusal
from dockshift.server.rates import CALLS_A_SECOND, RateLimit

HEALTH = "/health"
PAGES = "/page/"
MAX_BODY_BYTES = 4_096

_HEADERS = {
    "Cache-Control": "no-store",
    "Content-Security-Policy": "default-src 'none'; frame-ancestors 'none'",  # a page has its own
    "Referrer-Policy": "no-referrer",
    "X-Content-Type-Options": "nosniff",
    "X-Frame-Options": "DENY",
}


class Guard:
    """Middleware that lets through only the holders of links, and tells the routes who they are.

    Rates go by the secret and not by the address, since behind a proxy all callers have the same one.
    """

    def __init__(self, app: ASGIApp, service: Service) -> None:
        self._app = app
        self._service = service
        self._rates = RateLimit(service.now)

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        """Answer one request."""
        if scope["type"] != "http":
            await self._app(scope, receive, send)
            return

        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                for name, value in _HEADERS.items():
                    headers.setdefault(name, value)
            await send(message)

        try:
            await self._admit(scope, receive, send_with_headers)
        except ClientDisconnect:
            pass
        except CancelledError:  # it still waited for the policy when the server had to end
            await refusal(503, "The server is stopping.")(scope, receive, send_with_headers)
        except Exception:  # noqa: BLE001
            self._service.log_failure("A request")
            await refusal(500, "The server failed, and its log says why.")(scope, receive, send_with_headers)

    async def _admit(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["path"] == HEALTH:
            await self._app(scope, receive, send)
            return
        holder = self._service.desk.holder_of(_secret(scope))
        if not self._rates.allows(holder):
            answer = refusal(429, f"There are too many calls: the limit is {CALLS_A_SECOND} a second.")
        elif holder is None:
            answer = refusal(401, "This link is wrong or was renewed, so ask the dispatcher for a new one.")
        elif (body := await _small_body(Request(scope, receive))) is None:
            answer = refusal(413, f"The body is larger than the limit of {MAX_BODY_BYTES:,} bytes.")
        else:
            self._service.callers.add(holder)
            scope.setdefault("state", {})["holder"] = holder
            await self._app(scope, _replaying(body), send)
            return
        await answer(scope, receive, send)


def _secret(scope: Scope) -> str:
    path: str = scope["path"]
    if path.startswith(PAGES):
        return path.removeprefix(PAGES)
    scheme, _, secret = Headers(scope=scope).get("Authorization", "").partition(" ")
    return secret.strip() if scheme.lower() == "bearer" else ""


async def _small_body(request: Request) -> bytes | None:
    """Read the body, but stop at the limit. A chunked one does not say its length."""
    if int(request.headers.get("Content-Length", 0)) > MAX_BODY_BYTES:
        return None
    body = b""
    async for chunk in request.stream():
        body += chunk
        if len(body) > MAX_BODY_BYTES:
            return None
    return body


def _replaying(body: bytes) -> Receive:
    async def receive() -> Message:
        return {"type": "http.request", "body": body}

    return receive
