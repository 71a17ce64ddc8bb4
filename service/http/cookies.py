"""The session's cookie, and the token that shows that a change was asked for by our own page (against CSRF)."""

import hmac

from fastapi import HTTPException, Request, Response

from calc.core.times import SECOND

SESSION = "session"
CSRF_HEADER = "X-CSRF-Token"
_SAFE_METHODS = ("GET", "HEAD")


def _name(request: Request, kind: str) -> str:
    """Browsers share cookies between a host's ports, and the demo may run beside the plant."""
    port = request.headers.get("host", "").rpartition(":")[2]
    return f"wattprint_{kind}_{port}" if port.isascii() and port.isdecimal() else f"wattprint_{kind}"


def read(request: Request, kind: str) -> str | None:
    return request.cookies.get(_name(request, kind))


def write(request: Request, response: Response, kind: str, value: str, lifetime_us: int | None) -> None:
    """With no lifetime, the browser drops it when it closes. `Origin` tells of HTTPS that ends at a proxy."""
    secure = request.url.scheme == "https" or request.headers.get("origin", "").startswith("https://")
    max_age = None if lifetime_us is None else lifetime_us // SECOND
    response.set_cookie(_name(request, kind), value, max_age, secure=secure, httponly=True, samesite="strict")


def remove(request: Request, response: Response, kind: str) -> None:
    write(request, response, kind, "", 0)


def csrf_token(session_secret: str) -> str:
    return hmac.new(session_secret.encode(), b"csrf", "sha256").hexdigest()


def check_csrf(request: Request, session_secret: str) -> None:
    sent = request.headers.get(CSRF_HEADER, "").encode()
    if request.method not in _SAFE_METHODS and not hmac.compare_digest(sent, csrf_token(session_secret).encode()):
        raise HTTPException(403, f"the header {CSRF_HEADER} is missing or from an earlier sign-in; load the page again")
