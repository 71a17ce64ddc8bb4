"""`wattprint poll`: the Modbus poller alone, on a computer near the meters."""

import asyncio
import logging
import signal
from collections.abc import Coroutine
from contextlib import closing, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated
from urllib.parse import quote

import typer

from calc.core.errors import InputError, suggest
from service.terminal.options import BrokerCa, BrokerCert, BrokerKey, BrokerUrl, default_data, option

if TYPE_CHECKING:
    from calc.plant.model import Plant
    from calc.plant.schema import MeterSpec


def poll(
    plant: Annotated[Path, typer.Argument(envvar="WATTPRINT_PLANT", help="A copy of the plant file.")],
    poller: Annotated[str, option("poller", "Read the meters whose `modbus` has this `poller`.")],
    once: Annotated[bool, option("once", "Print a test read of each, and send nothing.")] = False,
    data: Annotated[Path | None, option("data", "The folder in which readings wait.")] = None,
    site: Annotated[str | None, option("site", "The site to send to. Default: the plant file's `site.id`.")] = None,
    broker: BrokerUrl = None,
    broker_ca: BrokerCa = None,
    broker_cert: BrokerCert = None,
    broker_key: BrokerKey = None,
) -> None:
    """Read Modbus meters from another computer, and send their readings over MQTT."""
    from ingest.mqtt import Broker
    from service.features.modbus.forwarder import Forwarder
    from service.features.modbus.spool_store import PollerSpool
    from service.features.plant.file import read_plant

    known = read_plant(plant).plant
    meters = meters_of_poller(known, poller, plant)
    if once:
        raise typer.Exit(0 if asyncio.run(_print_values(meters)) else 1)
    if not broker:
        raise InputError("give --broker with the service's broker, like mqtt://meter:PASSWORD@192.0.2.5:1883")
    target = Broker.parse(broker, broker_ca, broker_cert, broker_key)
    site = site or known.spec.site.id
    logging.basicConfig(format="%(asctime)s %(levelname)s %(message)s")
    logging.getLogger("wattprint").setLevel(logging.INFO)
    file_name = quote(f"{site}/{poller}" if site else poller, safe="") + ".sqlite"
    with closing(PollerSpool((data or default_data("poller")) / file_name)) as spool:
        asyncio.run(_until_stopped(Forwarder(known, poller, target, spool, site).run()))


def meters_of_poller(plant: "Plant", poller: str, path: Path) -> "dict[str, MeterSpec]":
    pollers: dict[str, dict[str, MeterSpec]] = {}
    for layout in plant.layouts:
        for name, meter in layout.spec.meters.items():
            if meter.modbus and meter.modbus.poller:
                pollers.setdefault(meter.modbus.poller, {})[name] = meter
    if poller not in pollers:
        raise InputError(f"no meter of {path} has `poller: {poller}` in its `modbus`; {suggest(poller, pollers)}")
    return pollers[poller]


async def _until_stopped(job: Coroutine[None, None, None]) -> None:
    task = asyncio.create_task(job)
    for number in (signal.SIGINT, signal.SIGTERM):
        asyncio.get_running_loop().add_signal_handler(number, task.cancel)
    with suppress(asyncio.CancelledError):
        await task


async def _print_values(meters: "dict[str, MeterSpec]") -> bool:
    """Whether each meter gave a value."""
    from service.features.modbus.service import read_once

    all_read = True
    for name, meter in meters.items():
        result = await read_once(meter)
        row = result["rows"][0]
        all_read &= row["value"] is not None
        typer.echo(f"{name}: " + (row["problem"] or f"{row['value']:.10g} {row['unit']}"))
        for warning in result["warnings"]:
            typer.echo(f"  {warning}")
    return all_read


def register(app: typer.Typer) -> None:
    app.command()(poll)
