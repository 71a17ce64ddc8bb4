"""The API and the web page in a process of their own."""

from contextlib import closing

from service.api.app import create_app
from service.auth import store as keys
from service.embedded.tls import ServerCertificate, TlsSettings
from service.http import queues
from service.runtime.further_sites import FurtherSites, SiteJobs
from service.runtime.http_server import HttpServer
from service.runtime.jobs import beside_api
from service.runtime.network import keep_certificate_current
from service.runtime.process import run_together, wait_for_store
from service.runtime.single_role import RoleSettings
from service.sites import Sites
from service.store import Store
from service.terminal.options import backup_settings


async def run_api(settings: RoleSettings, admin_key: str | None, read_key: str | None, tls: TlsSettings | None) -> None:
    async def for_site(store: Store) -> SiteJobs:
        return SiteJobs(beside_api(store))

    certificate = ServerCertificate(tls, None) if tls else None
    settings.check_port()
    backups = settings.backups or backup_settings(settings.data)
    async with wait_for_store(settings.database, size=queues.CONNECTIONS, backups=backups) as store:
        store.encryption.folder = settings.data
        async with store.connect() as db:
            if made := await keys.ensure_admin(db, admin_key):
                print(f"Admin key, shown only this once: {made}", flush=True)
            await keys.ensure_reader(db, read_key)
        with closing(Sites(store)) as sites:
            http = HttpServer(create_app(store, sites=sites), settings.host, settings.port or 8000, certificate)
            watching = await settings.plant_watcher_jobs(store)
            jobs = [*beside_api(store, settings.backups), FurtherSites(sites, for_site)]
            await run_together(
                *watching, *(job.run() for job in jobs), keep_certificate_current(certificate), http.until_cancelled()
            )
