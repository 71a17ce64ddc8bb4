"""The whole service from one command: its servers, ingest and HTTP here, and the calculator in a child process."""

import asyncio
import logging
from collections.abc import Awaitable, Callable, Coroutine, Mapping, Sequence
from contextlib import ExitStack, closing, suppress
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

from calc.core.times import DAY
from ingest.mqtt import Broker
from service.api.app import create_app
from service.auth import store as keys
from service.backups.settings import BackupSettings
from service.calculator.progress import ProgressWatch
from service.embedded import Mosquitto, Postgres, ServerError, lock_data_folder, require_free_port
from service.embedded.certificate_files import CA_CERTIFICATE, SERVED
from service.embedded.certificates import fingerprint
from service.embedded.mosquitto import TlsListener
from service.embedded.server import Server
from service.embedded.tls import ServerCertificate, TlsSettings
from service.features.plant import start
from service.features.plant.file import read_plant
from service.features.sites import start as site_files
from service.http import queues
from service.ingestion.ingester import Ingester, IngesterSettings
from service.roles import role_problems
from service.runtime.calculator_process import CalculatorProcess
from service.runtime.further_sites import FurtherSites, SiteJobs
from service.runtime.http_server import HttpServer
from service.runtime.jobs import beside_api
from service.runtime.network import NetworkKeeper, keep_certificate_current
from service.runtime.own_broker import report_crashes, save_while_messages_wait
from service.runtime.process import run_together, wait_for_store
from service.sites import Sites
from service.store import Store

LINK_LIFETIME = DAY
INGEST_CONNECTIONS = 6  # which no query can take
NO_FILE_NOTE = "\n\nNo plant file was given, so the plant is set up and kept on the page. Open the link above."

log = logging.getLogger("wattprint")


@dataclass(frozen=True)
class SupervisorHooks:
    """What the demo adds: `prepare` runs before the service says that it is ready, and `background` from then on."""

    prepare: Callable[[Store], Awaitable[None]] | None = None
    background: Callable[[Store, Broker], Coroutine[Any, Any, None]] | None = None
    banner_note: str = ""
    check: Callable[[Store], Awaitable[None]] | None = None  # may refuse the database, before the plant is applied


@dataclass(frozen=True)
class Supervisor:
    """Runs all roles and the embedded servers. It restarts the calculator or a server that ends."""

    data: Path
    backups: BackupSettings
    host: str = "127.0.0.1"
    port: int = 8000
    mqtt_port: int = 1883
    database: str | None = None
    broker: Broker | None = None
    mqtt_logins: Mapping[str, str] = field(default_factory=dict)
    admin_key: str | None = None
    watch: Sequence[str] = ()
    tls: TlsSettings | None = None
    mqtts_port: int | None = None
    mqtts_only: bool = False

    async def run(self, plant: Path | None, hooks: SupervisorHooks | None = None, further: Sequence[Path] = ()) -> None:
        """`plant` is the default site's file, and `further` are other sites'."""
        if plant and not self.database and not Postgres(self.data).cluster.exists():
            for path in (plant, *further):
                read_plant(path)  # with no earlier plant to start on, a fault is reported before anything is set up
        files = site_files.files_by_site(plant, further)
        with ExitStack() as stack:
            stack.enter_context(lock_data_folder(self.data))
            require_free_port(self.host, self.port, "--port")
            certificate = self._certificate()
            servers: list[Server] = []
            mosquitto = None
            if not (broker := self.broker):
                mosquitto = self._mosquitto(certificate)
                servers.append(stack.enter_context(mosquitto))
                broker = Broker.parse(mosquitto.service_url)
            if not (database := self.database):
                servers.append(stack.enter_context(Postgres(self.data)))
                database = servers[-1].url
            async with (
                wait_for_store(database, size=queues.CONNECTIONS, backups=self.backups) as store,
                store.with_own_pool(database, INGEST_CONNECTIONS) as ingest_store,
            ):
                store.encryption.keep_key_in(self.data)
                self.backups.remember()
                sites, ingest_sites = (stack.enter_context(closing(Sites(each))) for each in (store, ingest_store))
                await site_files.refuse_wrong_order(sites, plant, files)
                if hooks and hooks.check:
                    await hooks.check(store)
                if plant:
                    watcher = await start.follow(store, plant, is_example=hooks is not None)
                    watching, plant_note = [watcher.run()], f"\n\nWARNING: {watcher.warning}" if watcher.warning else ""
                else:
                    await start.follow_no_file(store)
                    watching, plant_note = [], NO_FILE_NOTE
                await site_files.add_new_sites(sites, files)
                watch = self.watch or (() if self.broker else ("#",))  # all on our own broker is meant for us
                ingester = Ingester(ingest_store, IngesterSettings(broker, watch=watch))
                calculator, progress = CalculatorProcess(store), ProgressWatch(store)
                others = FurtherSites(sites, partial(_jobs_of_site, ingest_sites, broker, files))

                def problems(site: str) -> list[str]:
                    own = role_problems([calculator] if site else [ingester, calculator, progress])
                    return own + others.problems(site)

                restarting = asyncio.Lock()
                network = NetworkKeeper(
                    store, mosquitto, certificate, lambda: not ingester.problem and others.all_are_ready(), restarting
                )
                with suppress(ServerError):  # it tries again, and then logs it
                    await network.update()
                http = HttpServer(create_app(store, problems, sites), self.host, self.port, certificate)
                await run_together(
                    calculator.run(),
                    progress.run(),
                    ingester.run(),
                    *watching,
                    *(job.run() for job in beside_api(store, self.backups)),
                    others.run(),
                    _supervise_servers(servers, restarting),
                    network.run(),
                    keep_certificate_current(certificate),
                    *(
                        [save_while_messages_wait(mosquitto, ingester), report_crashes(mosquitto, sites)]
                        if mosquitto
                        else []
                    ),
                    self._serve(
                        sites,
                        broker,
                        lambda: not (ingester.problem or others.problems("")),
                        partial(self._banner, mosquitto, certificate),
                        http,
                        hooks or SupervisorHooks(banner_note=plant_note),
                    ),
                )

    def _certificate(self) -> ServerCertificate | None:
        if self.tls:
            return ServerCertificate(self.tls, self.data)
        (self.data / SERVED).unlink(missing_ok=True)
        return None

    def _mosquitto(self, certificate: ServerCertificate | None) -> Mosquitto:
        tls = (
            TlsListener(self.mqtts_port, certificate.pair, self.mqtts_only)
            if certificate and self.mqtts_port is not None
            else None
        )
        return Mosquitto(self.data, self.host, self.mqtt_port, self.mqtt_logins, tls)

    async def _serve(
        self,
        sites: Sites,
        broker: Broker,
        is_subscribed: Callable[[], bool],
        banner: Callable[[str, str | None, Sequence[str]], str],
        http: HttpServer,
        hooks: SupervisorHooks,
    ) -> None:
        store, further = sites.default, list((await sites.load()).further)
        if hooks.prepare:
            await hooks.prepare(store)
        async with store.connect() as db:
            admin_key = await keys.ensure_admin(db, self.admin_key)
            link_key = await keys.create_for_link(db, LINK_LIFETIME)

        async def announce() -> None:
            for _ in range(100):  # an outside broker may be down for longer, which the log and /readyz then report
                if http.started and is_subscribed():
                    break
                await asyncio.sleep(0.05)
            print(banner(link_key, admin_key, further) + hooks.banner_note, flush=True)
            await (hooks.background(store, broker) if hooks.background else asyncio.Future())

        await run_together(http.until_cancelled(), announce())

    def _banner(
        self,
        mosquitto: Mosquitto | None,
        certificate: ServerCertificate | None,
        link_key: str,
        admin_key: str | None,
        further: Sequence[str],
    ) -> str:
        host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(self.host, self.host)
        host = certificate.host_for(host) if certificate and self.host != "127.0.0.1" else host
        host = f"[{host}]" if ":" in host else host
        scheme = "https" if certificate else "http"
        lines = [
            "Wattprint is running. Ctrl-C stops it.",
            f"  Open       {scheme}://{host}:{self.port}/#key={link_key}  (this link signs in for a day)",
            *self._lines_for_meters(mosquitto, host),
            f"  Data       {self.data}",
            f"  Backups    {self.backups.describe()}",
        ]
        if certificate and certificate.ca:
            lines.append(f"  Own CA     {self.data / CA_CERTIFICATE}: browsers warn until they trust it")
            lines.append(f"             SHA-256 {fingerprint(certificate.ca.certificate)}")
        if further:
            lines.append(
                f"  Also       {', '.join(further)}: at /sites/ID/, with topics wattprint/sites/ID/meters/NAME"
            )
        if admin_key:
            lines.append(f"  Admin key  {admin_key}  (shown only this once)")
        return "\n".join(lines)

    def _lines_for_meters(self, mosquitto: Mosquitto | None, host: str) -> list[str]:
        topics = "topics wattprint/meters/NAME and wattprint/machines/NAME"
        if not mosquitto:
            return [f"  Meters     {self.broker}, {topics}"]
        shared, notes = Broker.parse(mosquitto.url), []
        if mosquitto.tls:
            notes.append(
                f"{'from other computers only ' * self.mqtts_only}with TLS: mqtts://{host}:{mosquitto.tls.port}"
            )
        if mosquitto.access.is_closed:
            shared = Broker(shared.host, shared.port)
            notes.append("each needs a login from the page Gateways")
        elif shared.username and not self.mqtt_logins:
            notes.insert(0, f"their password is in {mosquitto.folder / shared.username}.password")
        return [f"  Meters     {shared}, {topics}", *(f"             {note}" for note in notes)]


async def _jobs_of_site(ingest_sites: Sites, broker: Broker, files: Mapping[str, Path], store: Store) -> SiteJobs:
    """What `Supervisor.run` starts for the default site, for a further one."""
    if store.site in files:
        watching = [await start.follow(store, files[store.site])]
    else:
        await start.follow_no_file(store)
        watching = []
    await ingest_sites.load()
    ingester = Ingester(await ingest_sites.store(store.site), IngesterSettings(broker))
    progress = ProgressWatch(store)
    return SiteJobs([ingester, progress, *watching, *beside_api(store)], [ingester, progress])


async def _supervise_servers(servers: list[Server], restarting: asyncio.Lock) -> None:
    while True:
        await asyncio.sleep(1)
        async with restarting:
            for server in servers:
                if not server.alive():
                    log.error("%s has ended, and is started again; its log is %s", server.name, server.log)
                    try:
                        await asyncio.to_thread(server.start)
                    except ServerError as error:
                        log.error("%s", error)
                        await asyncio.sleep(5)
