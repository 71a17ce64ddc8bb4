import json
import zipfile
from contextlib import asynccontextmanager

import pytest

from calc.core.errors import InputError
from service.auth import store as keys
from service.backups.archive import back_up, restore
from service.db import catalogue_store, migrate
from service.db.pool import open_pool
from service.store import open_store
from tests.fixtures import worked_case
from tests.fixtures.processes import run


@asynccontextmanager
async def connected(url):
    pool = await open_pool(url, 1)
    try:
        async with pool.acquire() as db:
            yield db
    finally:
        pool.terminate()


@pytest.fixture
async def empty(new_database):
    with new_database(migrated=False) as url:
        async with connected(url) as db:
            yield db


@pytest.fixture
async def db(start_service):
    service = await start_service(worked_case.PLANT)
    await worked_case.send(service)
    await service.calculator.catch_up()
    async with service.store.connect() as db:
        yield db


@pytest.fixture
def path(tmp_path):
    return tmp_path / "backup.zip"


async def contents(db):
    """Listed in another way than the backup lists them."""
    listing = (
        "SELECT table_name FROM information_schema.tables WHERE table_schema = 'public' AND table_type = 'BASE TABLE'"
    )
    names = [row[0] for row in await db.fetch(listing)]
    return {name: sorted(row[0] for row in await db.fetch(f'SELECT t::text FROM "{name}" t')) for name in names}


def rewrite(path, member, change):
    with zipfile.ZipFile(path) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    members[member] = change(members[member])
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in members.items():
            archive.writestr(name, content)


async def test_awkward_values_and_compressed_chunks_are_restored_exactly(db, empty, path):
    values = [0.1 + 0.2, 5e-324, -0.0, float("nan"), 123456789012345.67]
    await db.execute(
        "INSERT INTO readings SELECT to_timestamp(1e9 + n / 1e6), v, 1 "
        "FROM unnest($1::float8[]) WITH ORDINALITY AS s (v, n)",
        values,
    )
    texts = [None, "", "\\.", 'a,"b"\r\n\\.\nZähler', "\\N"]
    await db.execute(
        "INSERT INTO events SELECT 'm', 'order', to_timestamp(n), t "
        "FROM unnest($1::text[]) WITH ORDINALITY AS s (t, n)",
        texts,
    )
    await db.execute(
        "INSERT INTO delayed_values VALUES ('session', 'm', 'value', now(), now(), NULL, 'NaN');"
        "INSERT INTO backlogs VALUES ('meter', 'm', now(), now(), 1, 2)"
    )
    if await migrate.timescale_version(db):
        await db.execute("SELECT compress_chunk(c) FROM show_chunks('readings') AS c")
    await db.execute("SET extra_float_digits = 0; SET datestyle = 'SQL, DMY'")
    await back_up(db, path)
    await db.execute("RESET extra_float_digits; RESET datestyle")
    assert await restore(empty, path) == []
    assert await contents(empty) == await contents(db)
    assert zipfile.ZipFile(path).read("plant.yaml").decode() == worked_case.PLANT
    await keys.create(empty, "next", ["read"], None)  # its id is not one that is taken
    assert await empty.fetchval("SELECT nextval('revisions')") == await db.fetchval("SELECT nextval('revisions')")


async def test_an_older_backup_is_brought_up_to_date(new_database, empty, path):
    with new_database(migrated=False) as url:
        async with connected(url) as old:
            await migrate.migrate(old, only=[1])
            await old.execute("INSERT INTO meters (name) VALUES ('main')")
            assert (await back_up(old, path)).migrations == [1]
    await restore(empty, path)
    assert await empty.fetchval("SELECT array_agg(number ORDER BY number) FROM migrations") == list(
        migrate.migrations()
    )
    assert await empty.fetchval("SELECT name FROM meters") == "main"


async def test_somebody_elses_table_is_saved_but_not_restored(db, empty, path):
    await db.execute('CREATE TABLE "our ""notes""" AS SELECT 1 AS "a b"')
    await back_up(db, path)
    assert await restore(empty, path) == ['our "notes"']
    assert zipfile.ZipFile(path).read('tables/our "notes".csv') == b"a b\n1\n"


async def test_nothing_is_overwritten(db, empty, path):
    await back_up(db, path)
    saved = path.read_bytes()
    with pytest.raises(InputError, match="replaces nothing"):
        await back_up(db, path)
    with pytest.raises(InputError, match="overwrites nothing"):
        await restore(db, path)
    with pytest.raises(InputError, match="cannot write"):
        await back_up(db, path.parent / "nowhere" / "backup.zip")
    with pytest.raises(InputError, match="never been used"):
        await back_up(empty, path.with_name("other.zip"))
    assert [file.read_bytes() for file in path.parent.glob("*.zip*")] == [saved]


async def test_a_bad_file_leaves_the_database_empty(db, empty, path):
    def flip_a_bit():
        content = bytearray(path.read_bytes())
        content[zipfile.ZipFile(path).getinfo("tables/readings.csv").header_offset + 150] ^= 1
        path.write_bytes(content)

    def manifest_with(**changes):
        return lambda: rewrite(path, "manifest.json", lambda text: json.dumps(json.loads(text) | changes))

    await back_up(db, path)
    whole = path.read_bytes()
    for spoil, message in [
        (lambda: path.write_bytes(whole[: len(whole) // 2]), "is damaged"),
        (flip_a_bit, "is damaged"),
        (lambda: rewrite(path, "tables/readings.csv", lambda text: text[: text.rindex(b"\n2026") + 1]), "52 rows"),
        (lambda: rewrite(path, "tables/readings.csv", lambda text: text.replace(b"2026", b"x")), "is damaged"),
        (lambda: path.write_text("site: {}"), "not a Wattprint backup"),
        (manifest_with(format="other"), "is not valid"),
        (manifest_with(migrations=[]), "is not valid"),
        (manifest_with(tables={}), "is damaged"),
        (manifest_with(migrations=[1, 999], wattprint="9.0"), r"newer Wattprint \(9.0\)"),
        (path.unlink, "cannot read"),
    ]:
        path.write_bytes(whole)
        spoil()
        with pytest.raises(InputError, match=message):
            await restore(empty, path)
        assert await catalogue_store.tables(empty) == {}


async def test_a_newer_database_is_refused_untouched(database_url, tmp_path):
    async with open_store(database_url) as store, store.connect() as db:
        await db.execute("UPDATE migrations SET number = 999 WHERE number = (SELECT max(number) FROM migrations)")
        before = await contents(db)
        result = run("calculate", "--database", database_url, "--plant", worked_case.PLANT_FILE)
        assert (result.returncode, result.stderr.count("\n")) == (2, 1)
        assert "upgraded by a newer Wattprint" in result.stderr
        assert await contents(db) == before
