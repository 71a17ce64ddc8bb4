"""Who has connected to our own Mosquitto. Only its log tells."""

import os
import re
import shutil
from pathlib import Path
from typing import NamedTuple

from calc.core.times import SECOND
from service.embedded.server import LOG_LIMIT_BYTES

_OPENED = re.compile(r"\d+: New connection from (\S+) on port (\d+)\.")
_SIGNED_IN = re.compile(r"(\d+): New client connected from ((\S+):\d+) as (.*) \(p\d, c\d, k\d+(?:, u'(.*)')?\)\.")
_MAX_OPENING = 1000


class BrokerClient(NamedTuple):
    address: str
    user: str  # empty for an anonymous one
    client_id: str
    uses_tls: bool
    connected: int


class BrokerLog:
    def __init__(self, path: Path, tls_port: int | None) -> None:
        self._path, self._tls_port, self._position = path, tls_port, 0
        self._ports: dict[str, int] = {}  # of the connections that have not signed in yet

    def new_clients(self) -> list[BrokerClient]:
        """Since the last call. It also keeps the log short, since some meters connect for every reading."""
        if not self._path.exists():
            return []
        with self._path.open("r+b") as file:
            if os.fstat(file.fileno()).st_size < self._position:
                self._position = 0
            file.seek(self._position)
            text = file.read()
            text = text[: text.rfind(b"\n") + 1]
            self._position += len(text)
            if self._position > LOG_LIMIT_BYTES:
                shutil.copy(self._path, self._path.with_suffix(".log.old"))
                file.seek(self._position)
                text += file.read()
                self._position = file.truncate(0)  # Mosquitto appends, and so goes on at the start
        return [client for line in text.decode(errors="replace").split("\n") if (client := self._read(line))]

    def _read(self, line: str) -> BrokerClient | None:
        if opened := _OPENED.fullmatch(line):
            self._ports[opened[1]] = int(opened[2])
            if len(self._ports) > _MAX_OPENING:
                del self._ports[next(iter(self._ports))]
        elif found := _SIGNED_IN.fullmatch(line):
            seconds, peer, address, client_id, user = found.groups("")
            uses_tls = self._ports.pop(peer, 0) == self._tls_port
            return BrokerClient(address, user[:100], client_id[:100], uses_tls, int(seconds) * SECOND)
        return None
