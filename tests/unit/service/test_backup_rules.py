"""When backups are due, which are kept, and which one a restore takes."""

from datetime import UTC, datetime, time, timedelta
from zoneinfo import ZoneInfo

import pytest

from calc.core.errors import InputError
from calc.core.times import iso, parse_instant
from service.backups.folder import CompleteBackup, choose_backup, list_backups, outdated, rotate
from service.backups.settings import BackupSettings, scheduled_around
from service.features.backup.options import chosen_settings

NOW = datetime(2026, 3, 20, 12, tzinfo=UTC)


def backup(days_ago, state="verified", kind="nightly", migration=37, installation="ours"):
    made = NOW - timedelta(days_ago)
    fields = {"state": state, "kind": kind, "migration": migration, "installation": installation}
    return CompleteBackup(name=str(days_ago), made=made, wattprint="1", **fields)


def removed(backups, keep):
    return [int(each.name) for each in outdated(backups, keep, NOW)]


def put(folder, *backups):
    for each in backups:
        (folder / each.name).mkdir()
        (folder / each.name / "backup.json").write_text(each.model_dump_json())
        (folder / each.name / "wattprint.zip").touch()


@pytest.mark.parametrize(
    ("now", "last", "coming"),
    [
        ("2026-03-20T02:29", "2026-03-19T02:30:00+01:00", "2026-03-20T02:30:00+01:00"),
        ("2026-03-20T02:30", "2026-03-20T02:30:00+01:00", "2026-03-21T02:30:00+01:00"),
        ("2026-03-29T12:00", "2026-03-29T03:30:00+02:00", "2026-03-30T02:30:00+02:00"),  # 02:30 was left out
        ("2026-10-25T02:10+01:00", "2026-10-25T02:30:00+02:00", "2026-10-26T02:30:00+01:00"),  # it comes twice
    ],
)
def test_there_is_one_backup_a_day_also_when_the_clocks_change(now, last, coming):
    berlin = ZoneInfo("Europe/Berlin")
    found = scheduled_around(time(2, 30), berlin, parse_instant(now, berlin))
    assert [iso(each, berlin) for each in found] == [last, coming]


def test_only_a_verified_backup_displaces_a_verified_one():
    assert removed([backup(days) for days in range(5)], 3) == [3, 4]
    bad = [backup(0, "faulty"), backup(1, "faulty"), backup(2, "faulty"), backup(3, "unverified")]
    assert removed([*bad, backup(4), backup(5), backup(6)], 2) == [2, 6]
    assert removed([backup(0), backup(1), backup(2, "unverified")], 2) == [2]


def test_other_kinds_and_wrong_clocks_displace_no_nightly_backup():
    asked = [backup(days, kind="manual") for days in range(4)]
    assert removed([*asked, backup(-900), backup(5), backup(6)], 1) == [3, 6]


def test_an_upgrade_that_keeps_failing_displaces_no_earlier_way_back():
    tries = [backup(days, kind="before-upgrade") for days in range(4)]
    assert removed([*tries, backup(300, kind="before-upgrade", migration=10)], 7) == [1, 2, 3]


def test_rotation_leaves_what_is_not_ours_and_counts_no_emptied_backup(tmp_path):
    put(tmp_path, backup(0), backup(1), backup(2), backup(9, installation="theirs"))
    (tmp_path / "0/wattprint.zip").unlink()
    (tmp_path / "holiday photos").mkdir()
    (tmp_path / "wattprint-20250101T000000Z.zip").touch()
    (tmp_path / ".unfinished-ours").mkdir()
    rotate(tmp_path, "ours", 1, NOW)
    left = {path.name for path in tmp_path.iterdir()}
    assert left == {"0", "1", "9", "holiday photos", "wattprint-20250101T000000Z.zip"}
    assert [each.state for each in list_backups(tmp_path, "ours")] == ["faulty", "verified"]


def test_a_restore_takes_the_newest_verified_backup(tmp_path):
    with pytest.raises(InputError, match="finds no complete backup"):
        choose_backup(tmp_path)
    put(tmp_path, backup(0, "faulty"))
    with pytest.raises(InputError, match="is faulty"):
        choose_backup(tmp_path)
    put(tmp_path, backup(1, "unverified"))
    assert choose_backup(tmp_path)[0].name == "1"
    put(tmp_path, backup(2), backup(3))
    path, passed_over = choose_backup(tmp_path)
    assert (path.name, [each.name for each in passed_over]) == ("2", ["0", "1"])
    put(tmp_path, backup(4, installation="theirs"))
    with pytest.raises(InputError, match="several installations"):
        choose_backup(tmp_path)


def test_the_settings_are_found_again_in_a_data_folder_that_has_moved(tmp_path):
    (old := tmp_path / "old").mkdir()
    chosen_settings(old, None, "4:05", 3).remember()
    new = old.rename(tmp_path / "new")
    assert BackupSettings.recall(new) == BackupSettings(folder=new / "backups", at=time(4, 5), keep=3, data=new)
    assert [chosen_settings(new, None, typed, 3).at for typed in (None, "0:00", "Off")] == [time(3), time(0), None]
    for typed in ("24:00", "3", "3 pm"):
        with pytest.raises(InputError, match="like 03:00"):
            chosen_settings(new, None, typed, 3)
