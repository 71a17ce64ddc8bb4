"""Complete backups: their schedule, their trial, and the one before an upgrade."""

import asyncio
import os
import secrets
from datetime import time
from urllib.parse import urlsplit

import pytest

from calc.core.errors import InputError
from calc.core.times import DAY, MINUTE
from service.backups import complete, space, upgrade
from service.backups import store as backup_store
from service.backups.folder import list_backups
from service.backups.settings import BackupSettings
from service.backups.upgrade import WITHOUT_BACKUP
from service.db import migrate
from service.db.pool import open_connection
from service.db.site_store import with_database
from service.embedded.tls import ServerCertificate, TlsSettings
from service.features.backup import store as status_store
from service.features.backup.scheduler import BackupScheduler
from service.store import open_store, wall_clock
from tests.fixtures.grafana import as_role
from tests.fixtures.processes import run
from tests.fixtures.sites import BERLIN, OHIO, further_site, produce
from tests.integration.features.test_backup import contents

RELEASED = range(1, 11)
WITH_SIDE_FILE = BERLIN.replace("value: 0.4, unit: kg/kWh", "file: grid.csv")


@pytest.fixture
def settings(tmp_path):
    return BackupSettings(folder=tmp_path / "backups", at=time(3), keep=1)


async def nightly(url, settings):
    async with open_connection(url) as db:
        made = await complete.make_backup(db, url, settings, "nightly")
        assert not await db.fetch("SELECT FROM pg_database WHERE datname = $1", await complete.scratch_name(db))
    return made


def states(settings):
    found = [each.state for each in list_backups(settings.folder)]
    assert len(found) == len(list(settings.folder.iterdir()))  # nothing unfinished is left
    return found


async def test_no_backup_that_goes_wrong_displaces_the_good_one(start_service, settings, monkeypatch):
    service = await start_service(BERLIN)
    await produce(service, 100.123456, 50, 10)
    (data := service.folder / "data").mkdir()
    ServerCertificate(TlsSettings(), data)
    good = await nightly(service.url, settings.model_copy(update={"data": data}))
    assert (good.state, good.files) == ("verified", ["tls/ca.crt", "tls/ca.key"])
    service.store.encryption.folder = data
    titles = [row["title"] for row in (await service.get("/v1/system"))["checks"] if row["topic"] == "certificate"]
    assert titles == ["Wattprint's own certificate is valid", "Wattprint's own CA is valid"]

    async def rounding(db, name, columns, file, export=backup_store.export_table):
        await db.execute("SET LOCAL extra_float_digits = -10")  # a valid file, with as many rows
        rows = await export(db, name, columns, file)
        await backup_store.use_exact_text(db)
        return rows

    with monkeypatch.context() as patch:
        patch.setattr(backup_store, "export_table", rounding)
        faulty = await nightly(service.url, settings)
    assert faulty.state == "faulty" and "does not give back the same rows" in faulty.problem

    with monkeypatch.context() as patch:
        patch.setattr(space, "RESERVE_BYTES", 10**18)
        with pytest.raises(space.NoRoomError, match="the backup needs about"):
            await nightly(service.url, settings)
        patch.setattr(complete, "require_room", lambda *_: None)  # as if the estimate had been too low
        with pytest.raises(space.NoRoomError, match="about to fill the disk"):
            await nightly(service.url, settings)
    assert states(settings) == ["faulty", "verified"]

    await service.store.pool.execute("INSERT INTO sites (id) VALUES ('lost')")
    assert "the site 'lost'" in (await nightly(service.url, settings)).problem
    assert states(settings) == ["unverified", "verified"]

    await service.store.pool.execute("DELETE FROM sites")
    await nightly(service.url, settings)
    assert states(settings) == ["verified"] and not (settings.folder / good.name).exists()


async def test_a_missed_night_is_caught_up_once_and_a_failure_is_reported(start_service, settings):
    service = await start_service(BERLIN, now=None)
    schedulers = [BackupScheduler(service.store, settings) for _ in range(2)]
    tasks = [asyncio.create_task(each.run()) for each in schedulers]

    async def until(condition):
        async def ask():
            await asyncio.sleep(0.1)
            async with service.store.connect() as db:
                status = await status_store.load(db)
            return status and not status.is_running and condition(status) and status

        return await service.until(ask)

    try:
        assert (await until(lambda status: status.due_since)).backups == []  # not while the service is starting
        service.store.now = lambda: wall_clock() + MINUTE
        status = await until(lambda status: status.backups)
        assert [(each.kind, each.state) for each in status.backups] == [("nightly", "verified")]
        assert status.due_since is None and wall_clock() < status.next <= wall_clock() + DAY + 61 * MINUTE

        settings.folder.rename(settings.folder.with_name("moved"))
        settings.folder.touch()
        await service.post("/v1/backups", None)
        await until(lambda status: status.failure)
        (check,) = (each for each in (await service.get("/v1/system"))["checks"] if each["topic"] == "backup")
        assert check["title"] == "The last backup failed" and str(settings.folder) in check["detail"]
    finally:
        for task in tasks:
            task.cancel()
        await asyncio.wait(tasks)
    assert (await service.get("/v1/audit"))["rows"][0]["action"] == "backup.requested"


@pytest.fixture
async def released(new_database):
    """A database as the first release leaves it."""
    with new_database(migrated=False) as url:
        async with open_connection(url) as db:
            await migrate.migrate(db, only=RELEASED)
            await db.execute("INSERT INTO meters (name) VALUES ('main'); INSERT INTO readings VALUES (now(), 0.1, 1)")
            await db.execute("INSERT INTO plants VALUES (1, now(), 'root', $1, '{}', '{}')", WITH_SIDE_FILE)
        yield url


async def rows(url):
    async with open_connection(url) as db:
        return await contents(db)


async def start(url, settings):
    async with open_store(url, size=1, backups=settings) as store, store.connect() as db:
        return await migrate.applied(db)


async def test_an_upgrade_makes_one_backup_and_that_leads_back(released, settings, new_database, tmp_path, monkeypatch):
    before = await rows(released)
    (data := tmp_path / "data").mkdir()
    if os.geteuid() == 0:  # as when an administrator runs the first command, and the service is another user
        os.chown(data, 65534, 65534)
    settings = settings.model_copy(update={"data": data})
    with monkeypatch.context() as patch:
        patch.setattr(space, "RESERVE_BYTES", 10**18)
        with pytest.raises(InputError, match=r"(?s)the backup before it failed: the disk.*Nothing was changed"):
            await start(released, settings)
    assert await rows(released) == before

    assert await asyncio.gather(*(start(released, settings) for _ in range(3))) == [set(migrate.migrations())] * 3
    await start(released, settings)
    (made,) = list_backups(settings.folder)
    assert (made.kind, made.state, made.migration) == ("before-upgrade", "verified", 10)
    assert {path.stat().st_uid for path in (settings.folder, *settings.folder.rglob("*"))} == {data.stat().st_uid}

    with new_database(migrated=False) as url:
        done = run("restore", settings.folder, "--database", url, "--data", tmp_path / "new")
        assert done.returncode == 0 and "start the earlier version" in done.stdout, done.stderr
        # That release kept no side files, so the restored plant file cannot be used as it is.
        assert "grid.csv" in done.stdout and done.stdout.splitlines()[-1].startswith("  wattprint up --data")
        assert await rows(url) == before  # with the list of migrations, which is all that a version judges by
        doctor = run("doctor", "--database", url)
        assert doctor.returncode == 1 and "The database is from an earlier Wattprint" in doctor.stdout
        assert await rows(url) == before


async def test_no_upgrade_is_made_while_the_earlier_version_runs(released, settings, monkeypatch):
    monkeypatch.setattr(upgrade, "NEXT_REPORT_WITHIN_S", 0.5)
    monkeypatch.setenv(WITHOUT_BACKUP, "1")
    async with open_connection(released) as db:
        await db.execute("INSERT INTO workers (name, role, seen) VALUES ('old', 'ingester', now())")
        starting = asyncio.create_task(start(released, settings))
        while not (await asyncio.wait([starting], timeout=0.05))[0]:
            await db.execute("UPDATE workers SET seen = now()")
        with pytest.raises(InputError, match="an earlier Wattprint is still running"):
            starting.result()
        assert await migrate.applied(db) == set(RELEASED)
    assert await start(released, settings) == set(migrate.migrations())  # though its last report is still recent


async def test_an_upgrade_that_fails_at_one_site_changes_none(start_service, settings, monkeypatch):
    service = await start_service(BERLIN)
    ohio = await further_site(service, OHIO)
    before = [await rows(each.url) for each in (service, ohio)]
    failing = "CREATE TABLE new AS SELECT 1 / (site_id <> 'ohio')::integer AS n FROM installation"
    known = migrate.migrations() | {999: ("999_new.sql", failing)}
    monkeypatch.setattr(migrate, "migrations", lambda: known)
    monkeypatch.setenv(WITHOUT_BACKUP, "1")
    with pytest.raises(InputError, match="of the site 'ohio' failed: division by zero"):
        await start(service.url, settings)
    assert [await rows(each.url) for each in (service, ohio)] == before
    assert not settings.folder.exists()


async def test_a_user_who_may_not_make_databases_gets_an_unverified_backup(new_database, settings):
    role = f"owner_{secrets.token_hex(6)}"
    with new_database(migrated=False) as url:
        async with open_connection(url) as admin:
            name = urlsplit(url).path[1:]
            await admin.execute(f"CREATE ROLE {role} LOGIN PASSWORD 'x'; GRANT ALL ON DATABASE {name} TO {role}")
            await admin.execute(f"GRANT ALL ON SCHEMA public TO {role}")
            try:
                async with open_connection(own := as_role(url, role, "x")) as db:
                    await migrate.migrate(db, only=RELEASED)
                made = await nightly(own, settings)
                assert made.state == "unverified"
                await admin.execute(made.problem.partition("run ")[2])  # the advice
                assert (await nightly(own, settings)).state == "verified"
            finally:
                await admin.execute(f"DROP OWNED BY {role}; DROP ROLE {role}")


async def test_the_scratch_database_is_dropped_after_a_session_that_its_owner_may_not_end(postgres_url):
    name = f"owner_{secrets.token_hex(6)}"
    async with open_connection(postgres_url) as admin:
        await admin.execute(f"CREATE ROLE {name} LOGIN PASSWORD 'x'")
        await admin.execute(f"CREATE DATABASE {name} OWNER {name} TEMPLATE template0")
        try:
            async with open_connection(as_role(postgres_url, name, "x")) as owner:
                async with open_connection(with_database(postgres_url, name)):
                    dropping = asyncio.create_task(backup_store.drop_database(owner, name))
                    await asyncio.wait([dropping], timeout=0.5)
                await dropping
            assert not await admin.fetch("SELECT FROM pg_database WHERE datname = $1", name)
        finally:
            await backup_store.drop_database(admin, name)
            await admin.execute(f"DROP ROLE {name}")
