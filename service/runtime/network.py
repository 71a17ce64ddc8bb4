"""Keeps the certificate and our own broker's logins current, without a restart of the service."""

import asyncio
import logging
import time
from collections.abc import Awaitable, Callable

from calc.core.errors import InputError
from service.db.pool import UNAVAILABLE
from service.embedded import Mosquitto
from service.embedded.broker_access import SERVICE_USER
from service.embedded.broker_log import BrokerClient, BrokerLog
from service.embedded.certificates import fingerprint, names_in
from service.embedded.tls import ServerCertificate
from service.features.gateways import store as gateways
from service.features.gateways.schemas import Listeners, OwnBroker, OwnCa
from service.features.gateways.service import broker_access
from service.store import Store

POLL_S = 1
REPORT_EVERY_S = 10
CERTIFICATE_EVERY_S = 60

log = logging.getLogger("wattprint")


async def keep_certificate_current(certificate: ServerCertificate | None) -> None:
    async def refresh() -> None:
        if certificate is not None and await asyncio.to_thread(certificate.refresh):
            log.info("Using a new certificate, valid until %s", certificate.pair.certificate.not_valid_after_utc.date())

    await _repeat(refresh, CERTIFICATE_EVERY_S, "The certificate in use stays")


class NetworkKeeper:
    """Gives the broker what the database says, and tells the database of the broker and the CA."""

    def __init__(
        self,
        store: Store,
        broker: Mosquitto | None,
        certificate: ServerCertificate | None,
        is_subscribed: Callable[[], bool],
        restarting: asyncio.Lock,
    ) -> None:
        self._store, self._broker, self._certificate = store, broker, certificate
        self._is_subscribed, self._restarting = is_subscribed, restarting
        self._log = BrokerLog(broker.log, broker.tls.port if broker.tls else None) if broker else None
        self._clients: dict[tuple[str, str], BrokerClient] = {}  # not yet stored
        self._reported_at = -float("inf")

    async def run(self) -> None:
        await _repeat(self.update, POLL_S, "The broker's logins are not up to date")

    async def update(self) -> None:
        if self._log:
            clients = await asyncio.to_thread(self._log.new_clients)
            self._clients |= {(each.address, each.user): each for each in clients if each.user != SERVICE_USER}
        if self._broker:
            await self._update_broker(self._broker)
        if self._clients:
            async with self._store.connect() as db:
                await gateways.record_clients(db, [*self._clients.values()])
            self._clients.clear()
        if time.monotonic() > self._reported_at + REPORT_EVERY_S and any((listeners := self._listeners()).values()):
            async with self._store.connect() as db:
                await gateways.report_listeners(db, listeners)
            self._reported_at = time.monotonic()

    async def _update_broker(self, broker: Mosquitto) -> None:
        async with self._store.connect() as db:
            access = await broker_access(db)
        tls = broker.tls._replace(pair=self._certificate.pair) if broker.tls and self._certificate else None
        if (access, tls) != (broker.access, broker.tls):
            async with self._restarting:
                await asyncio.to_thread(broker.change, access, tls, restart=not self._is_subscribed())

    def _listeners(self) -> Listeners:
        found = Listeners(own_broker=None, own_ca=None)
        if broker := self._broker:
            found["own_broker"] = OwnBroker(
                is_on_network=broker.is_on_network,
                port=None if broker.tls and broker.tls.is_required else broker.port,
                tls_port=broker.tls.port if broker.tls else None,
                shared_logins=[*broker.logins],
            )
        if self._certificate and (ca := self._certificate.ca):
            names = names_in(self._certificate.pair.certificate)
            found["own_ca"] = OwnCa(certificate=ca.chain_pem, fingerprint=fingerprint(ca.certificate), names=names)
        return found


async def _repeat(job: Callable[[], Awaitable[None]], every_s: float, consequence: str) -> None:
    logged = None
    while True:
        await asyncio.sleep(every_s)
        try:
            await job()
            logged = None
        except UNAVAILABLE:
            pass  # the roles report that
        except Exception as error:
            if str(error) != logged:
                log.error("%s: %s", consequence, error, exc_info=not isinstance(error, InputError))
            logged = str(error)
