"""Readings a second from the first publish to the last commit, for Wattprint and its peers.

Each run has a new broker and a new database. Wattprint runs as `up`, so its calculator works while the clock runs.
The naive script gets only the start of the load, since the whole would take it minutes.
"""

import time
from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import replace
from functools import partial

import asyncpg

from benchmarks import peers
from benchmarks.harness import Bench, Target, check, interleave_async, until
from benchmarks.load import TOPIC, Load, Publisher, encode, iso, meter_name
from benchmarks.peers.ceilings import copy_rate, mosquitto_sub_rate
from benchmarks.processes import Child, Servers, servers, wattprint

TARGETS = {
    "single_vs_naive": Target(at_least=8),
    "batched_vs_naive": Target(at_least=30),
    "single_vs_node_red": Target(at_least=1.5),
    "batched_vs_node_red": Target(at_least=2),
}
METERS = 1000


async def run(bench: Bench) -> dict[str, float]:
    start_s = int(time.time()) - 1100
    single = Load(METERS, start_s, bench.size(120, quick=5))
    batched = Load(bench.size(METERS, quick=100), start_s, bench.size(1000, quick=200), per_message=100)
    of_single = await _compare(
        bench, single, replace(single, count=bench.size(4, quick=1)), mosquitto_sub=mosquitto_sub_rate
    )
    of_batched = await _compare(
        bench, batched, replace(batched, meters=bench.size(50, quick=10), count=100), copy=copy_rate
    )

    figures = {}
    for kind, rates in (("single", of_single), ("batched", of_batched)):
        figures |= {
            f"{kind}_vs_{name}": rates["wattprint"] / rates[name] for name in ("naive", "node_red") if name in rates
        }
        figures |= {f"{kind}_{name}_per_s": rate for name, rate in rates.items()}
    figures["share_of_mosquitto_sub"] = of_single["wattprint"] / of_single["mosquitto_sub"]
    figures["share_of_copy"] = of_batched["wattprint"] / of_batched["copy"]
    return figures


async def _compare(bench: Bench, load: Load, short_load: Load, **ceilings: Callable) -> dict[str, float]:
    contenders = {
        "wattprint": partial(_wattprint_rate, bench, load),
        "naive": partial(_peer_rate, bench, short_load, peers.naive),
        **{name: partial(rate, bench, load) for name, rate in ceilings.items()},
    }
    if peers.install_node_red(bench):
        contenders["node_red"] = partial(_peer_rate, bench, load, peers.node_red)
    else:
        bench.say("Node-RED is left out, since Node.js and npm are not installed")
    return await interleave_async(contenders, bench.rounds)


async def _wattprint_rate(bench: Bench, load: Load) -> float:
    with servers(bench) as on:
        async with wattprint(bench, on, load.meters) as service:
            await until(service.is_calculating, "the calculator to start", every_s=0.1)
            db = await asyncpg.connect(on.database_url)
            last_meter = await db.fetchval("SELECT id FROM meters WHERE name = $1", meter_name(load.meters - 1))
            rate = await _rate(bench, load, on, service.children[0], db, last_meter)
            await db.close()
            await service.check_totals(load)
    return rate


async def _peer_rate(
    bench: Bench, load: Load, peer: Callable[[Bench, Servers], AbstractContextManager[Child]]
) -> float:
    with servers(bench) as on:
        db = await asyncpg.connect(on.database_url)
        await db.execute(peers.TABLE)
        with peer(bench, on) as running:
            rate = await _rate(bench, load, on, running, db, load.meters - 1)
        await db.close()
    return rate


async def _rate(bench: Bench, load: Load, on: Servers, who: Child, db: asyncpg.Connection, last_meter: int) -> float:
    """Sends one reading until it is stored, to know that all is set, and then times the load."""
    packets, done = load.packets, 0.0
    probe = encode(
        [(TOPIC + meter_name(load.meters - 1), b'{"ts": "%b", "value": 0}' % iso(load.start_s - 1).encode())]
    )

    async def has(epoch_s: int) -> bool:
        who.check_alive()
        found = "SELECT true FROM readings WHERE meter = $1 AND ts = to_timestamp($2)"
        return bool(await db.fetchval(found, last_meter, epoch_s))

    async def answers() -> bool:
        await publisher.send(probe)
        return await has(load.start_s - 1)

    async def has_all() -> bool:
        nonlocal done
        done = time.perf_counter()
        return await db.fetchval("SELECT count(*) FROM readings") > load.readings

    async with Publisher(on.broker.port) as publisher:
        await until(answers, f"{who.name} to subscribe", every_s=0.1)
        began, cpu_s = time.perf_counter(), who.cpu_s
        await publisher.send(packets)
    await until(partial(has, load.last_s), f"{who.name} to store the last reading")  # cheaper to ask than a count
    cpu_s = who.cpu_s - cpu_s
    await until(has_all, f"{who.name} to store every reading", limit_s=30)

    count, total = await db.fetchrow("SELECT count(*) - 1, sum(value) FROM readings")
    check(count == load.readings, f"{who.name} stored {count} readings of {load.readings}")
    check(abs(total / load.power_kw.sum() - 1) < 1e-9, f"{who.name} stored other values than were sent")
    rate = load.readings / (done - began)
    bench.say(
        f"{who.name:9}{load.per_message:4} a message {rate:9,.0f}/s  {1e6 * cpu_s / count:6.1f} µs of CPU a reading"
    )
    return rate
