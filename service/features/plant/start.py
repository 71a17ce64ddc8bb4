"""The plant that a service starts on."""

from pathlib import Path

from service.db.pool import Lock, lock
from service.features.plant import store as texts
from service.features.plant.file import parse_plant
from service.features.plant.watcher import PlantWatcher
from service.plants import store as plants
from service.store import Store

EMPTY_SITE = b"site: {name: New site, timezone: UTC}\n\nmeters:\n"


async def follow(store: Store, path: Path, *, is_example: bool = False) -> PlantWatcher:
    """Applies the file if it can be. The caller runs the watcher."""
    watcher = PlantWatcher(store, path, is_example=is_example)
    await watcher.start()
    return watcher


async def follow_no_file(store: Store) -> None:
    """Goes on with the database's plant, or starts an empty site."""
    async with store.transaction() as db:
        await lock(db, Lock.PLANT)
        await texts.set_followed(db, None)
        if not (await texts.head(db))[0]:
            empty = parse_plant(EMPTY_SITE, Path("the empty site"), lambda _: b"")
            await plants.publish(db, empty.text, empty.document, {}, "first start", store.now())
