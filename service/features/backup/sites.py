"""Which database a backup is made of, or goes into. Nothing here migrates a database."""

from pathlib import Path

from calc.core.errors import InputError, require_known
from calc.core.schema import validate
from calc.plant.schema import DEFAULT_SITE_ID, SiteSpec
from service.backups.archive import BackupManifest, back_up, read_manifest, restore
from service.db import audit_store, site_store
from service.db.pool import open_connection
from service.db.site_store import SiteList
from service.features.sites.service import check_new_id
from service.sites import MissingSiteError


async def planned_files(url: str, file: Path, site: str | None) -> dict[str | None, Path]:
    """The file for each site, with None for the default one. Without `site`, all are saved."""
    async with open_connection(url) as db:
        listed = await site_store.load_any_version(db) or SiteList(None, {})
    if not site:
        return {None: file} | {id_: file.with_name(f"{file.stem}.site-{id_}{file.suffix}") for id_ in listed.further}
    if listed.is_default(site):
        return {None: file}
    require_known("site", site, listed.ids)
    return {site: file}


async def back_up_site(url: str, file: Path, site: str | None) -> BackupManifest:
    async with open_connection(url) as db:
        if not site:
            return await back_up(db, file)
        if not await site_store.has_database(db, name := await site_store.database_name(db, site)):
            raise MissingSiteError(site)
    async with open_connection(site_store.with_database(url, name)) as db:
        return await back_up(db, file, site)


async def restore_site(url: str, file: Path, site: str | None, author: str) -> tuple[str | None, list[str]]:
    """Returns the further site that the file has become, if it has, and the tables that were left out.

    A further site's backup becomes that site again, or the default site of an empty installation.
    """
    manifest = read_manifest(file)
    async with open_connection(url) as db:
        listed = await site_store.load_any_version(db)
        site = site or (manifest.site if listed else None)
        if not site or site == DEFAULT_SITE_ID:
            return None, await restore(db, file)
        if not manifest.site:
            raise InputError(f"{file} is a first site's backup, and can only become a first site; leave out --site")
        validate(SiteSpec, {"id": site, "timezone": "UTC"})
        if listed and site not in listed.further:
            check_new_id(listed, site)
        await site_store.create_database(db, name := await site_store.database_name(db, site))
        async with open_connection(site_store.with_database(url, name)) as own, own.transaction():
            if await site_store.is_set_up(own):
                raise InputError(
                    f"the site '{site}' is there, and a restore overwrites nothing; set it aside with "
                    f"`wattprint sites remove {site}`, or restore into a new folder with --data"
                )
            left_out = await restore(own, file)
            if site != manifest.site:
                await site_store.set_own_id(own, site)
                await site_store.new_identity(own)
        if listed:
            async with db.transaction():
                await site_store.add(db, site)
                await audit_store.record(db, author, "site.restored", site, file=file.name)
        return site, left_out
