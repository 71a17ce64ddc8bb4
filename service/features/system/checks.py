"""Judges the facts. Each check says what it found, and for a problem what to do."""

from collections.abc import Iterator
from datetime import UTC
from typing import NamedTuple

from calc.core.errors import first_names
from calc.core.times import DAY, HOUR, SECOND, describe_duration, from_datetime, to_datetime
from service.backups.space import describe_bytes
from service.db import migrate
from service.embedded.certificate_files import CA_CERTIFICATE, CertificateInUse
from service.features.backup.store import BackupStatus
from service.features.system.disks import MIN_DAYS, Disk
from service.features.system.facts import InstallationFacts, SiteFacts
from service.features.system.schemas import CheckState, CheckTopic

MIN_FREE_BYTES = 2_000_000_000
MIN_DAYS_UNTIL_FULL = 30
MAX_BACKUP_AGE = 36 * HOUR
CATCH_UP_WITHIN = 3 * HOUR  # for a backup that was due while the computer was off
MAX_CLOCK_OFFSET_S = 10
MIN_CERTIFICATE_LIFE = 30 * DAY
MAX_LAG_S = 30 * 60
SHOWN_METERS = 3

_BACK_UP_NOW = "choose Back up now on the page System"
_PROGRAMS = {"wattprint": "Wattprint", "python": "Python", "postgresql": "PostgreSQL", "timescaledb": "TimescaleDB"}
_HOLDS = {"data": "the data folder", "backups": "the backups"}


class SystemCheck(NamedTuple):
    topic: CheckTopic
    state: CheckState
    title: str
    detail: str
    advice: str | None = None
    subject: str = ""  # tells several checks of one topic apart
    cause: CheckTopic | None = None  # the topic whose problem, if it has one, explains this one


def installation_checks(facts: InstallationFacts) -> list[SystemCheck]:
    """What is the same for all sites."""
    return [_versions(facts), *_disks(facts), _backup(facts), _clock(facts), *_certificates(facts)]


def site_checks(facts: SiteFacts) -> list[SystemCheck]:
    return [_roles(facts), _lag(facts), _sender_clocks(facts)]


def unreachable_site_checks(problem: SystemCheck) -> list[SystemCheck]:
    why = "That takes the site's database."
    return [
        problem,
        SystemCheck("lag", "not_checked", "The calculator's lag", why),
        SystemCheck("sender_clocks", "not_checked", "The meters' clocks", why),
    ]


def _versions(facts: InstallationFacts) -> SystemCheck:
    known = set(migrate.migrations())
    detail = ", ".join(f"{_PROGRAMS[key]} {version}" for key, version in facts.versions.items() if version)
    if not facts.migrations:
        return SystemCheck("versions", "not_checked", "The database's version", f"This computer has {detail}.")
    if facts.migrations - known:
        advice = "Install the newer version on this computer too, and start Wattprint again."
        return SystemCheck("versions", "problem", "A newer Wattprint has upgraded the database", f"{detail}.", advice)
    if known - facts.migrations:
        advice = "Stop Wattprint, and start it with this version. It makes a backup, and then upgrades the database."
        return SystemCheck("versions", "problem", "The database is from an earlier Wattprint", f"{detail}.", advice)
    return SystemCheck("versions", "ok", "The database fits this version", f"{detail}.")


def _is_short(disk: Disk) -> bool:
    days = disk.days_until_full
    return disk.space.free_bytes < MIN_FREE_BYTES or (days is not None and days < MIN_DAYS_UNTIL_FULL)


def _disks(facts: InstallationFacts) -> Iterator[SystemCheck]:
    for disk in facts.disks:
        space, name = disk.space, f"The disk of {' and '.join(_HOLDS[use] for use in disk.uses)}"
        free = f"{describe_bytes(space.free_bytes)} of {describe_bytes(space.total_bytes)} are free at {space.folder}."
        detail = f"{free} {_outlook(facts, disk)}"
        if _is_short(disk):
            yield SystemCheck(
                "disk", "problem", f"{name} is running out of space", detail, _disk_advice(disk), disk.uses[0]
            )
        else:
            yield SystemCheck("disk", "ok", f"{name} has room", detail, subject=disk.uses[0])
    if facts.has_own_database and not any("data" in disk.uses for disk in facts.disks):
        yield SystemCheck("disk", "not_checked", "The data folder's disk", f"{facts.data} is not there to be read.")
    elif not facts.has_own_database:
        detail = "The disk of an outside database cannot be seen from here."
        yield SystemCheck("disk", "not_checked", "The database's disk", detail, "Have its administrator watch it.")


def _outlook(facts: InstallationFacts, disk: Disk) -> str:
    if not facts.is_current:
        return "How fast it fills was not checked, since that takes the database."
    if disk.daily_bytes is None:
        return f"How fast it fills is known after {MIN_DAYS} days."
    if (days := disk.days_until_full) is None:
        return "It is not filling."
    when = "over ten years" if days > 3650 else f"about {days:,.0f} days" if days >= 2 else "under two days"
    return f"At {describe_bytes(disk.daily_bytes)} a day, it is full in {when}."


def _disk_advice(disk: Disk) -> str:
    advice = ["Remove other files from it, or have it enlarged."]
    if "backups" in disk.uses:
        advice.append(
            "You can also keep fewer backups (--backup-keep), or move them to another disk (--backup-folder)."
        )
    if "data" in disk.uses:
        advice.append("Never remove anything from the folders postgres and mosquitto.")
    return " ".join(advice)


def _backup(facts: InstallationFacts) -> SystemCheck:
    if not (status := facts.backups):
        if not facts.is_current:
            advice = "If there is one, name it with --backup-folder."
            return SystemCheck("backup", "not_checked", "The last backup", "No backup folder is known.", advice)
        advice = "Give `wattprint serve` a --backup-folder, unless the database is backed up in another way."
        return SystemCheck("backup", "not_checked", "Nightly backups are not set up", "No process makes any.", advice)
    past = [each for each in status.backups if from_datetime(each.made) <= facts.now]
    good = next((from_datetime(each.made) for each in past if each.state == "verified"), None)
    last = (
        f"The last verified one is from {_local(facts, good)}, in {status.settings.folder}."
        if good
        else f"There is no verified one in {status.settings.folder}."
    )
    if problem := _failed_backup(facts, status, last):
        return problem
    if past and past[0].problem:
        detail = f"The backup of {_local(facts, from_datetime(past[0].made))}: {past[0].problem}. {last}"
        advice = f"Put that right, and {_BACK_UP_NOW}."
        if past[0].state == "faulty":
            advice = f"To try again, {_BACK_UP_NOW}. If that is faulty too, have the disk checked."
        cause: CheckTopic | None = "disk" if past[0].is_out_of_room else None
        return SystemCheck("backup", "problem", f"The last backup is {past[0].state}", detail, advice, cause=cause)
    if status.settings.at is None:
        advice = "Start Wattprint with --backup-at 03:00, unless the database is backed up in another way."
        return SystemCheck("backup", "not_checked", "Nightly backups are off", last, advice)
    if good and facts.now - good <= MAX_BACKUP_AGE:
        shares_disk = any(len(disk.uses) > 1 for disk in facts.disks)
        same_disk = "They are on the same disk as the data. Copy them to another computer, or set --backup-folder."
        return SystemCheck("backup", "ok", "Backups are up to date", last, same_disk if shares_disk else None)
    if status.is_attended and status.due_since and facts.now - status.due_since < CATCH_UP_WITHIN:
        return SystemCheck("backup", "ok", "A backup is on its way", last)
    advice = "Start Wattprint with its backup folder. It catches up within minutes."
    if status.is_attended:
        advice = "The backup that is due has not finished. Check that its disk answers, and start Wattprint again."
    return SystemCheck("backup", "problem", "A backup is overdue", last, advice)


def _failed_backup(facts: InstallationFacts, status: BackupStatus, last: str) -> SystemCheck | None:
    failure = status.failure
    if not failure or any(failure.at < from_datetime(each.made) <= facts.now for each in status.backups):
        return None
    detail = f"At {_local(facts, failure.at)}: {failure.cause}. {last}"
    advice = f"Put that right, and {_BACK_UP_NOW}. A nightly backup is also tried again every hour."
    cause: CheckTopic | None = "disk" if failure.is_out_of_room else None
    return SystemCheck("backup", "problem", "The last backup failed", detail, advice, cause=cause)


def _local(facts: InstallationFacts, instant: int) -> str:
    return f"{to_datetime(instant, facts.timezone):%Y-%m-%d %H:%M}{' UTC' if facts.timezone is UTC else ''}"


def _clock(facts: InstallationFacts) -> SystemCheck:
    if (offset := facts.clock_offset_s) is None:
        return SystemCheck("clock", "not_checked", "This computer's clock", "It is compared with the database's.")
    if abs(offset) > MAX_CLOCK_OFFSET_S:
        detail = (
            f"This computer is {describe_duration(abs(offset) * SECOND)} {'ahead of' if offset > 0 else 'behind'} the "
            "database. A reading with no time of its own gets this computer's."
        )
        advice = "Have both computers set their clocks from the network. On Linux: timedatectl set-ntp true"
        return SystemCheck("clock", "problem", "This computer's clock and the database's differ", detail, advice)
    if facts.has_own_database:
        return _network_time(facts.is_synchronised)
    detail = f"They are within {MAX_CLOCK_OFFSET_S} s."
    return SystemCheck("clock", "ok", "This computer's clock agrees with the database's", detail)


def _network_time(is_synchronised: bool | None) -> SystemCheck:
    """Wattprint's own database has this computer's clock, so comparing the two shows nothing."""
    if is_synchronised is None:
        detail = "This computer does not say whether it gets its time from a time server."
        return SystemCheck("clock", "not_checked", "This computer's clock", detail, "Compare it with your watch.")
    if is_synchronised:
        return SystemCheck("clock", "ok", "This computer's clock is set by a time server", "systemd says so.")
    detail = "It may drift. A reading with no time of its own gets this computer's."
    advice = "Run `timedatectl set-ntp true`. If this stays, ask your IT department for a time server."
    return SystemCheck("clock", "problem", "This computer's clock is not set by a time server", detail, advice)


def _certificates(facts: InstallationFacts) -> Iterator[SystemCheck]:
    if facts.certificate_error:
        advice = "Put that right, and start Wattprint again."
        yield SystemCheck(
            "certificate", "problem", "A certificate cannot be read", f"{facts.certificate_error}.", advice
        )
    elif not facts.data:
        detail = "Only those of `wattprint up` are checked, in its data folder."
        yield SystemCheck("certificate", "not_checked", "Certificates", detail)
    elif not facts.certificates:
        yield SystemCheck("certificate", "ok", "No certificate is in use", "`wattprint up` serves no TLS here.")
    for each in facts.certificates:
        name, left = each.name[0].upper() + each.name[1:], from_datetime(each.expires) - facts.now
        detail = f"Its last day is {each.expires:%Y-%m-%d}."
        if left >= MIN_CERTIFICATE_LIFE:
            detail += " It renews itself." if each.renews_itself else ""
            yield SystemCheck("certificate", "ok", f"{name} is valid", detail, subject=each.name)
        else:
            title = f"{name} {'expires soon' if left > 0 else 'has expired'}"
            detail += " After that, browsers and gateways refuse to connect."
            yield SystemCheck("certificate", "problem", title, detail, _certificate_advice(each), each.name)


def _certificate_advice(certificate: CertificateInUse) -> str:
    if certificate.renews_itself:
        return "Start Wattprint again, which renews it."
    if certificate.path.name == CA_CERTIFICATE.name:
        return (
            f"Delete {certificate.path}, and start Wattprint again, which makes a new CA. "
            "Then give browsers and gateways the new one."
        )
    return "Ask your IT department for a new one, put it where --tls-cert and --tls-key say, and start Wattprint again."


def _roles(facts: SiteFacts) -> SystemCheck:
    running = {worker.role for worker in facts.workers}
    if absent := [role for role in ("ingester", "calculator") if role not in running]:
        commands = {"ingester": "`wattprint ingest`", "calculator": "`wattprint calculate`"}
        advice = f"Start `wattprint up`, or with separate roles {' and '.join(commands[role] for role in absent)}."
        detail = "None has reported in the last 15 seconds."
        return SystemCheck("service", "problem", f"No {' and no '.join(absent)} is running", detail, advice)
    if troubled := {worker.role.replace("_", " "): worker.problem for worker in facts.workers if worker.problem}:
        detail = " ".join(f"The {role}: {problem.rstrip('.')}." for role, problem in troubled.items())
        advice = "Put that right. It keeps trying by itself."
        return SystemCheck("service", "problem", "A part of the service cannot work", detail, advice)
    return SystemCheck("service", "ok", "The service is running", "Readings are received and calculated.")


def _lag(facts: SiteFacts) -> SystemCheck:
    waiting = f"The oldest change that is not in the figures has waited {describe_duration(facts.lag_s * SECOND)}."
    if facts.lag_s <= MAX_LAG_S:
        return SystemCheck(
            "lag", "ok", "The calculator keeps up", waiting if facts.lag_s >= 1 else "Nothing is waiting."
        )
    detail = f"{waiting} Days left to calculate: {facts.queued_days:,}. No reading is lost."
    advice = (
        "After a large import, a change of the plant or an upgrade, wait while the days left go down. "
        "If they do not, read the calculator's log, and start Wattprint again."
    )
    return SystemCheck("lag", "problem", "The calculator is behind", detail, advice)


def _sender_clocks(facts: SiteFacts) -> SystemCheck:
    if not (wrong := facts.wrong_clocks):
        return SystemCheck("sender_clocks", "ok", "No meter's clock is off", "None has been, in the last two hours.")
    detail = " ".join(f"{name}: {finding}" for name, finding in list(wrong.items())[:SHOWN_METERS])
    if len(wrong) > SHOWN_METERS:
        detail += f" So it is with {first_names(list(wrong)[SHOWN_METERS:])}."
    advice = (
        "Set the clock and time zone of the device that sends, or give its source a `timezone` or `clock: received`. "
        "If all meters are off alike, check the clock of Wattprint's computer."
    )
    title = "A meter's clock is off" if len(wrong) == 1 else f"The clocks of {len(wrong):,} meters are off"
    return SystemCheck("sender_clocks", "problem", title, detail, advice, cause="clock")
