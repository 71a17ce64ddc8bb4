"""A connection that remembers PostgreSQL's own types for all others in the process."""

from collections.abc import Collection
from types import SimpleNamespace
from typing import Any

import asyncpg

# Lower ids mean the same in every database and version. Source: "OID Assignment" in PostgreSQL's manual.
FIRST_UNSTABLE_TYPE_ID = 10_000

_descriptions: dict[frozenset[int], Any] = {}


class TypeCachingConnection(asyncpg.Connection):
    """asyncpg asks the server about each type of array when a connection first meets it, and has no option against
    that. Each such query takes about 5 ms to plan, which is most of what a short-lived connection costs.

    If a later asyncpg renames the method, nothing is lost but that time.
    """

    async def _introspect_types(self, ids: Collection[int], *arguments: Any) -> Any:
        if (known := _descriptions.get(key := frozenset(ids))) is not None:
            return known, SimpleNamespace(name="none was run")  # after an unnamed one, the caller would prepare again
        described, statement = await super()._introspect_types(ids, *arguments)  # type: ignore[misc]
        if max(ids) < FIRST_UNSTABLE_TYPE_ID:
            _descriptions[key] = described
        return described, statement
