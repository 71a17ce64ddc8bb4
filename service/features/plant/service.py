"""Changing the plant over HTTP. Such a plant can name only the side files that are in the database."""

import asyncio
import hashlib
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path

from calc.core.errors import ConflictError, InputError, suggest
from calc.core.times import iso
from calc.plant.edits import datable_edits, edited, in_force
from ingest.config.yaml_file import read_yaml
from service.db.pool import Lock, lock
from service.features.factors.store import stored_factors
from service.features.plant import store as texts
from service.features.plant.comparison import compare
from service.features.plant.edit_request import EditRequest
from service.features.plant.effect import effect_of
from service.features.plant.file import parse_plant
from service.features.plant.schemas import (
    PlantChange,
    PlantDocument,
    PlantVersionDetail,
    PlantVersionRow,
    PlantVersions,
)
from service.plants import store as plants
from service.store import PlantVersion, Store

NAME = "the plant"  # in place of a file's name in messages


class StaleVersionError(ConflictError):
    """`If-Match` names a version that is no longer in force: 412 over HTTP."""


@dataclass(frozen=True)
class ChangeOptions:
    author: str
    if_match: str | None = None
    dry_run: bool = False
    note: str | None = None


def etag(version: int, text: str) -> str:
    """With a digest, since a restored backup counts its versions again."""
    return f'"{version}-{hashlib.sha256(text.encode()).hexdigest()[:12]}"'


async def document(store: Store) -> PlantDocument:
    current = await store.plant_version()
    written = (await asyncio.to_thread(read_yaml, current.text.encode(), NAME)).data or current.document
    return PlantDocument(
        version=current.version,
        etag=etag(current.version, current.text),
        written=written,
        current=in_force(written, current.plant.timezone, store.now()),
    )


async def edit(store: Store, request: EditRequest, options: ChangeOptions) -> PlantChange:
    from ingest.config.yaml_rewrite import rewrite

    def new_text() -> str:
        written = read_yaml(old.text.encode(), NAME).data or old.document
        return rewrite(old.text, edited(written, request.edits, old.plant.timezone, store.now(), request.start))

    old = await matching_version(store, options)
    change = await apply(store, old, (await asyncio.to_thread(new_text)).encode(), options)
    datable = [each.can_be_dated for each in request.edits if each.op != "rename"]
    return change | {"can_be_dated": bool(datable) and all(datable)}


async def replace_text(store: Store, content: bytes, start: str | None, options: ChangeOptions) -> PlantChange:
    """With `start`, the values that differ become a dated change, and the text keeps its new comments."""
    from ingest.config.yaml_rewrite import rewrite

    old = await matching_version(store, options)
    was, sent = [await asyncio.to_thread(read_yaml, each, NAME) for each in (old.text.encode(), content)]
    edits = datable_edits(was.data, sent.data) if isinstance(was.data, dict) and isinstance(sent.data, dict) else None
    if start is not None:
        if not edits:
            raise InputError(
                "these differences cannot all apply from a date; leave `from` out, or send them one by one"
            )
        dated = await asyncio.to_thread(edited, was.data, edits, old.plant.timezone, store.now(), start)
        content = (await asyncio.to_thread(rewrite, sent.text, dated)).encode()
    return await apply(store, old, content, options) | {"can_be_dated": bool(edits)}


async def roll_back(store: Store, number: int, options: ChangeOptions) -> PlantChange:
    """Applies an earlier version's text and side files as a new version. Uploaded series stay as they are."""
    old = await matching_version(store, options)
    async with store.connect() as db:
        earlier = await texts.version(db, number)
        files = await texts.contents(db, earlier.files)
    note = f"Rolled back to version {number}" + (f": {options.note}" if options.note else "")
    return await apply(store, old, earlier.text.encode(), replace(options, note=note), files)


async def matching_version(store: Store, options: ChangeOptions) -> PlantVersion:
    current = await store.plant_version()
    if options.if_match is not None:
        sent = {tag.strip().removeprefix("W/").strip('"') for tag in options.if_match.split(",")}
        if not sent & {"*", etag(current.version, current.text).strip('"')}:
            raise await _stale(store, current.version)
    return current


async def _stale(store: Store, number: int) -> StaleVersionError:
    async with store.connect() as db:
        author = (await texts.version(db, number)).author
    return StaleVersionError(
        f"the plant has changed since you read it: version {number}, by {author}, is in force. "
        "Nothing was stored; read the plant again, and make your change on that"
    )


async def apply(
    store: Store,
    old: PlantVersion,
    content: bytes,
    options: ChangeOptions,
    given_files: Mapping[str, bytes] = {},
    *,
    is_on_disk: bool = False,
) -> PlantChange:
    """Makes `content` the version after `old`, unless another has come in between."""
    async with store.connect() as db:
        old_files, uploads = (await texts.version(db, old.version)).files, await texts.uploads(db)
        # A name that occurs nowhere in the text cannot be asked for, unless it is written with escapes.
        wanted = {name: digest for name, digest in uploads.items() if name.encode() in content or not name.isascii()}
        files = await texts.contents(db, wanted | dict(old_files)) | dict(given_files)
        factors = list((await stored_factors(db)).values())

    def side_file(name: str) -> bytes:
        if name not in files:
            hint = suggest(name, {*files, *uploads})
            raise InputError(f"no side file '{name[:200]}' is stored ({hint}); upload it first, under that name")
        return files[name]

    file = await asyncio.to_thread(parse_plant, content, Path(NAME), side_file, factors)
    digests = {name: plants.file_digest(each) for name, each in file.files.items()}
    comparison = await asyncio.to_thread(compare, old.text, old_files, file.text, digests)
    async with store.connect() as db:
        effect = await effect_of(db, old, file, store.now(), with_sample=options.dry_run)
    version = None
    if not options.dry_run:
        async with store.transaction() as db:
            await lock(db, Lock.PLANT)
            if (latest := (await texts.head(db))[0]) == old.version:
                origin = plants.Origin(file.files, is_on_disk, options.note)
                version = await plants.publish(
                    db, file.text, file.document, file.series, options.author, store.now(), origin
                )
                await texts.remove_uploads(db, uploads.keys() & file.files.keys())
        if latest != old.version:
            raise await _stale(store, latest)
    return PlantChange(
        applied=version is not None,
        version=version or old.version,
        etag=etag(version, file.text) if version else etag(old.version, old.text),
        can_be_dated=False,
        effect=effect,
        warnings=file.warnings,
        **comparison,
    )


async def versions(store: Store, before: int | None, limit: int) -> PlantVersions:
    async with store.connect() as db:
        timezone = (await store.plants.current(db)).plant.timezone
        found = await texts.versions(db, before, limit + 1)
    rows = [
        PlantVersionRow(version=each.version, applied=iso(each.applied, timezone), author=each.author, note=each.note)
        for each in found[:limit]
    ]
    return PlantVersions(rows=rows, more=len(found) > limit)


async def version_detail(store: Store, number: int, against: int | None) -> PlantVersionDetail:
    """With what it changed since the version before, or since `against`."""
    async with store.connect() as db:
        timezone = (await store.plants.current(db)).plant.timezone
        new = await texts.version(db, number)
        old = await texts.version(db, against or number - 1) if against or number > 1 else new._replace(text="")
    comparison = await asyncio.to_thread(compare, old.text, old.files, new.text, new.files)
    return PlantVersionDetail(
        version=number,
        applied=iso(new.applied, timezone),
        author=new.author,
        note=new.note,
        text=new.text,
        **comparison,
    )
