"""The checks as Prometheus metrics. They name no folder."""

from collections.abc import Mapping
from typing import Any

from prometheus_client.core import GaugeMetricFamily, Metric

from calc.core.times import DAY, SECOND
from service.features.system.checks import installation_checks
from service.features.system.facts import installation_facts
from service.store import Store


async def system_gauges(store: Store) -> list[Metric]:
    """They are the installation's, so only the first site has them. What is unknown has no sample."""
    if store.site:
        return []
    async with store.connect() as db:
        facts = await installation_facts(db, store.url, store.encryption.folder, store.now())
    problems: dict[str, float] = {}
    for check in installation_checks(facts):
        if check.state != "not_checked":
            problems[check.topic] = max(problems.get(check.topic, 0), check.state == "problem")
    disks = {use: disk for disk in facts.disks for use in disk.uses}
    full = {use: days * DAY / SECOND for use, disk in disks.items() if (days := disk.days_until_full) is not None}
    free = {use: float(disk.space.free_bytes) for use, disk in disks.items()}
    ends = {each.name: each.expires.timestamp() for each in facts.certificates}
    verified = [each.made for each in facts.backups.backups if each.state == "verified"] if facts.backups else []
    return [
        _labelled("system_problem", "Whether a check of the installation finds a problem.", "check", problems),
        _labelled("disk_free_bytes", "The free space on the disk that holds this.", "holds", free),
        _labelled("disk_time_to_full_seconds", "At the rate of the last days.", "holds", full),
        _labelled("certificate_expiry_timestamp_seconds", "When a certificate in use expires.", "certificate", ends),
        GaugeMetricFamily(
            "wattprint_backup_timestamp_seconds",
            "When the last verified backup was made; 0 if there is none.",
            verified[0].timestamp() if verified else 0,
        ),
        GaugeMetricFamily(
            "wattprint_clock_offset_seconds", "How far this computer is ahead of the database.", facts.clock_offset_s
        ),
    ]


def _labelled(name: str, help: str, label: str, values: Mapping[Any, float]) -> Metric:
    family = GaugeMetricFamily(f"wattprint_{name}", help, labels=[label])
    for key, value in values.items():
        family.add_metric([key], value)
    return family
