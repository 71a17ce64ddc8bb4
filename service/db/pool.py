"""Connections. On them, a timestamptz is an instant in µs and json is a Python value."""

import logging
import socket
import ssl
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import asynccontextmanager
from enum import IntEnum
from typing import TYPE_CHECKING, Any, TypeAlias
from urllib.parse import urlsplit

import asyncpg
import orjson
from asyncpg.pool import PoolConnectionProxy

from calc.core.errors import InputError
from calc.core.times import EARLIEST
from service.db.connection import TypeCachingConnection
from service.db.url import connection_options

log = logging.getLogger("wattprint.store")

if TYPE_CHECKING:
    Db: TypeAlias = asyncpg.Connection[Any] | PoolConnectionProxy[Any]
    Pool: TypeAlias = asyncpg.Pool[Any]
else:
    Db, Pool = asyncpg.Connection, asyncpg.Pool

# What a database that is down, starting, out of space or too slow raises. Trying again later may work.
UNAVAILABLE = (
    OSError,
    asyncpg.InterfaceError,
    asyncpg.InternalClientError,  # from a connection that has had the server's farewell and is not yet closed
    asyncpg.PostgresConnectionError,
    asyncpg.OperatorInterventionError,
    asyncpg.InsufficientResourcesError,
    asyncpg.ReadOnlySQLTransactionError,
    asyncpg.TransactionRollbackError,
)

# A machine that has lost its power or its network closes no connection. Both ends give it up after a minute, or we
# would wait for a dead database for ever, and the database would keep a dead calculator's locks.
_KEEPALIVE = {"TCP_KEEPIDLE": 30, "TCP_KEEPINTVL": 10, "TCP_KEEPCNT": 3, "TCP_USER_TIMEOUT": 60_000}
_SETTINGS = {
    "tcp_keepalives_idle": "30",
    "tcp_keepalives_interval": "10",
    "tcp_keepalives_count": "3",
    "tcp_user_timeout": "60000",  # no keep-alive is sent while an answer is unacknowledged
    "application_name": "wattprint",
    "timezone": "UTC",
    "jit": "off",
    # A plan made while a table was empty would be kept as it fills, and would rule out no chunk of a hypertable.
    "plan_cache_mode": "force_custom_plan",
    # Late data may rewrite any amount of a compressed chunk. Plain PostgreSQL ignores this.
    "timescaledb.max_tuples_decompressed_per_dml_transaction": "0",
}
_NO_CHANNEL_BINDING = (
    "The database driver has no channel binding, so for `channel_binding=require` the server's certificate and name "
    "are checked instead, as with `sslmode=verify-full`."
)


class DatabaseUnavailableError(InputError):
    """Nothing answers at the database's address, or it is still starting."""


class Lock(IntEnum):
    """The first keys of our advisory locks."""

    SCHEMA = 0x57500001
    PLANT = 0x57500002  # shared while the ledger is worked on, so that no work straddles a change of the plant
    INVALIDATION = 0x57500003
    DAY = 0x57500004
    CARRY_OVER = 0x57500006  # held while a pass reads or writes what it hands on to the passes of other days
    KEYS = 0x57500005
    PEOPLE = 0x57500250
    SIGN_INS = 0x57500251
    RENAMES = 0x57500026  # shared while events are stored, so that none arrives under a name that has just moved
    SESSION_OWNER = 0x57500040
    SESSION_READER = 0x57500041
    SEQUENCE_READER = 0x57500042
    CHANNELS = 0x57500330
    NOTIFICATIONS = 0x57500331  # held while a message is being sent
    MODBUS = 0x57500370  # held by the process that polls
    BACKUP = 0x57500470  # held while a complete backup is made, and through the upgrade that may follow
    BACKUP_SCHEDULE = 0x57500471  # held by the process that makes the nightly backups
    LEDGER_WANTED = 0x57500007  # shared while a query waits for the calculator
    VIEWS = 0x57500080
    ORDERS_WANTED = 0x57500081  # shared while a query waits for the orders to be refreshed


async def lock(db: Db, kind: Lock, *, shared: bool = False) -> None:
    """Waits for the lock, and holds it until the transaction ends."""
    await db.execute(f"SELECT pg_advisory_xact_lock{'_shared' if shared else ''}($1, 0)", kind)


async def try_lock(db: Db, kind: Lock, number: int = 0) -> bool:
    return bool(await db.fetchval("SELECT pg_try_advisory_xact_lock($1, $2)", kind, number))


async def open_pool(
    url: str, size: int, idle_s: float = 300, is_usable: Callable[[Db], Awaitable[bool]] | None = None
) -> Pool:
    """A connection that has not been used for `idle_s` is closed. `is_usable` checks each one after the first."""
    options, was_reached = connection_options(url), False

    async def connect(*arguments: Any, **settings: Any) -> Any:
        try:
            connection: asyncpg.Connection[Any] = await asyncpg.connect(*arguments, **settings)
            return connection
        except (asyncpg.InvalidCatalogNameError, asyncpg.ObjectNotInPrerequisiteStateError) as error:
            if was_reached:  # it has been renamed or closed since, as a removed site's is
                raise ConnectionError(str(error)) from None
            raise

    async def prepare(db: Db) -> None:
        await _prepare(db)
        if was_reached and is_usable and not await is_usable(db):
            raise ConnectionError(f"the database at {_place(url)} has been replaced")

    try:
        pool = await asyncpg.create_pool(
            options.dsn,
            min_size=0,  # or the pool reconnects by itself, and logs a traceback at each try
            max_size=size,
            max_inactive_connection_lifetime=idle_s,
            timeout=options.timeout_s,
            connect=connect,
            connection_class=TypeCachingConnection,
            init=prepare,
            reset=_skip_reset,
            server_settings=_SETTINGS,
        )
        await pool.release(await pool.acquire())
        was_reached = True
    except ssl.SSLCertVerificationError as error:
        why = f" {_NO_CHANNEL_BINDING}" if options.replaces_channel_binding else ""
        raise InputError(
            f"the certificate of the database at {_place(url)} is not accepted: {error.verify_message.rstrip('.')}. "
            f"Use the host name that is in the certificate, and name its CA with `sslrootcert=FILE`.{why}"
        ) from None
    except ValueError:  # its text may repeat a part of the password
        raise InputError("the database's URL is malformed; in a password, write @ as %40 and / as %2F") from None
    except UNAVAILABLE as error:
        cause = str(error) or "no answer"
        raise DatabaseUnavailableError(f"cannot reach the database at {_place(url)}: {cause}") from None
    except asyncpg.PostgresError as error:
        fix = "; Wattprint cannot use that part of the URL" if isinstance(error, asyncpg.UndefinedObjectError) else ""
        raise InputError(f"the database at {_place(url)} refused us: {error}{fix}") from None
    if options.replaces_channel_binding:
        log.warning(_NO_CHANNEL_BINDING)
    return pool


@asynccontextmanager
async def open_connection(url: str) -> AsyncIterator[Db]:
    """Unlike `open_store`, this does not migrate the database."""
    pool = await open_pool(url, 1)
    try:
        async with pool.acquire() as db:
            yield db
    finally:
        pool.terminate()


def _place(url: str) -> str:
    parts = urlsplit(url)
    return parts.netloc.rpartition("@")[2] + parts.path


async def _prepare(db: Db) -> None:
    _keep_alive(db._transport.get_extra_info("socket"))  # type: ignore[union-attr]  # asyncpg has no option for it
    await _set_codecs(db)


def _keep_alive(connection: socket.socket) -> None:
    if connection.family != socket.AF_UNIX:
        connection.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)
        for name, value in _KEEPALIVE.items():
            if hasattr(socket, name):  # macOS has only some
                connection.setsockopt(socket.IPPROTO_TCP, getattr(socket, name), value)


async def _set_codecs(db: Db) -> None:
    await db.set_type_codec(
        "timestamptz",
        schema="pg_catalog",
        format="tuple",
        encoder=lambda instant: (int(instant) - EARLIEST,),  # PostgreSQL counts from 2000
        decoder=lambda sent: sent[0] + EARLIEST,
    )
    for name in ("json", "jsonb"):
        await db.set_type_codec(
            name, schema="pg_catalog", encoder=lambda value: orjson.dumps(value).decode(), decoder=orjson.loads
        )


async def _skip_reset(db: Db) -> None:
    """Saves a round trip on each release. One that is released has no setting or lock left on it."""
