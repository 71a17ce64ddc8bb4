"""The monthly report of a site with only its main meter, and its mailing."""

import asyncio
import io

import pytest
from pypdf import PdfReader

from service.features.monthly_report.mailing import ReportMailer
from service.features.notifications.sender import NotificationSender
from tests.fixtures.month import KWH_PER_BRACKET
from tests.integration.features.test_costs import upload
from tests.integration.features.test_targets import PLANT, start_works


def text_of(pdf):
    return " ".join(" ".join(page.extract_text() for page in PdfReader(io.BytesIO(pdf)).pages).split())


async def test_whole_months_are_compared_and_a_closed_one_stays_as_it_was(start_service):
    service = await start_works(start_service)
    await service.post("/v1/targets", {"quantity": "energy", "year": 2026, "value": 730_000})
    await service.post("/v1/projects", {"name": '#panic("x") *a*', "owner": "Ана", "date": "2026-02-01"})
    february = await service.get("/v1/reports/monthly", month="2026-02")
    energy, cost, carbon, peak = february["rows"]
    assert [row["value"] for row in february["rows"]] == pytest.approx([60_480, 13_176, 24_192, 90])
    assert energy["last_month"]["change"] == pytest.approx(60_480 / 74_400 - 1)
    assert (energy["target"]["value"], energy["target"]["change"]) == pytest.approx((56_000, 0.08))
    assert cost["last_month"]["change"] == pytest.approx(13_176 / 16_092 - 1)
    assert (carbon["last_year"]["change"], peak["last_month"]["value"]) == (None, 101)
    assert [part["cost"] for part in february["cost_parts"]] == pytest.approx([12_096, 1080])
    assert february["targets"][0]["so_far"] == 74_400 + 60_480  # March came later
    text = text_of((await service.client.get("/v1/reports/monthly?month=2026-02&format=pdf")).content)
    for expected in ("February 2026", "13,176", "per day was 10 % less than in January", '#panic("x") *a* (Ана)'):
        assert expected in text

    march = await service.get("/v1/reports/monthly")  # the last finished month with readings
    assert (march["month"], march["status"], march["peak"]["is_lower_bound"]) == ("2026-03", "incomplete", True)
    assert {row[key]["change"] for row in march["rows"] for key in ("last_month", "target")} == {None}
    assert "only 32.3 % of it" in text_of((await service.client.get("/v1/reports/monthly?format=pdf")).content)
    assert (await service.get("/v1/reports/monthly", month="2025-06"))["rows"][0]["value"] is None
    for month in ("2026-13", "2026", "2026-05"):
        assert (await service.client.get(f"/v1/reports/monthly?month={month}")).status_code == 422

    await service.post("/v1/periods/2026-02/close", None)
    await service.apply(PLANT.replace("12 EUR", "20 EUR").replace("0.4", "0.5"))
    await service.post(
        "/v1/corrections", {"meter": "main", "from": "2026-02-10", "to": "2026-02-11", "reason": "Test run"}
    )
    closed = await service.get("/v1/reports/monthly", month="2026-02")
    assert (closed["closed_version"], closed["status"]) == (1, "complete")
    assert [row["value"] for row in closed["rows"]] == pytest.approx([60_480, 13_176, 24_192, 90])


async def test_a_month_before_the_tariff_is_not_compared_by_cost(start_service):
    plant = PLANT.replace("name: Works", "name: Works\n    from: 2026-02-01") + "prices: [{value: 0.2, unit: EUR/kWh}]"
    service = await start_service(plant, now="2026-03-02T00:00:00Z")
    await upload(service, "main", "2026-01-01", [100] * 59 * 24, minutes=60)
    await service.post("/v1/targets", {"quantity": "cost", "year": 2026, "value": 200_000})
    report = await service.get("/v1/reports/monthly")
    assert report["rows"][1]["last_month"] == {"value": pytest.approx(14_880), "certainty": "whole", "change": None}
    assert report["targets"][0]["forecast"] == pytest.approx((13_440 + 1200) / 28 * 365)


async def test_a_closed_months_ratchet_looks_back_on_other_months(start_service):
    service = await start_works(start_service)
    await service.apply(PLANT.replace("12 EUR/kW", "12 EUR/kW, ratchet: {share: 100 %, months: 1}"))
    await service.calculator.catch_up()
    await service.post("/v1/periods/2026-02/close", None)
    report = await service.get("/v1/reports/monthly", month="2026-02")
    assert (report["peak"]["kw"], report["peak"]["demand_cost"]) == (90, 101 * 12)


async def test_products_carriers_and_who_drew_the_peak(start_month):
    service = await start_month()
    target = {"quantity": "carbon_per_unit", "product": "bracket", "year": 2026, "first_month": 3, "value": 5}
    await service.post("/v1/targets", target)
    report = await service.get("/v1/reports/monthly", month="2026-03")
    [bracket], [progress], kg_co2e = report["products"], report["targets"], KWH_PER_BRACKET * 0.4
    assert (bracket["value"], bracket["target"]["change"]) == pytest.approx((kg_co2e, kg_co2e / 5 - 1))
    assert (progress["name"], progress["status"]) == ("Carbon per unit of bracket 2026/27", "at risk")
    assert progress["forecast"] == pytest.approx(kg_co2e)
    parts = {part["name"]: part["cost"] for part in report["cost_parts"]}
    assert parts == pytest.approx({"Electricity": 18 * 74.3, "Gas": 4 * 74.3})
    assert [tuple(user.values()) for user in report["peak"]["drawn_by"]] == [
        ("press1", 10),
        ("welder1", 5),
        ("lights", 2),
    ]


async def test_it_is_mailed_once(start_service, mail_server, tmp_path):
    service = await start_works(start_service)
    service.store.encryption.keep_key_in(tmp_path)
    channel = (await service.post("/v1/channels", mail_server.channel()))["id"]

    async def schedule(**wanted):
        return await service.client.put("/v1/reports/schedule", json={"channels": [channel], "day": 3} | wanted)

    async def subjects_at(time):
        service.set_time(time)
        await asyncio.gather(*(ReportMailer(service.store).catch_up() for _ in range(2)))
        await NotificationSender(service.store).catch_up()
        return [mail["Subject"] for mail in mail_server.received]

    assert (await schedule(channels=[99])).status_code == 422
    assert (await schedule()).json()["next_time"] == "2026-04-03T07:00:00Z"
    assert await subjects_at("2026-04-03T06:59:00Z") == []
    mail_server.stop()
    assert await subjects_at("2026-04-03T07:00:00Z") == []
    mail_server.start()
    assert await subjects_at("2026-04-03T09:00:00Z") == ["광양 제철소: energy report, March 2026"]
    [attachment] = mail_server.received[0].iter_attachments()
    assert "March 2026 is not complete" in text_of(attachment.get_content())

    await schedule(channels=[])
    assert (await schedule(day=10)).json()["next_month"] == "2026-04"
    assert len(await subjects_at("2026-04-11T00:00:00Z")) == 1
    assert (await subjects_at("2026-05-12T00:00:00Z"))[1:] == ["광양 제철소: energy report, April 2026"]
