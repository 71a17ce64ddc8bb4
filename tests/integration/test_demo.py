import asyncio

import pytest
import typer

from calc.core.errors import InputError
from ingest.mqtt import Broker
from service.cli import build
from service.demo.runner import Demo, refuse_real_plant
from service.demo.simulator import PLANT_FILE
from service.features.plant.file import apply_plant, read_plant
from tests.fixtures import worked_case

TUESDAY = "2026-03-03T12:00:02Z"


def test_the_demo_has_every_flag_of_up():
    commands = typer.main.get_command(build()).commands
    flags_of_up = [each.opts for each in commands["up"].params if each.param_type_name == "option"]
    assert [each.opts for each in commands["demo"].params] == flags_of_up


async def test_the_demo_refuses_the_database_of_a_real_plant(start_service):
    service = await start_service(worked_case.PLANT)
    with pytest.raises(InputError, match="a --data or --database of its own"):
        await refuse_real_plant(service.store)


async def test_a_restart_fills_the_gap_and_goes_on_through_the_broker(start_service, broker_url):
    service = await start_service("{site: {name: (simulated), timezone: UTC}, meters: }", now=TUESDAY)
    await apply_plant(service.store, read_plant(PLANT_FILE))
    calculating = asyncio.create_task(service.calculator.run())
    await Demo().prepare(service.store)
    today = (await service.client.get("/v1/today")).json()
    assert today["compared_days"] == ["2026-02-24"]
    assert abs(today["change"]) < 0.25

    service.set_time("2026-03-04T06:00:32Z")
    await refuse_real_plant(service.store)
    demo = Demo()
    await demo.prepare(service.store)
    calculating.cancel()
    await asyncio.wait([calculating])
    night = await service.get("/v1/energy", "2026-03-03T12:00Z", "2026-03-04T06:00Z")
    assert (night["total"]["coverage"], night["warnings"]) == (1, [])
    for start, end, step in (("02-24", "03-04", "day"), ("03-02", "03-04", "shift"), ("03-04", "03-05", "day")):
        rows = (await service.get("/v1/kpis/products", f"2026-{start}", f"2026-{end}", step=step))["rows"]
        assert [text for row in rows for text in row["warnings"] if "`" in text] == []  # none names a missing key

    async def main_meter_is_live():
        meters = (await service.client.get("/v1/live")).json()["meters"]
        return meters[0]["last_reading"] == "2026-03-04T07:00:30+01:00" and 50 < meters[0]["power_kw"] < 200

    await service.start_ingester()
    publishing = asyncio.create_task(demo.publish(service.store, Broker.parse(broker_url)))
    await service.until(main_meter_is_live)
    publishing.cancel()
    await asyncio.wait([publishing])
    assert (await service.get("/v1/status"))["rejected"] == {}
