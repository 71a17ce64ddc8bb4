"""One role in a process of its own."""

from collections.abc import Callable, Coroutine
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from service.api.app import create_app, probe_app
from service.auth import store as keys
from service.backups.settings import BackupSettings
from service.embedded import require_free_port
from service.embedded.tls import ServerCertificate, TlsSettings
from service.features.plant import start
from service.http import queues
from service.roles import Role, role_problems
from service.runtime.further_sites import FurtherSites, Job, SiteJobs
from service.runtime.jobs import beside_api
from service.runtime.network import keep_certificate_current
from service.runtime.process import HttpServer, end_of_input, run_together, wait_for_store
from service.sites import Sites
from service.store import Store
from service.terminal.options import backup_settings


@dataclass(frozen=True)
class RoleSettings:
    database: str
    plant: Path | None
    host: str
    port: int | None
    data: Path | None = None  # where the key for stored secrets is
    backups: BackupSettings | None = None  # for `serve`, if it is to make them


async def run_role(
    settings: RoleSettings,
    make: Callable[[Store], Role],
    beside: Callable[[Sites], Job] | None = None,
    *,
    with_parent: bool = False,
) -> None:
    """`make` gives the role for each site, and `beside` one more job for all of them."""

    async def for_site(store: Store) -> SiteJobs:
        own = make(store)
        return SiteJobs([own], [own])

    def problems(site: str) -> list[str]:
        return ([] if site else role_problems([role])) + further.problems(site)

    _check_port(settings)
    async with wait_for_store(settings.database, size=6, backups=backup_settings(settings.data)) as store:
        store.encryption.folder = settings.data
        with closing(Sites(store)) as sites:
            role, further = make(store), FurtherSites(sites, for_site)
            jobs = [*await _plant_watcher_jobs(store, settings.plant), role.run(), further.run()]
            if beside:
                jobs.append(beside(sites).run())
            if settings.port is not None:
                jobs.append(HttpServer(probe_app(store, problems), settings.host, settings.port).until_cancelled())
            await run_together(*jobs, *([end_of_input()] if with_parent else []))


async def run_api(settings: RoleSettings, admin_key: str | None, read_key: str | None, tls: TlsSettings | None) -> None:
    async def for_site(store: Store) -> SiteJobs:
        return SiteJobs(beside_api(store))

    certificate = ServerCertificate(tls, None) if tls else None
    _check_port(settings)
    backups = settings.backups or backup_settings(settings.data)
    async with wait_for_store(settings.database, size=queues.CONNECTIONS, backups=backups) as store:
        store.encryption.folder = settings.data
        async with store.connect() as db:
            if made := await keys.ensure_admin(db, admin_key):
                print(f"Admin key, shown only this once: {made}", flush=True)
            await keys.ensure_reader(db, read_key)
        with closing(Sites(store)) as sites:
            http = HttpServer(create_app(store, sites=sites), settings.host, settings.port or 8000, certificate)
            watching = await _plant_watcher_jobs(store, settings.plant)
            jobs = [*beside_api(store, settings.backups), FurtherSites(sites, for_site)]
            await run_together(
                *watching, *(job.run() for job in jobs), keep_certificate_current(certificate), http.until_cancelled()
            )


def _check_port(settings: RoleSettings) -> None:
    if settings.port is not None:
        require_free_port(settings.host, settings.port, "--port")


async def _plant_watcher_jobs(store: Store, plant: Path | None) -> list[Coroutine[Any, Any, None]]:
    return [(await start.follow(store, plant)).run()] if plant else []
