"""Events to partners. They go to the registered address, and never to one that a request names."""

import asyncio
from typing import TYPE_CHECKING

from calc.accounting.pact.received import event
from calc.core.times import HOUR, SECOND
from service.auth.encryption import Encryption, UnreadableSecretError, is_encrypted
from service.features.pact import partner_store
from service.features.pact.partner_store import OutgoingEvent
from service.features.pact.schemas import PartnerCallback
from service.roles import Role

if TYPE_CHECKING:
    import httpx

POLL_S = 1
TIMEOUT_S = 15
FIRST_WAIT = 5 * SECOND
LONGEST_WAIT = HOUR
GIVE_UP_AFTER = 72 * HOUR


class CallbackSender(Role):
    role = "courier"  # its released name in /v1/status and the metrics

    _has_encrypted = False

    async def work(self) -> None:
        if not self._has_encrypted:
            await self.encrypt_stored_secrets()
            self._has_encrypted = True
        if not await self.deliver_next():
            await asyncio.sleep(POLL_S)

    async def encrypt_stored_secrets(self) -> None:
        """Those that an earlier release stored, or a command that had no key."""
        if not self.store.encryption.keys():
            return
        async with self.store.connect() as db:
            for name, callback in (await partner_store.listed(db)).items():
                if callback and not is_encrypted(secret := callback["client_secret"]):
                    encrypted = callback | {"client_secret": self.store.encryption.encrypt(secret)}
                    await partner_store.replace_callback(db, name, callback, encrypted)

    async def deliver_next(self) -> bool:
        """Tries the event that has been due longest. False if none is."""
        now = self.store.now()
        async with self.store.connect() as db:
            if not (due := await partner_store.claim(db, now, now + 4 * TIMEOUT_S * SECOND)):
                return False
        source = f"urn:wattprint:{(await self.store.plant_version()).installation}"
        problem = await _deliver(due, source, self.store.encryption)
        next_try = now + min(FIRST_WAIT * 2 ** (due.attempts - 1), LONGEST_WAIT)
        again = problem and due.callback and next_try < due.created + GIVE_UP_AFTER
        async with self.store.connect() as db:
            await partner_store.record_attempt(db, due, next_try if again else None, problem)
        return True


async def _deliver(due: OutgoingEvent, source: str, encryption: Encryption) -> str | None:
    """What went wrong, if anything."""
    import httpx

    if not due.callback:
        return "the partner no longer has a callback"
    try:
        secret = encryption.decrypt(due.callback["client_secret"], "the callback's client secret")
    except UnreadableSecretError as error:
        return str(error)
    callback = PartnerCallback.model_validate(due.callback | {"client_secret": secret})
    try:
        async with asyncio.timeout(TIMEOUT_S), httpx.AsyncClient(follow_redirects=False, timeout=None) as client:
            headers = {
                "Authorization": await _authorization(client, callback),
                "Content-Type": "application/cloudevents+json",
            }
            body = event(due.kind, due.id, source, due.created, due.data)
            (await client.post(f"{callback.url}/3/events", json=body, headers=headers)).raise_for_status()
    except httpx.HTTPStatusError as error:
        return f"{error.request.url} answered {error.response.status_code}"
    except (httpx.HTTPError, httpx.InvalidURL, TimeoutError) as error:
        return f"cannot reach {callback.url}: {str(error) or 'no answer'}"
    except (ValueError, LookupError, TypeError):
        return "the partner's answer holds no usable `access_token`"
    return None


async def _authorization(client: "httpx.AsyncClient", callback: PartnerCallback) -> str:
    response = await client.post(
        callback.token_url or f"{callback.url}/auth/token",
        data={"grant_type": "client_credentials"},
        auth=(callback.client_id, callback.client_secret),
    )
    return f"Bearer {response.raise_for_status().json()['access_token']}"
