"""The further plant files of `wattprint up`."""

import logging
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from calc.core.errors import InputError
from ingest.config.spreadsheets import files_in
from ingest.config.yaml_file import read_yaml
from service.features.plant.file import read_plant
from service.features.sites.service import add_site
from service.plants.store import NoPlantError
from service.sites import Sites

log = logging.getLogger("wattprint")


def files_by_site(first: Path | None, further: Sequence[Path]) -> dict[str, Path]:
    """A file that is not even YAML is left out, so that one site's mistake does not keep all from starting."""
    found: dict[str, Path] = {}
    with suppress(InputError):
        if further and first and (own := _site_key(first, "id")):
            found[own] = first
    for path in further:
        if not path.is_file():
            raise InputError(f"there is no file {path}")
        try:
            id_ = _site_key(path, "id")
        except InputError as error:
            log.error("%s is not followed until it is corrected and Wattprint is started again: %s", path, error)
            continue
        if not id_:
            raise InputError(f"{path}: a further site needs an id; write one under `site`, like `id: north`")
        if id_ in found:
            raise InputError(f"{found[id_]} and {path} both have the id '{id_}'; give each site its own")
        found[id_] = path
    return {id_: path for id_, path in found.items() if path is not first}


async def refuse_wrong_order(sites: Sites, first: Path | None, files: dict[str, Path]) -> None:
    """The first file is applied to the default site's data, so it must be that site's."""
    if not (files and first):
        return
    listed, name = await sites.load(), None
    with suppress(NoPlantError, InputError):
        if not listed.own_id and (known := (await sites.default.plant_version()).plant.spec.site.name):
            name = known if known != _site_key(first, "name") else None
    for id_, path in files.items():
        if listed.is_default(id_) or (name and id_ not in listed.further and _site_key(path, "name") == name):
            raise InputError(f"{path} is the plant of this installation's first site; name it first")


async def add_new_sites(sites: Sites, files: dict[str, Path]) -> None:
    listed = await sites.load()
    for id_, path in files.items():
        if id_ not in listed.further:
            await add_site(sites, read_plant(path), f"file {path.name}")


def _site_key(path: Path, key: str) -> str | None:
    """Without checking the rest, since a site with a faulty file goes on with its last good plant."""
    data: Any = read_yaml(files_in(path.parent)(path.name), str(path)).data
    site = data.get("site") if isinstance(data, dict) else None
    return str(site[key]) if isinstance(site, dict) and site.get(key) is not None else None
