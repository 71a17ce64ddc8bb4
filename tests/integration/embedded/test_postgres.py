import os
import shutil
import signal
import socket
import stat
import subprocess
import sys
from urllib.parse import urlsplit

import asyncpg
import psutil
import pytest

from service.embedded import (
    Postgres,
    ServerError,
    free_port,
    lock_data_folder,
    running_broker_url,
    running_database_url,
)
from service.embedded.server import wait_until


async def query(url, sql):
    connection = await asyncpg.connect(url)
    try:
        return await connection.fetchval(sql)
    finally:
        await connection.close()


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    """A stopped database under a parent that only we may enter, with an awkward name."""
    data = tmp_path_factory.mktemp("closed") / "Werk Süd's data"
    data.parent.chmod(0o700)
    with lock_data_folder(data), Postgres(data, durable=False):
        pass
    return data


@pytest.fixture
def data(made, tmp_path):
    """A copy, as a restored backup is: under root, its files have the wrong owner."""
    yield shutil.copytree(made, tmp_path / "data")
    shutil.rmtree(tmp_path / "data")


async def test_a_private_database_that_stays_in_its_folder(made):
    with Postgres(made) as postgres:
        settings = "select array_agg(setting order by name) from pg_settings where name = any('{%s}')"
        names = "fsync, jit, listen_addresses, server_encoding"
        assert await query(postgres.url, settings % names) == ["on", "off", "127.0.0.1", "UTF8"]
        assert await query(postgres.url, "select usesuper from pg_user where usename = user")
        assert await query(postgres.url, "select datcollate from pg_database where datname = 'wattprint'") == "C"
        await query(postgres.url, "create table here (n int)")
        assert (made / "postgres/cluster" / await query(postgres.url, "select pg_relation_filepath('here')")).is_file()
        await query(postgres.url, "checkpoint")
        assert psutil.Process(postgres.pid).uids().real != 0
        assert os.getsid(postgres.pid) != os.getsid(0)
        with pytest.raises(asyncpg.InvalidPasswordError):
            await asyncpg.connect(postgres.url, password="wrong")
    assert stat.S_IMODE(made.parent.stat().st_mode) == 0o700
    assert stat.S_IMODE((made / "postgres/url").stat().st_mode) == 0o600


async def test_it_comes_back_at_the_same_url_after_a_stop_and_after_a_death(data):
    with Postgres(data, durable=False) as postgres:
        url = postgres.url
        await query(url, "create table kept as select 42 as n")
        idle = await asyncpg.connect(url)
        postgres.stop()
        idle.terminate()
        assert not postgres.alive()
        assert running_database_url(data) is None
        postgres.start()
        os.kill(postgres.pid, signal.SIGKILL)
        assert wait_until(lambda: not postgres.alive(), 10)
        postgres.start()
        assert postgres.url == running_database_url(data) == url
        assert await query(url, "select n from kept") == 42


async def test_the_same_start_recovers_after_its_parent_is_killed(data):
    script = """if True:
        import pathlib, sys
        from service.embedded import Mosquitto, Postgres, lock_data_folder
        data = pathlib.Path(sys.argv[1])
        port = int(sys.argv[2])
        with lock_data_folder(data), Postgres(data, durable=False) as db, Mosquitto(data, port=port) as broker:
            print(db.pid, broker.pid, flush=True)
            input()
    """
    command = [sys.executable, "-c", script, data, str(free_port())]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as first:
        orphans = [psutil.Process(int(pid)) for pid in first.stdout.readline().split()]
        await query(running_database_url(data), "create table kept as select 42 as n")
        first.kill()
    assert len(orphans) == 2
    assert all(orphan.is_running() for orphan in orphans)
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as second:
        assert second.stdout.readline()
        assert wait_until(lambda: all(has_ended(orphan) for orphan in orphans), 10)
        assert await query(running_database_url(data), "select n from kept") == 42
        assert running_broker_url(data).endswith(f"@127.0.0.1:{command[-1]}")
        second.communicate(b"\n")
    assert (second.returncode, running_database_url(data), running_broker_url(data)) == (0, None, None)


def has_ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def test_after_a_reboot_the_old_pid_may_belong_to_another_process(data):
    with Postgres(data, durable=False) as postgres:
        user = {"user": psutil.Process(postgres.pid).uids().real}
        left_over = (postgres.cluster / "postmaster.pid").read_text().replace(str(postgres.pid), "{}", 1)
    with subprocess.Popen(["cat"], stdin=subprocess.PIPE, start_new_session=True, **user) as stranger:
        (postgres.folder / "server.pid").write_text(str(stranger.pid))
        (postgres.cluster / "postmaster.pid").write_text(left_over.format(stranger.pid))
        assert running_database_url(data) is None
        with Postgres(data, durable=False) as again:
            assert again.alive()
        assert stranger.poll() is None


def test_the_port_is_kept_unless_it_has_been_taken(data):
    with Postgres(data, durable=False) as first:
        port = urlsplit(first.url).port
    with Postgres(data, durable=False) as second:
        assert second.url == first.url
    with socket.create_server(("127.0.0.1", port)), Postgres(data, durable=False) as third:
        assert urlsplit(third.url).port != port


@pytest.mark.parametrize("damage", ["", "postgresql://[oops", "postgresql://u:p@h:port/x"])
async def test_a_lost_password_is_made_anew(data, damage):
    (data / "postgres/url").write_text(damage)
    with Postgres(data, durable=False) as postgres:
        assert await query(postgres.url, "select user") == "wattprint"


def test_a_failed_start_gives_the_servers_reason_in_one_line(data):
    (data / "postgres/cluster/postgresql.auto.conf").write_text("work_mem = 'plenty'\n")
    postgres = Postgres(data)
    with pytest.raises(ServerError, match=r"^PostgreSQL did not start: .*server\.log\)$") as raised:
        postgres.start()
    assert "plenty" in str(raised.value)
    assert not postgres.alive()


def test_a_damaged_cluster_is_never_overwritten(data):
    (data / "postgres/cluster/PG_VERSION").unlink()
    with pytest.raises(ServerError, match="restore it from a backup"):
        Postgres(data).start()
    assert (data / "postgres/cluster/global/pg_control").exists()


async def test_conda_forges_build_is_found_again_for_its_data(tmp_path, monkeypatch):
    (tmp_path / "postgres/cluster.new/base").mkdir(parents=True)  # an interrupted first start
    monkeypatch.setenv("WATTPRINT_SERVERS", "conda-forge")
    with Postgres(tmp_path, durable=False) as postgres:
        version = await query(postgres.url, "show server_version")
    assert version.startswith("18.")
    monkeypatch.delenv("WATTPRINT_SERVERS")
    with Postgres(tmp_path, durable=False) as postgres:
        assert (await query(postgres.url, "show server_version")).startswith("18.")
        assert (
            await query(postgres.url, "select (timestamptz '2026-07-01 00:00Z' at time zone 'Asia/Tokyo')::time::text")
            == "09:00:00"
        )
