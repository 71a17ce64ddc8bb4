"""Examines the installation. The command and the route both show what `examine` returns."""

import asyncio
from contextlib import closing, suppress
from pathlib import Path

from calc.core.errors import InputError
from calc.core.times import from_datetime, iso
from service.auth.encryption import Encryption
from service.backups.settings import BackupSettings
from service.db import site_store
from service.db.pool import UNAVAILABLE, open_pool
from service.features.system.checks import SystemCheck, installation_checks, site_checks, unreachable_site_checks
from service.features.system.facts import InstallationFacts, installation_facts, site_facts
from service.features.system.schemas import BackupOverview, BackupRow, CheckRow, DiskRow, SystemReport
from service.plants.store import NoPlantError
from service.sites import Sites
from service.store import Store, wall_clock

ANSWER_WITHIN_S = 20

ChecksBySite = list[tuple[str | None, SystemCheck]]


async def examine(store: Store, sites: Sites | None, remembered: BackupSettings | None = None) -> SystemReport:
    """The installation and the site of `store`, and with `sites` all further ones. A further site gets only itself."""
    async with store.connect() as db:
        facts = await installation_facts(db, store.url, store.encryption.folder, store.now(), remembered)
        if not facts.is_current:
            detail = "This version cannot read the database as it is." if facts.migrations else "Its database is empty."
            problem = SystemCheck("service", "not_checked", "The service", detail)
            if not facts.migrations:
                problem = SystemCheck("service", "problem", "Wattprint has never run here", detail, "Check --database.")
            return _report(facts, [(None, each) for each in unreachable_site_checks(problem)])
        with suppress(NoPlantError):
            facts.timezone = (await store.plants.current(db)).plant.timezone
        listed = await site_store.load(db)
    further = listed.further if sites else {}
    checks: ChecksBySite = [(listed.default_id if further else None, each) for each in await _of_site(store)]
    if sites:
        checks += [(id_, each) for id_ in further for each in await _of_further_site(sites, id_)]
    return _report(facts, checks, whole=not store.site)


async def examine_at(url: str | None, data: Path | None, remembered: BackupSettings | None) -> SystemReport:
    """For a command: it works with no database too, and upgrades none. `url` is None if ours is not running."""
    title, detail = "Wattprint is not running", f"Nothing runs on the data folder {data}."
    advice = "Start `wattprint up`. If it runs on another folder or database, name that with --data or --database."
    if url:
        try:
            async with asyncio.timeout(ANSWER_WITHIN_S):
                store = Store(await open_pool(url, 2), url=url, encryption=Encryption(data))
                try:
                    with closing(Sites(store)) as sites:
                        return await examine(store, sites, remembered)
                finally:
                    store.pool.terminate()
        except (InputError, *UNAVAILABLE) as error:
            title, detail = "The database does not answer", f"{str(error) or 'It took too long'}."
            advice = "Check that its server runs, and that --database is right. Meanwhile readings wait in the broker."
    facts = await installation_facts(None, url or "", data, wall_clock(), remembered)
    problem = SystemCheck("service", "problem", title, detail, advice)
    return _report(facts, [(None, each) for each in unreachable_site_checks(problem)])


async def _of_site(store: Store) -> list[SystemCheck]:
    async with store.connect() as db:
        try:
            plant = (await store.plants.current(db)).plant
        except NoPlantError as error:
            return unreachable_site_checks(SystemCheck("service", "problem", "There is no plant", f"Here {error}."))
        return site_checks(await site_facts(db, plant, store.now()))


async def _of_further_site(sites: Sites, id_: str) -> list[SystemCheck]:
    try:
        return await _of_site(await sites.store(id_))
    except (InputError, *UNAVAILABLE) as error:
        cause = str(error) or "it does not answer"
        problem = SystemCheck("service", "problem", "The site cannot be opened", f"{cause[0].upper()}{cause[1:]}.")
        return unreachable_site_checks(problem)


def _report(facts: InstallationFacts, of_sites: ChecksBySite, *, whole: bool = True) -> SystemReport:
    shared: ChecksBySite = [(None, each) for each in installation_checks(facts)] if whole else []
    rows = [
        CheckRow(
            topic=each.topic, site=site, state=each.state, title=each.title, detail=each.detail, advice=each.advice
        )
        for site, each in [*shared, *of_sites]
    ]
    disks = [
        DiskRow(
            holds=list(disk.uses),
            folder=str(disk.space.folder),
            total_bytes=disk.space.total_bytes,
            free_bytes=disk.space.free_bytes,
            days_until_full=disk.days_until_full,
        )
        for disk in facts.disks
    ]
    return SystemReport(
        ok=all(row["state"] != "problem" for row in rows),
        checks=sorted(rows, key=lambda row: ("problem", "ok", "not_checked").index(row["state"])),
        versions=facts.versions,
        disks=disks if whole else [],
        backups=_backups(facts) if whole else None,
    )


def _backups(facts: InstallationFacts) -> BackupOverview | None:
    if not (status := facts.backups):
        return None
    settings = status.settings
    rows = [
        BackupRow(
            name=each.name,
            made=iso(from_datetime(each.made.replace(microsecond=0)), facts.timezone),
            kind=each.kind,
            state=each.state,
            problem=each.problem,
            sites=1 + len(each.further_sites),
            bytes=each.bytes,
            wattprint=each.wattprint,
        )
        for each in status.backups
    ]
    return BackupOverview(
        folder=str(settings.folder),
        at=None if settings.at is None else f"{settings.at:%H:%M}",
        keep=settings.keep,
        next=iso(status.next, facts.timezone) if status.next and status.is_attended else None,
        is_running=status.is_running,
        elsewhere=status.backups[0].elsewhere if status.backups else [],
        rows=rows,
    )
