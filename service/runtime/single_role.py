"""One role in a process of its own."""

from collections.abc import Callable, Coroutine, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from service.api.app import create_app, probe_app
from service.auth import store as keys
from service.embedded import require_free_port
from service.features.alerts.checker import FaultChecker
from service.features.monthly_report.mailing import ReportMailer
from service.features.notifications.sender import NotificationSender
from service.features.pact.callbacks import CallbackSender
from service.features.plant import start
from service.http import queues
from service.roles import Role, role_problems
from service.runtime.process import HttpServer, end_of_input, run_together, wait_for_store
from service.store import Store


@dataclass(frozen=True)
class RoleSettings:
    database: str
    plant: Path | None
    host: str
    port: int | None
    data: Path | None = None  # where the key for stored secrets is


async def run_role(settings: RoleSettings, make: Callable[[Store], Role], *, with_parent: bool = False) -> None:
    _check_port(settings)
    async with wait_for_store(settings.database, size=6) as store:
        store.encryption.folder = settings.data
        role = make(store)
        jobs = [*await _plant_watcher_jobs(store, settings.plant), role.run()]
        if settings.port is not None:
            jobs.append(
                HttpServer(
                    probe_app(store, lambda: role_problems([role])), settings.host, settings.port
                ).until_cancelled()
            )
        await run_together(*jobs, *([end_of_input()] if with_parent else []))


async def run_api(settings: RoleSettings, admin_key: str | None, read_key: str | None, tls: Mapping[str, str]) -> None:
    _check_port(settings)
    async with wait_for_store(settings.database, size=queues.CONNECTIONS) as store:
        store.encryption.folder = settings.data
        async with store.connect() as db:
            if made := await keys.ensure_admin(db, admin_key):
                print(f"Admin key, shown only this once: {made}", flush=True)
            await keys.ensure_reader(db, read_key)
        http = HttpServer(create_app(store), settings.host, settings.port or 8000, **tls)
        watching = await _plant_watcher_jobs(store, settings.plant)
        await run_together(
            *watching,
            CallbackSender(store).run(),
            NotificationSender(store).run(),
            FaultChecker(store).run(),
            ReportMailer(store).run(),
            http.until_cancelled(),
        )


def _check_port(settings: RoleSettings) -> None:
    if settings.port is not None:
        require_free_port(settings.host, settings.port, "--port")


async def _plant_watcher_jobs(store: Store, plant: Path | None) -> list[Coroutine[Any, Any, None]]:
    return [(await start.follow(store, plant)).run()] if plant else []
