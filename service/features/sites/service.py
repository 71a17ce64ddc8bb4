"""Adding and removing sites."""

from datetime import UTC, datetime
from pathlib import Path

import orjson

from calc.core.errors import ConflictError, InputError, LimitError, require_known
from calc.plant.schema import SiteSpec
from service.db import audit_store, site_store
from service.db.pool import Lock, lock
from service.db.site_store import SiteList
from service.features.gateways import store as gateways
from service.features.plant import store as texts
from service.features.plant.file import PlantFile, parse_plant
from service.plants import store as plants
from service.sites import Sites

MAX_SITES = 30


def empty_plant(site: SiteSpec) -> PlantFile:
    """JSON's quoting is valid YAML, so any name stays text."""
    keys = {"id": site.id, "name": site.name, "timezone": site.timezone.key, "currency": site.currency}
    lines = "".join(f"  {key}: {orjson.dumps(value).decode()}\n" for key, value in keys.items() if value)
    return parse_plant(f"site:\n{lines}\nmeters:\n".encode(), Path("the new site"), lambda _: b"")


def check_new_id(listed: SiteList, id_: str) -> None:
    if listed.is_default(id_) or id_.lower() in map(str.lower, listed.ids):
        raise ConflictError(f"there is a site '{id_}' already; choose another id")
    if len(listed.ids) >= MAX_SITES:
        raise LimitError(f"an installation can have {MAX_SITES} sites at most")


async def add_site(sites: Sites, file: PlantFile, author: str) -> str:
    """Makes the site's database, and lists the site once that has a plant. One that was restored is taken as it is."""
    if not (id_ := file.plant.spec.site.id):
        raise InputError(f"{file.path}: a further site needs an id; write one under `site`, like `id: north`")
    check_new_id(await sites.load(), id_)
    store = await sites.open(id_, create=True)
    try:
        async with store.transaction() as db:
            await lock(db, Lock.PLANT)
            if is_new := not (await texts.head(db))[0]:
                origin = plants.Origin(file.files, is_on_disk=True)
                await plants.publish(db, file.text, file.document, file.series, author, store.now(), origin)
    finally:
        store.pool.terminate()
    async with sites.default.transaction() as db:
        await lock(db, Lock.PLANT, shared=True)  # or the default site could take this id meanwhile
        check_new_id(await site_store.load(db), id_)
        await site_store.add(db, id_)
        if is_new:
            await site_store.remove_roles(db, id_)  # those at an earlier site with this id
            await gateways.revoke_all(db, id_)
        await audit_store.record(db, author, "site.added", id_)
    return id_


async def remove_site(sites: Sites, id_: str, author: str) -> str | None:
    """Deletes nothing. Returns the new name of the site's database, if it had one."""
    listed = await sites.load()
    if listed.is_default(id_):
        raise ConflictError("the first site holds the people and the list of sites, so it cannot be removed")
    require_known("site", id_, listed.further)
    async with sites.default.connect() as db:
        name, kept = await site_store.database_name(db, id_), None
        if await site_store.has_database(db, name):
            kept = f"removed_{datetime.now(UTC):%Y%m%d_%H%M%S}_{id_}"
            await site_store.rename_database(db, name, kept)
        async with db.transaction():
            await site_store.remove(db, id_)
            await audit_store.record(db, author, "site.removed", id_, database=kept)
    return kept
