"""The features' background jobs beside the API. Each runs once for each site."""

from service.features.alerts.checker import FaultChecker
from service.features.modbus.job import ModbusPoller
from service.features.monthly_report.mailing import ReportMailer
from service.features.notifications.sender import NotificationSender
from service.features.pact.callbacks import CallbackSender
from service.runtime.further_sites import Job
from service.store import Store


def beside_api(store: Store) -> list[Job]:
    return [
        CallbackSender(store),
        NotificationSender(store),
        FaultChecker(store),
        ReportMailer(store),
        ModbusPoller(store),
    ]
