"""The settings of single sign-on that were made on the page. Their `client_secret` is encrypted."""

from service.db.pool import Db
from service.db.queries import Queries
from service.features.people.schemas import SingleSignOn

SQL = Queries(__name__)


async def settings(db: Db) -> SingleSignOn | None:
    stored = await db.fetchval(SQL.settings)
    return SingleSignOn.model_construct(**stored) if stored else None


async def save(db: Db, new: SingleSignOn) -> None:
    await db.execute(SQL.save, new.model_dump())


async def remove(db: Db) -> str | None:
    """Gives the issuer, if there was one."""
    issuer: str | None = await db.fetchval(SQL.remove)
    return issuer
