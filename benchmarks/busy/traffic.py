"""The busy plant's MQTT messages. Each process sends its own together, and the processes take turns."""

import asyncio
import time
from collections.abc import Iterator

import numpy as np
import orjson

from benchmarks.busy.plant import MACHINES_PER_PROCESS
from benchmarks.busy.simulation import FUNCTION, STATUSES, Period
from benchmarks.load import TOPIC, Publisher, encode, iso
from calc.core.times import Floats
from ingest.formats.site_topics import for_site


def messages(period: Period, step: int, site: str = "") -> list[list[tuple[str, bytes]]]:
    """By process, those at one time of the period. The site's own meters send with the first process."""
    plant, epoch_s = period.plant, int(period.epoch_s[step])
    ts, processes = iso(epoch_s), len(plant.processes)
    groups: list[list[tuple[str, bytes]]] = [[] for _ in plant.processes]
    for number, (name, value) in enumerate(zip(plant.meters, period.sent[:, step].tolist(), strict=True)):
        process = number // MACHINES_PER_PROCESS if number < plant.size else number - plant.size
        groups[process if process < processes else 0].append((TOPIC + name, orjson.dumps({"ts": ts, "value": value})))
    if epoch_s % period.pace.report_s == 0:
        for number, report in enumerate(_reports(period, int(period.report_epoch_s.searchsorted(epoch_s)))):
            message = f"wattprint/machines/{plant.machines[number]}", orjson.dumps({"ts": ts, **report})
            groups[number // MACHINES_PER_PROCESS].append(message)
    return [[(for_site(topic, site), payload) for topic, payload in group] for group in groups] if site else groups


def _reports(period: Period, report: int) -> Iterator[dict[str, object]]:
    columns = (
        each[:, report].tolist() for each in (period.reported_status, *period.orders(), period.good, period.scrap)
    )
    for has_thresholds, status, order, product, good, scrap in zip(period.plant.has_thresholds, *columns, strict=True):
        state = {"function": FUNCTION, "order": str(order), "product": period.plant.products[product]}
        yield ({} if has_thresholds else {"status": STATUSES[status]}) | state | {"good": good, "scrap": scrap}


async def send_at_once(publisher: Publisher, period: Period, steps: range, site: str = "") -> None:
    groups = (group for step in steps for group in messages(period, step, site))
    await publisher.send(encode(message for group in groups for message in group))


async def send_on_time(publisher: Publisher, period: Period, steps: range, shift_s: int, site: str = "") -> Floats:
    """Returns when each step's messages of each process were due. Sending one late counts against Wattprint."""
    turns = np.linspace(0, period.pace.reading_s, len(period.plant.processes), endpoint=False)
    due = period.epoch_s[steps, None] - shift_s + turns
    for step, times in zip(steps, due.tolist(), strict=True):
        for group, when in zip(messages(period, step, site), times, strict=True):
            await asyncio.sleep(when - time.time())
            await publisher.send(encode(group))
    return due
