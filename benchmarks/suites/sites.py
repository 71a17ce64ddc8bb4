"""Twenty busy sites in one installation, live, while one of them calculates a long history.

The busy plant's machines come in sets of 40. So every fourth site has 80 and the others 40, which is 50 on average.
"""

import asyncio
import time
from contextlib import AsyncExitStack, closing
from dataclasses import dataclass, replace

import httpx
import numpy as np
import orjson

from benchmarks.busy import live, loading, traffic
from benchmarks.busy.plant import BusyPlant
from benchmarks.busy.simulation import Period, Simulation, live_pace
from benchmarks.harness import Bench, Target, until
from benchmarks.load import Publisher
from benchmarks.processes import Wattprint, calculator_peak_mb, peak_memory_mb, servers, wattprint
from calc.core.times import SECOND
from service.calculator import Calculator
from service.features.plant.file import read_plant
from service.features.sites.service import add_site
from service.sites import Sites
from service.store import Store, open_store

TARGETS = {"sites_freshness_p99_s": Target(at_most=3), "sites_backfill_share": Target(at_least=1)}
PROBED_SITES = 3  # asking all twenty ten times a second would be a larger load than their meters


@dataclass(frozen=True)
class Site:
    id: str
    store: Store
    period: Period


async def run(bench: Bench) -> dict[str, float]:
    count, measured_s = bench.size(20, quick=3), bench.seconds or bench.size(30, quick=5)
    days = bench.size(90, quick=2) if bench.days is None else bench.days
    quarter_s = int(time.time()) // loading.DAY_S * loading.DAY_S + live.QUARTER_AT_S
    now_s, history_s = quarter_s + live.STARTS_AT_S, quarter_s - days * loading.DAY_S
    with servers(bench) as on:
        async with (
            open_store(on.database_url, size=3, now=lambda: now_s * SECOND) as default,
            AsyncExitStack() as stack,
        ):
            opened = stack.enter_context(closing(Sites(default)))
            bench.say(f"setting up {count} sites, and {days} days of history for the last")
            starts_s = [quarter_s] * (count - 1) + [history_s]
            sites = [await _set_up(bench, opened, *each, quarter_s) for each in enumerate(starts_s)]
            shift_s, backfilled = now_s - int(time.time()), sites[-1]
            service = await stack.enter_async_context(
                wattprint(bench, on, bench.folder / "site0/plant.yaml", shift_s=shift_s)
            )
            clients = [await _client(stack, service, site) for site in sites]
            publishers = [await stack.enter_async_context(Publisher(on.broker.port)) for _ in sites]
            for client in clients:
                await until(client.is_calculating, "the calculator to start", every_s=0.2)

            first = int(backfilled.period.epoch_s.searchsorted(time.time() + shift_s + 1))
            fresh_from, end = first + 2 * live.WARM_UP_S, first + 2 * live.WARM_UP_S + measured_s
            for site, publisher in zip(sites, publishers, strict=True):
                await traffic.send_at_once(publisher, site.period, range(live.STARTS_AT_S, first), site.id)
            await loading.invalidate(backfilled.store, backfilled.period.plant, history_s, quarter_s)
            began = time.time()
            bench.say("measuring")
            probed = sorted({*np.linspace(0, count - 2, PROBED_SITES).astype(int).tolist()})
            probes = {number: live.FreshnessProbe(clients[number], sites[number].period) for number in probed}
            due = backfilled.period.epoch_s - shift_s
            backfill_share, *published = await asyncio.gather(
                _share_with_backlog(clients[-1], began, due[fresh_from], due[end]),
                *(
                    traffic.send_on_time(publisher, site.period, range(first, end), shift_s, site.id)
                    for site, publisher in zip(sites, publishers, strict=True)
                ),
                *(probe.watch(due[first], end - 1, limit_s=measured_s + 150) for probe in probes.values()),
            )
            up = service.children[0].process
            memory = {"sites_up_peak_mb": peak_memory_mb(up), "sites_calculator_peak_mb": calculator_peak_mb(up)}
            for site, client in zip(sites, clients, strict=True):
                await live.check_figures(client, site.period, end)
    delays = np.concatenate(
        [(probe.seen[first:end] - published[number])[fresh_from - first :].ravel() for number, probe in probes.items()]
    )
    return {
        "sites_freshness_p50_s": float(np.median(delays)),
        "sites_freshness_p99_s": float(np.percentile(delays, 99)),
        "sites_backfill_share": backfill_share,
        **memory,
    }


async def _set_up(bench: Bench, opened: Sites, number: int, start_s: int, quarter_s: int) -> Site:
    """Stores the site's data from `start_s` on, and calculates only the present quarter-hour."""
    id_, plant, now_s = f"site{number}", BusyPlant(80 if number % 4 == 2 else 40), quarter_s + live.STARTS_AT_S
    (folder := bench.folder / id_).mkdir()
    path, document = plant.write(folder, start_s, quarter_s), plant.document()
    path.write_bytes(orjson.dumps(document | {"site": document["site"] | {"id": id_}}))
    await (add_site(opened, read_plant(path), "benchmark") if number else loading.apply(opened.default, path))
    store, simulation = await opened.store(id_), Simulation(plant, start_s)
    for earlier in loading.history(simulation, quarter_s):
        await loading.load(store, earlier)
    period = simulation.advance(quarter_s + 1500 + (bench.seconds or 0), live_pace(plant))
    await loading.load(store, period, end_s=now_s)
    await store.pool.execute("VACUUM ANALYZE")
    await loading.invalidate(store, plant, quarter_s, now_s)
    await Calculator(store).catch_up()
    return Site(id_, store, period)


async def _client(stack: AsyncExitStack, service: Wattprint, site: Site) -> Wattprint:
    address, headers = service.http.base_url.join(f"/sites/{site.id}"), service.http.headers
    http = httpx.AsyncClient(base_url=address, headers=headers, timeout=120, trust_env=False)
    return replace(service, http=await stack.enter_async_context(http))


async def _share_with_backlog(client: Wattprint, began: float, start: float, end: float) -> float:
    """Of the measured time. Below 1, the backfill ended early, and freshness had an easier time than intended."""
    has_backlog = []
    for due in np.arange(start, end).tolist():
        await asyncio.sleep(due - time.time())
        age_s = time.time() - began  # the oldest work that waits is the backlog, for as long as any of it is left
        has_backlog.append((await client.get("/v1/status"))["calculator"]["lag_s"] > age_s - 1)
    return float(np.mean(has_backlog))
