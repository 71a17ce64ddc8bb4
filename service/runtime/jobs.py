"""The features' background jobs beside the API. Each runs once for each site."""

from service.backups.settings import BackupSettings
from service.features.alerts.checker import FaultChecker
from service.features.backup.scheduler import BackupScheduler
from service.features.modbus.job import ModbusPoller
from service.features.monthly_report.mailing import ReportMailer
from service.features.notifications.sender import NotificationSender
from service.features.pact.callbacks import CallbackSender
from service.features.system.disks import DiskRecorder
from service.runtime.further_sites import Job
from service.store import Store


def beside_api(store: Store, backups: BackupSettings | None = None) -> list[Job]:
    """`backups` is given for the first site only, since one backup holds all sites."""
    return [
        CallbackSender(store),
        NotificationSender(store),
        FaultChecker(store),
        ReportMailer(store),
        ModbusPoller(store),
        DiskRecorder(store),
        *([BackupScheduler(store, backups)] if backups else []),
    ]
