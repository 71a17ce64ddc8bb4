"""Each check is quiet while all is well, and names its problem when it is not."""

from dataclasses import replace
from datetime import time
from pathlib import Path

import pytest

from calc.core.times import DAY, HOUR, from_datetime, to_datetime
from service.backups.settings import BackupSettings
from service.backups.space import DiskSpace
from service.db.migrate import migrations
from service.db.worker_store import Worker
from service.embedded.certificate_files import CertificateInUse
from service.features.backup.store import BackupFailure, BackupStatus
from service.features.system.checks import installation_checks, site_checks
from service.features.system.disks import Disk, daily_use
from service.features.system.facts import InstallationFacts, SiteFacts
from tests.unit.service import test_backup_rules
from tests.unit.service.test_backup_rules import backup

NOW, GB = from_datetime(test_backup_rules.NOW), 10**9


def disk(free_gb, daily_bytes=None):
    return [Disk(("data",), DiskSpace(Path("/data"), 1, 500 * GB, free_gb * GB), daily_bytes)]


def status(*backups, at=time(3), **more):
    return BackupStatus(settings=BackupSettings(folder=Path("/backups"), at=at), backups=backups, **more)


def certificate(days):
    return [CertificateInUse("the company's certificate", Path("served.crt"), to_datetime(NOW + days * DAY), False)]


SOUND = InstallationFacts(
    NOW,
    {"wattprint": "1", "python": "3.12", "postgresql": "17.2", "timescaledb": None},
    Path("/data"),
    migrations=set(migrations()),
    has_own_database=True,
    clock_offset_s=0,
    is_synchronised=True,
    backups=status(backup(1)),
    disks=disk(100),
)
FAILURE = BackupFailure(at=NOW - HOUR, cause="the folder is gone")


def test_one_import_does_not_move_the_days_until_the_disk_is_full():
    free = [(0, 100 * GB), (1, 99 * GB), (2, 60 * GB), (5, 57 * GB)]  # the computer was off for two days
    assert (daily_use(free[:3]), daily_use(free)) == (None, GB)
    assert [disk(57, each)[0].days_until_full for each in (GB, 0, -GB, None)] == [57, None, None, None]


@pytest.mark.parametrize(
    ("changes", "problem"),
    [
        ({}, None),
        ({"migrations": {1, 2}}, "The database is from an earlier Wattprint"),
        ({"migrations": {*migrations(), 999}}, "A newer Wattprint has upgraded the database"),
        ({"disks": disk(30, GB)}, None),
        ({"disks": disk(29, GB)}, "The disk of the data folder is running out of space"),
        ({"disks": disk(1)}, "The disk of the data folder is running out of space"),
        ({"backups": status(backup(2))}, "A backup is overdue"),
        ({"backups": status(backup(-400))}, "A backup is overdue"),
        ({"backups": status(backup(9), is_attended=True, due_since=NOW - HOUR)}, None),
        ({"backups": status(is_attended=True, due_since=NOW - 4 * HOUR)}, "A backup is overdue"),
        ({"backups": status(backup(1), failure=FAILURE)}, "The last backup failed"),
        ({"backups": status(backup(0), failure=FAILURE)}, None),
        (
            {"backups": status(backup(0, "faulty").model_copy(update={"problem": "it differs"}), backup(1))},
            "The last backup is faulty",
        ),
        ({"backups": status(at=None)}, None),
        ({"backups": None}, None),
        ({"is_synchronised": False}, "This computer's clock is not set by a time server"),
        ({"clock_offset_s": -9}, None),
        ({"clock_offset_s": -11}, "This computer's clock and the database's differ"),
        ({"certificates": certificate(30)}, None),
        ({"certificates": certificate(29)}, "The company's certificate expires soon"),
        ({"certificates": certificate(-1)}, "The company's certificate has expired"),
        ({"certificate_error": "it is empty"}, "A certificate cannot be read"),
    ],
)
def test_the_installation(changes, problem):
    found = [each for each in installation_checks(replace(SOUND, **changes)) if each.state == "problem"]
    assert [each.title for each in found] == ([problem] if problem else [])
    assert all(each.advice for each in found)


def test_what_cannot_be_seen_is_not_called_sound():
    blind = replace(SOUND, data=None, migrations=set(), clock_offset_s=None, backups=None, disks=[])
    assert {each.state for each in installation_checks(blind)} == {"not_checked"}


def test_a_site():
    def problems(**changes):
        return [each.title for each in site_checks(replace(sound, **changes)) if each.state == "problem"]

    workers = [Worker(role, role, None, []) for role in ("ingester", "calculator")]
    sound = SiteFacts(1800, 3, workers, {})
    assert problems() == []
    assert problems(lag_s=1801) == ["The calculator is behind"]
    assert problems(workers=workers[:1]) == ["No calculator is running"]
    assert problems(workers=[*workers, Worker("x", "ingester", "no broker", [])]) == [
        "A part of the service cannot work"
    ]
    assert problems(wrong_clocks=dict.fromkeys("abcde", "It is off.")) == ["The clocks of 5 meters are off"]
