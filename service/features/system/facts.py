"""Gathers what the checks judge. It changes nothing, and upgrades no database."""

import asyncio
import platform
from dataclasses import dataclass, field
from datetime import UTC, tzinfo
from importlib import metadata
from pathlib import Path

from calc.core.errors import InputError
from calc.core.times import HOUR, LATEST
from calc.metering.health import clock_finding
from calc.plant.model import Plant
from service.backups.complete import database_folder
from service.backups.folder import list_backups
from service.backups.settings import BackupSettings
from service.db import migrate, work_store, worker_store
from service.db.worker_store import Worker
from service.embedded.certificate_files import CertificateInUse, certificates_in_use
from service.features.backup import store as status_store
from service.features.backup.store import BackupFailure, BackupStatus
from service.features.meter_health.store import clock_offsets
from service.features.system import store as system_store
from service.features.system.disks import Disk, measure_disks
from service.features.system.network_time import is_synchronised
from service.features.system.schemas import Versions
from service.store import Db

SENDER_SEEN_WITHIN = 2 * HOUR


@dataclass
class InstallationFacts:
    now: int
    versions: Versions
    data: Path | None = None
    timezone: tzinfo = UTC
    migrations: set[int] = field(default_factory=set)
    has_own_database: bool = False
    clock_offset_s: float | None = None  # of this computer from the database
    is_synchronised: bool | None = None  # asked only where the database has the same clock
    backups: BackupStatus | None = None
    disks: list[Disk] = field(default_factory=list)
    certificates: list[CertificateInUse] = field(default_factory=list)
    certificate_error: str | None = None

    @property
    def is_current(self) -> bool:
        """Whether there is a database whose tables this version can read."""
        return self.migrations == set(migrate.migrations())


@dataclass
class SiteFacts:
    lag_s: float
    queued_days: int
    workers: list[Worker]
    wrong_clocks: dict[str, str]  # what is wrong, by meter


async def installation_facts(
    db: Db | None, url: str, data: Path | None, now: int, remembered: BackupSettings | None = None
) -> InstallationFacts:
    """`db` is the first site's. Where it cannot say how the backups stand, the folder of `remembered` is read."""
    versions = Versions(
        wattprint=metadata.version("wattprint"), python=platform.python_version(), postgresql=None, timescaledb=None
    )
    facts = InstallationFacts(now, versions, data)
    if db:
        server = db.get_server_version()
        versions["postgresql"] = f"{server.major}.{server.micro}"
        versions["timescaledb"] = await migrate.timescale_version(db)
        facts.migrations, facts.clock_offset_s = await migrate.applied(db), await system_store.clock_offset_s(db)
        facts.has_own_database = bool(database_folder(data, url))
        facts.is_synchronised = await asyncio.to_thread(is_synchronised) if facts.has_own_database else None
    else:
        facts.has_own_database = not url
    readable = db if facts.is_current else None
    facts.backups = await status_store.load(readable) if readable else _from_folder(remembered, now)
    facts.disks = await measure_disks(readable, data, facts.backups)
    try:
        facts.certificates = certificates_in_use(data) if data else []
    except (InputError, OSError) as error:
        facts.certificate_error = str(error)
    return facts


def _from_folder(settings: BackupSettings | None, now: int) -> BackupStatus | None:
    if not settings:
        return None
    try:
        return BackupStatus(settings=settings, backups=list_backups(settings.folder))
    except InputError as error:
        return BackupStatus(settings=settings, failure=BackupFailure(at=now, cause=str(error)))


async def site_facts(db: Db, plant: Plant, now: int) -> SiteFacts:
    offsets, meters = await clock_offsets(db, now - SENDER_SEEN_WITHIN, LATEST), plant.at(now).meters
    findings = {name: clock_finding(meters[name], offsets[name]) for name in sorted(offsets) if name in meters}
    return SiteFacts(
        await work_store.lag_s(db),
        await work_store.queued_days(db),
        await worker_store.running(db),
        {name: finding for name, finding in findings.items() if finding},
    )
