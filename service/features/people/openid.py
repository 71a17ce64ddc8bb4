"""Talks to an OpenID Connect provider: the authorization code flow, with a nonce and PKCE."""

import warnings
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from dataclasses import dataclass
from typing import Any
from urllib.parse import urlsplit

from calc.core.errors import InputError
from service.features.people.schemas import SingleSignOn

TIMEOUT_S = 10
DISCOVERY_PATH = "/.well-known/openid-configuration"
_LOOPBACK = ("localhost", "127.0.0.1", "::1")


@dataclass(frozen=True)
class Flow:
    """What the browser keeps in a cookie while it is at the provider."""

    state: str
    nonce: str
    code_verifier: str
    redirect_uri: str


@dataclass(frozen=True)
class Identity:
    issuer: str
    subject: str
    email: str | None
    email_verified: bool
    name: str | None


def require_https(address: str, what: str) -> None:
    try:
        parts = urlsplit(address)
        is_safe = parts.hostname and (
            parts.scheme == "https" or (parts.scheme == "http" and parts.hostname in _LOOPBACK)
        )
    except ValueError:
        is_safe = False
    if not is_safe:
        raise InputError(f"{what} must be an address that starts with https://")


@asynccontextmanager
async def _provider(settings: SingleSignOn) -> AsyncIterator[Any]:
    """An authlib client that has read the provider's description. Whatever fails in it becomes an InputError."""
    import httpx
    from authlib.common.errors import AuthlibBaseError
    from joserfc.errors import JoseError

    with warnings.catch_warnings(record=True):  # authlib would rather have httpx2, and says so to the user
        from authlib.integrations.starlette_client import OAuth

    require_https(settings.issuer, "the issuer")
    client: Any = OAuth().register(
        "provider",
        client_id=settings.client_id,
        client_secret=settings.client_secret,
        server_metadata_url=settings.issuer.removesuffix(DISCOVERY_PATH).rstrip("/") + DISCOVERY_PATH,
        client_kwargs={"scope": "openid email profile", "code_challenge_method": "S256", "timeout": TIMEOUT_S},
    )
    try:
        described = await client.load_server_metadata()
        for name in ("authorization_endpoint", "token_endpoint", "jwks_uri"):
            require_https(str(described.get(name)), f"the provider's {name}")
        yield client
    except InputError:
        raise
    except httpx.HTTPStatusError as error:
        raise InputError(f"{error.request.url} answered {error.response.status_code}; check the issuer") from None
    except (httpx.HTTPError, httpx.InvalidURL) as error:
        raise InputError(f"cannot reach {settings.issuer}: {str(error) or 'no answer'}") from None
    except (AuthlibBaseError, JoseError) as error:
        fix = "an administrator should check the issuer, the client id and the client secret"
        raise InputError(f"single sign-on failed ({str(error).rstrip(': ')[:300]}); {fix}") from None
    except (ValueError, LookupError, TypeError, AttributeError):
        raise InputError(f"{settings.issuer} does not answer as an OpenID Connect provider; check the issuer") from None


async def check(settings: SingleSignOn) -> None:
    """That the provider can be reached. Only a sign-in shows whether it accepts our client."""
    async with _provider(settings):
        pass


async def start(settings: SingleSignOn, redirect_uri: str) -> tuple[str, Flow]:
    """The address to send the browser to."""
    async with _provider(settings) as client:
        made = await client.create_authorization_url(redirect_uri)
    return made["url"], Flow(made["state"], made["nonce"], made["code_verifier"], redirect_uri)


async def finish(settings: SingleSignOn, flow: Flow, code: str) -> Identity:
    """authlib checks the ID token's signature, issuer, audience, times and nonce."""
    async with _provider(settings) as client:
        token = await client.fetch_access_token(flow.redirect_uri, code=code, code_verifier=flow.code_verifier)
        claims = token["userinfo"] = await client.parse_id_token(token, nonce=flow.nonce)
        issuer, subject = claims["iss"], claims["sub"]
        if "email" not in claims and "userinfo_endpoint" in client.server_metadata:
            claims = await client.userinfo(token=token)
    email, name = (value if isinstance(value := claims.get(key), str) else None for key in ("email", "name"))
    return Identity(issuer, str(subject), email, claims.get("email_verified") in (True, "true"), name)
