"""The headers that limit what a browser does with any answer. A route's own header of the same name stays."""

from starlette.types import ASGIApp, Message, Receive, Scope, Send

_ALWAYS = {
    b"x-content-type-options": b"nosniff",
    # Reports in HTML hold their own styles. The page has a policy of its own.
    b"content-security-policy": b"default-src 'none'; style-src 'unsafe-inline'; frame-ancestors 'none'",
    b"x-frame-options": b"DENY",
    b"referrer-policy": b"no-referrer",
    b"cross-origin-resource-policy": b"same-origin",
    b"permissions-policy": b"camera=(), geolocation=(), microphone=()",
    b"cache-control": b"no-store",
}
_WITH_HTTPS = _ALWAYS | {b"cross-origin-opener-policy": b"same-origin"}  # without, browsers report it as an error


class SecurityHeaders:
    """Middleware."""

    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                own = message.get("headers", [])
                names = {name for name, _ in own}
                usual = _WITH_HTTPS if scope["scheme"] == "https" else _ALWAYS
                message["headers"] = [*own, *(header for header in usual.items() if header[0] not in names)]
            await send(message)

        await self._app(scope, receive, send_with_headers)
