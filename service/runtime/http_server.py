"""Serves an app as one of a process's jobs."""

import asyncio
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import uvicorn
from fastapi import FastAPI

from service.embedded.tls import ServerCertificate


class HttpServer(uvicorn.Server):
    def __init__(self, app: FastAPI, host: str, port: int, certificate: ServerCertificate | None = None) -> None:
        options: dict[str, Any] = {"log_config": None, "access_log": False, "server_header": False}
        if certificate and (days := certificate.settings.hsts_days) is not None:
            options["headers"] = [("Strict-Transport-Security", f"max-age={days * 86_400}")]
        config = uvicorn.Config(app, host, port, lifespan="off", timeout_graceful_shutdown=3, **options)
        config.load()
        config.ssl = certificate.context if certificate else None  # uvicorn's own would not follow a renewal
        super().__init__(config)
        self._app = app

    @contextmanager
    def capture_signals(self) -> Iterator[None]:
        """`run_until_signal` handles the signals instead."""
        yield

    async def until_cancelled(self) -> None:
        serving = asyncio.create_task(self.serve())
        try:
            await asyncio.shield(serving)
        finally:
            self.should_exit = True
            for app in (self._app, *self._app.state.site_apps.values()):
                app.state.stopping = True
            await asyncio.wait([serving])
