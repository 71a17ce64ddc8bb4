"""Rules raise and clear alerts, and a real webhook hears of each once."""

import asyncio
from datetime import UTC

import pytest

from calc.core.times import DAY, HOUR, MINUTE, SECOND, parse_instant
from calc.kpis.broker_losses import BrokerLoss
from service.db import broker_loss_store, worker_store
from service.features.alerts.checker import AlertChecker, FaultChecker
from service.features.notifications.sender import NotificationSender
from service.features.plant import store as plant_store
from service.features.sql_views import store as view_store
from service.features.sql_views.snapshots import SNAPSHOTS

T0 = parse_instant("2026-03-03T08:00:00Z", UTC)  # a Tuesday
SITE = {"name": "Works", "timezone": "Europe/Berlin"}
POWER = {"kind": "power", "unit": "kW"}


class Watch:
    def __init__(self, service, webhook, channel):
        self.service, self.webhook, self.channel = service, webhook, channel

    async def rule(self, kind, **more):
        rule = {"name": kind, "kind": kind, "channels": [self.channel], **more}
        return (await self.service.post("/v1/alert-rules", rule))["id"]

    def set_time(self, minutes):
        self.service.store.now = lambda: T0 + int(minutes * MINUTE)

    async def send(self, minutes, meter, value=1):
        await self.service.readings(meter, [((T0 + int(minutes * MINUTE)) // SECOND, value)])

    async def at(self, minutes):
        """The subjects that arrive at this time. The roles are new each time, as after a restart, and run twice."""
        self.set_time(minutes)
        store, before = self.service.store, len(self.webhook.received)
        await self.service.calculator.catch_up()
        for roles in ([AlertChecker, FaultChecker], [NotificationSender]):
            await asyncio.gather(*(role(store).catch_up() for role in roles * 2))
        return [each["title"].removeprefix("Works: ") for each in self.webhook.received[before:]]

    @property
    def body(self):
        return self.webhook.received[-1]["message"]

    async def states(self):
        return [row["state"] for row in (await self.service.get("/v1/alerts"))["rows"]]

    async def notes(self):
        return [row["note"] for row in (await self.service.get("/v1/alert-rules"))["rows"]]


@pytest.fixture
def start_watch(start_service, webhook, tmp_path):
    async def start(**plant):
        service = await start_service({"site": SITE, **plant}, now="2026-03-03T08:00:00Z")
        service.store.encryption.keep_key_in(tmp_path)
        return Watch(service, webhook, (await service.post("/v1/channels", webhook.channel()))["id"])

    return start


async def test_a_dead_gateway_is_one_alert_and_old_data_none(start_watch):
    behind = [f"m{number:02}" for number in range(12)]
    watch = await start_watch(meters=dict.fromkeys([*behind, "other", "history", "never"], POWER))
    await watch.rule("silent_meter", remind_hours=1)
    for number, name in enumerate(behind):
        await watch.send(-number / 2, name)  # each is late 20 minutes after its own last reading
    await watch.send(0, "other")
    await watch.send(-30 * 24 * 60, "history")
    assert await watch.at(0) == []
    watch.set_time(25)
    await watch.send(25, "other")
    assert [await watch.at(minutes) for minutes in (15, 24, 25, 26)] == [[], [], ["12 meters are silent"], []]
    assert "m09 and 2 more have sent nothing since 2026-03-03 09:00" in watch.body

    assert [await watch.at(minutes) for minutes in (46, 56)] == [[], ["The meter other is silent"]]
    other, gateway = (await watch.service.get("/v1/alerts"))["rows"]
    assert gateway["subjects"] == behind
    await watch.service.post(f"/v1/alerts/{other['id']}/acknowledgement", {"comment": "Being rewired"})
    assert await watch.at(120) == ["Still open: 12 meters are silent"]

    for name in behind[1:]:
        await watch.send(120, name)
    assert await watch.at(121) == []
    await watch.send(121, behind[0])
    assert await watch.at(122) == ["All clear: 12 meters are silent"]
    view = await watch.service.store.pool.fetch("SELECT state, comment FROM reports.alerts ORDER BY id")
    assert list(map(tuple, view)) == [("cleared", None), ("acknowledged", "Being rewired")]

    await watch.service.apply({"site": SITE, "meters": dict.fromkeys(behind, POWER)})
    assert (await watch.at(123), await watch.states()) == ([], ["withdrawn", "cleared"])


async def test_an_alert_waits_for_a_channel_if_its_own_was_removed(start_watch):
    watch = await start_watch(meters={"main": POWER})
    rule = await watch.rule("silent_meter", delay_minutes=0)
    await watch.send(0, "main")
    await watch.at(0)
    await watch.service.client.delete(f"/v1/channels/{watch.channel}")
    assert await watch.at(30) == []
    channel = (await watch.service.post("/v1/channels", watch.webhook.channel()))["id"]
    changed = {"name": "a", "kind": "silent_meter", "channels": [channel], "delay_minutes": 0}
    assert (await watch.service.client.put(f"/v1/alert-rules/{rule}", json=changed)).is_success
    assert await watch.at(31) == ["The meter main is silent"]


async def test_a_machine_left_on_waits_for_its_delay_and_for_the_end_of_quiet_hours(start_watch):
    watch = await start_watch(machines={"press": {}}, meters={"m": POWER | {"machine": "press"}})
    rule = await watch.rule("left_on", quiet_from="22:00", quiet_until="11:00")  # 11:00 in Berlin is minute 120

    async def at(minutes, status=None, kw=4):
        watch.set_time(minutes)
        if kw is not None:
            await watch.send(minutes, "m", kw)
        if status:
            await watch.service.events("press", [{"ts": (T0 + minutes * MINUTE) // SECOND, "status": status}])
        async with watch.service.store.connect() as db:
            for report, rows in (await SNAPSHOTS[0].take(watch.service.store)).items():
                await view_store.put_snapshot(db, report, rows)
        return await watch.at(minutes)

    assert [await at(0, "idle"), await at(20, "working"), await at(21, "idle"), await at(50)] == [[]] * 4
    assert await watch.states() == []
    assert (await at(51), await watch.states()) == ([], ["open"])
    assert (await at(100, kw=None), await watch.states()) == ([], ["open"])  # its meter is silent
    assert await watch.notes() == ["No status or no measured power: press."]
    assert [await at(101, kw=0.5), await at(120, kw=0.5)] == [[], ["Over already: press is left on"]]
    assert [await at(130), await at(160)] == [[], ["press is left on"]]
    assert "It draws 4 kW with the status idle, and has not worked since 2026-03-03 11:10" in watch.body
    await watch.service.client.delete(f"/v1/alert-rules/{rule}")
    assert (await at(161), await watch.states()) == ([], ["withdrawn", "cleared"])


async def test_a_peak_is_foreseen_once_for_its_interval(start_watch):
    watch = await start_watch(meters={"main": POWER})
    await watch.rule("peak")

    async def draw(kw, first, last):
        watch.set_time(last)
        await watch.service.readings("main", [(T0 // SECOND + 60 * each, kw) for each in range(first, last + 1)])
        return await watch.at(last)

    await watch.service.readings("main", [((T0 - 10 * DAY) // SECOND + 60 * each, 200) for each in range(16)])
    assert await draw(100, -60, -1) == []
    assert await draw(150, 0, 5) == []  # March's peak so far, but far below February's
    assert await draw(150, 6, 14) == []
    assert await draw(240, 15, 20) == ["main is about to set a peak"]
    # 180 kW allow 45 kWh. 20 are used, which leaves 25 kWh for 10 minutes.
    assert "heading for 240 kW. Nine tenths of last month's peak is 180 kW. Go from 240 kW to 150 kW" in watch.body
    assert await draw(10, 21, 29) == []
    assert await draw(10, 30, 33) == ["All clear: main is about to set a peak"]


async def test_base_load_and_energy_per_unit_are_held_against_their_usual(start_watch):
    watch = await start_watch(
        processes={"pressing": {}},
        products={"lid": {"routing": ["pressing"]}},
        machines={"press": {"process": "pressing"}},
        meters={"m": {"kind": "interval", "interval": "1h", "unit": "kWh", "machine": "press"}},
    )
    await watch.rule("base_load", subjects=["m"])
    await watch.rule("energy_per_unit")
    today = T0 - 9 * HOUR

    async def work(days, kw):
        starts = [(today + day * DAY) // SECOND for day in days]
        await watch.service.readings("m", [(start + 3600 * hour, kw) for start in starts for hour in range(1, 25)])
        events = [{"ts": start, "status": "working", "product": "lid"} for start in starts]
        await watch.service.events("press", [*events, *({"ts": start + 7200, "good": 120} for start in starts)])

    await work([-22, -15, -8, -7, -6, -5, -2], 10)
    assert await watch.at(0) == []
    assert all(note.startswith("Not judged") for note in await watch.notes())
    await work([-1], 13)
    assert await watch.at(180) == [
        "The base load of m is above its usual",
        "The energy per unit of lid is above its usual",
    ]
    bodies = [each["message"] for each in watch.webhook.received]
    assert "13 kW on 2026-03-02, and is usually 10 kW on a Monday" in bodies[0]
    assert "took 2.6 kWh on 2026-03-02, and usually takes 2 kWh" in bodies[1]  # 24 h · 13 kW / 120
    assert (await watch.at(24 * 60), await watch.states()) == ([], ["open", "open"])  # no data is no all-clear
    await work([0], 11)
    assert await watch.at(27 * 60) == ["All clear: The energy per unit of lid is above its usual"]


async def test_the_services_own_faults(start_watch):
    watch = await start_watch(meters={"main": POWER})
    await watch.rule("silent_meter", subjects=["main"])
    await watch.rule("service")
    await watch.send(0, "main")
    assert await watch.at(0) == []

    async def at(minutes, problem):
        async with watch.service.store.connect() as db:
            await worker_store.report(db, worker_store.Worker("ingester@here", "ingester", problem, []))
        return await watch.at(minutes)

    down = "cannot reach the broker"  # and the meter that this silences is no second alert
    assert [await at(21, down), await at(26, down), await at(40, down)] == [[], ["The ingester cannot work"], []]
    await watch.send(40, "main")
    async with watch.service.store.connect() as db:
        await broker_loss_store.add(db, BrokerLoss(T0, T0 + MINUTE, "crash"))
        await plant_store.set_followed(db, plant_store.FollowedFile("plant.yaml", "refused", "line 3"))
    assert await at(41, None) == ["All clear: The ingester cannot work"]
    assert await at(46, None) == ["The broker may have lost readings, and 1 more"]
    assert "The plant file was refused" in watch.body

    await watch.service.apply({"site": SITE, "meters": {"new": POWER}})
    assert [await at(47, None), await at(48, None), await at(53, None)] == [
        [],
        [],
        ["The rule silent_meter cannot be checked"],
    ]
    assert "the plant no longer has main" in watch.body
    assert await at(25 * 60, None) == []  # a loss is over after a day, with no all-clear
    assert await watch.states() == ["open", "open", "cleared", "cleared"]


async def test_faulty_rules_are_refused(start_watch):
    watch = await start_watch(meters={"main": POWER})
    for rule, words in [
        ({"kind": "silent_meter", "subjects": ["mian"]}, "did you mean 'main'?"),
        ({"kind": "silent_meter", "kw": 3}, "takes no `kw`"),
        ({"kind": "service", "channels": [99]}, "there is no channel 99"),
        ({"kind": "service", "quiet_from": "22:00"}, "quiet hours need"),
        ({"kind": "left_on", "outside_shifts": True}, "the plant has no shifts"),
    ]:
        answer = await watch.service.client.post("/v1/alert-rules", json={"name": "Rule", **rule})
        assert (answer.status_code, words in answer.json()["detail"]) == (422, True), answer.text


async def test_a_target_at_risk(start_watch):
    watch = await start_watch(meters={"m": {"kind": "interval", "interval": "1h", "unit": "kWh"}})
    await watch.rule("target")
    target = {"quantity": "energy", "year": 2026, "value": 80_000}  # 10 kW make 87,600 kWh
    path = f"/v1/targets/{(await watch.service.post('/v1/targets', target))['id']}"
    assert await watch.at(0) == []
    await watch.service.readings("m", [((T0 - hours * HOUR) // SECOND, 10) for hours in range(62 * 24)])
    assert await watch.at(180) == ["The target Energy 2026 is at risk"]
    await watch.service.client.put(path, json=target | {"value": 100_000})
    assert await watch.at(360) == ["All clear: The target Energy 2026 is at risk"]
