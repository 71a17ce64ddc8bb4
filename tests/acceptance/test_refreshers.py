"""A large plant's refreshers run in a process of their own."""

import asyncio
import os

import psutil

from service.db.pool import open_connection
from service.runtime.refreshers import LARGE_PLANT
from tests.fixtures.processes import wait_for

PLANT = f"""
site: {{name: Large works, timezone: UTC}}
meters: {{main: {{kind: power, unit: kW}}}}
machines: {{{", ".join(f"m{number}: {{}}" for number in range(LARGE_PLANT))}}}
"""


def test_it_has_a_low_priority_fills_the_views_and_ends_with_the_calculator(start_command, database_url, tmp_path):
    async def machines_in_view():
        async with open_connection(database_url) as db:
            return await db.fetchval("SELECT count(*) FROM reports.machines_now")

    (plant := tmp_path / "plant.yaml").write_text(PLANT)
    calculator = start_command("calculate", "--plant", plant, "--database", database_url).process
    [child] = wait_for(psutil.Process(calculator.pid).children)
    wait_for(lambda: asyncio.run(machines_in_view()) == LARGE_PLANT)
    assert child.nice() > os.nice(0)
    calculator.kill()
    wait_for(lambda: not child.is_running() or child.status() == psutil.STATUS_ZOMBIE)
