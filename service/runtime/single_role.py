"""One role in a process of its own."""

from collections.abc import Callable, Coroutine
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from service.backups.settings import BackupSettings
from service.embedded import require_free_port
from service.features.plant import start
from service.roles import Role, role_problems
from service.runtime.further_sites import FurtherSites, Job, SiteJobs
from service.runtime.process import end_of_input, run_together, wait_for_store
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

    def check_port(self) -> None:
        if self.port is not None:
            require_free_port(self.host, self.port, "--port")

    async def plant_watcher_jobs(self, store: Store) -> list[Coroutine[Any, Any, None]]:
        return [(await start.follow(store, self.plant)).run()] if self.plant else []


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

    settings.check_port()
    async with wait_for_store(settings.database, size=6, backups=backup_settings(settings.data)) as store:
        store.encryption.folder = settings.data
        with closing(Sites(store)) as sites:
            role, further = make(store), FurtherSites(sites, for_site)
            jobs = [*await settings.plant_watcher_jobs(store), role.run(), further.run()]
            if beside:
                jobs.append(beside(sites).run())
            if settings.port is not None:
                # The calculator of `up` has no port, and starts sooner and with less memory without these.
                from service.api.app import probe_app
                from service.runtime.http_server import HttpServer

                jobs.append(HttpServer(probe_app(store, problems), settings.host, settings.port).until_cancelled())
            await run_together(*jobs, *([end_of_input()] if with_parent else []))
