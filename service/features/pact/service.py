"""Managing partners and issued footprints, and importing a supplier's."""

import re
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from dataclasses import asdict
from typing import cast

from calc.accounting.pact import suppliers
from calc.core.errors import InputError, NotFoundError, suggest
from calc.core.times import EARLIEST, LATEST, iso
from calc.factors.factor import is_factor_name
from service.db import audit_store
from service.features.factors import store as factors
from service.features.pact import footprint_store, issuing, partner_store
from service.features.pact.footprint_store import IssuedFootprint
from service.features.pact.schemas import (
    IssuedFootprintList,
    IssuedFootprintRow,
    IssueRequest,
    PactEventPage,
    PactEventRow,
    PartnerList,
    PartnerRequest,
    SavedPartner,
    SupplierImport,
)
from service.ledger import closing_store
from service.queries import Figures
from service.results.schemas import EmissionFactor
from service.store import Db, Store

_PARTNER = re.compile(r"[A-Za-z0-9][A-Za-z0-9._-]{0,63}")  # what HTTP Basic carries without escapes


async def save_partner(store: Store, name: str, partner: PartnerRequest, author: str) -> SavedPartner:
    """A callback that is not mentioned stays as it is."""
    if not _PARTNER.fullmatch(name):
        raise InputError("a partner's name is its client id: up to 64 letters, digits, dots, dashes and underscores")
    async with store.transaction() as db:
        callback = (await partner_store.listed(db)).get(name)
        if "callback" in partner.model_fields_set:
            callback = partner.callback.model_dump(exclude_none=True) if partner.callback else None
            if callback:
                callback["client_secret"] = store.encryption.encrypt(callback["client_secret"])
        secret = await partner_store.put(db, name, callback, new_secret=partner.new_secret)
        url = callback["url"] if callback else None
        await audit_store.record(db, author, "partner.saved", name, callback_url=url, new_secret=bool(secret))
    return {"client_id": name, "client_secret": secret, "callback_url": url}


async def remove_partner(store: Store, name: str, author: str) -> None:
    async with store.transaction() as db:
        if not await partner_store.remove(db, name):
            raise NotFoundError(f"there is no partner '{name[:100]}'; {suggest(name, await partner_store.listed(db))}")
        await audit_store.record(db, author, "partner.removed", name)


async def list_partners(store: Store) -> PartnerList:
    async with store.connect() as db:
        found = await partner_store.listed(db)
    return {
        "rows": [{"client_id": name, "callback_url": call["url"] if call else None} for name, call in found.items()]
    }


def _row(each: IssuedFootprint) -> IssuedFootprintRow:
    document = each.document
    return {
        "id": each.id,
        "product": each.product,
        "period": each.period,
        "status": document["status"],
        "kg_co2e": float(document["pcf"]["pcfExcludingBiogenicUptake"]),
        "partners": each.partners,
        "declaration": each.declaration["declared"],
        "accepted_warnings": each.declaration["accepted"],
        "document": document,
    }


async def list_footprints(store: Store) -> IssuedFootprintList:
    async with store.connect() as db:
        return {"rows": [_row(each) for each in await footprint_store.listed(db)]}


@asynccontextmanager
async def _closings_locked(store: Store) -> AsyncIterator[Db]:
    """Blocks restatements, which would otherwise miss a footprint or a share that is added meanwhile."""
    async with store.transaction() as db:
        await closing_store.lock(db)
        yield db


async def _find(db: Db, id_: str) -> IssuedFootprint:
    if found := await footprint_store.find(db, id_):
        return found
    raise NotFoundError(f"no footprint has the id {id_[:100]!r}")


async def issue(store: Store, asked: IssueRequest, author: str) -> IssuedFootprintRow:
    async with _closings_locked(store) as db:
        live = Figures(db, await store.plants.current(db), store.now(), EARLIEST, LATEST)
        new = await issuing.issue(
            live, asked.product, asked.period, asked.declaration, author, accept_warnings=asked.accept_warnings
        )
        await issuing.share(db, new.id, asked.share, live.now, author)
        return _row(await _find(db, new.id))


async def set_shared(store: Store, id_: str, partner: str, author: str, *, shared: bool) -> IssuedFootprintRow:
    async with _closings_locked(store) as db:
        id_ = (await _find(db, id_)).id
        if shared:
            await issuing.share(db, id_, [partner], store.now(), author)
        elif await footprint_store.unshare(db, id_, partner):
            await audit_store.record(db, author, "footprint.unshared", id_, partner=partner)
        else:
            raise NotFoundError(f"this footprint is not shared with '{partner[:100]}'")
        return _row(await _find(db, id_))


async def deprecate(store: Store, id_: str, author: str, reason: str) -> IssuedFootprintRow:
    async with _closings_locked(store) as db:
        if not (found := await _find(db, id_)).deprecated:
            await issuing.deprecate(db, found, store.now(), author, reason)
        return _row(await _find(db, id_))


async def list_events(store: Store, before: int | None, limit: int) -> PactEventPage:
    async with store.connect() as db:
        found = await partner_store.events(db, before, limit + 1)
    times = ("created", "next_try")
    rows = [cast(PactEventRow, row | {key: row[key] and iso(row[key]) for key in times}) for row in found[:limit]]
    return {"rows": rows, "cursor": str(rows[-1]["number"]) if rows else None, "more": len(found) > limit}


async def import_supplier(
    store: Store, data: object, name: str, wanted: str | None, author: str, *, per_kg: bool
) -> SupplierImport:
    if not (is_factor_name(name) and len(name) <= 200 and name.isprintable()):
        raise InputError("the factor needs a `name` that starts with a letter, like coil-steel")
    footprint = suppliers.choose_footprint(suppliers.footprints_in(data), wanted)
    factor = suppliers.as_factor(footprint, name.strip(), per_kg=per_kg)
    async with store.connect() as db:
        counts = await factors.save_factors(db, [factor], author, f"PACT footprint {footprint.id}")
    return {
        "factor": cast(EmissionFactor, asdict(factor)),
        **counts,
        "warnings": suppliers.footprint_warnings(footprint, store.now()),
    }
