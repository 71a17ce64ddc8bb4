"""One connection to a meter, a gateway or a serial line. This is the only module that uses pymodbus."""

import asyncio
import logging
import os
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from calc.core.times import SECOND
from calc.plant.modbus import ModbusSpec
from calc.plant.modbus_profiles import HOLDING, ModbusRegister
from ingest.modbus.decoding import word_count

if TYPE_CHECKING:
    from pymodbus.client import ModbusBaseClient

_RTU_PAUSE_S = 0.03  # RTU ends a frame with 3.5 characters of silence, and a device needs time to turn round
_GATEWAY_EXCEPTIONS = (10, 11)
_EXCEPTIONS = {
    1: "it does not know that function; check the model, or try the other of 3 and 4",
    2: "it has no such register; check the model or the address, which counts from 0",
    3: "it does not give that many words there; check the address and the type",
    4: "it reports a fault of its own",
    6: "it is busy",
}


class ReadError(Exception):
    """Its text gives the cause, for a person."""


class NoAnswerError(ReadError):
    """Asking this device again is likely to take a whole timeout."""


class ModbusLine:
    """Requests take turns, since a serial line carries one at a time and many gateways allow few connections."""

    def __init__(self) -> None:
        self.users = 0
        self._turn = asyncio.Lock()
        self._client: ModbusBaseClient | None = None
        self._settings: object = None
        self._quiet_until: dict[int, float] = {}

    async def read(self, spec: ModbusSpec, register: ModbusRegister) -> list[int]:
        """The register's words. Raises ReadError."""
        from pymodbus.exceptions import ModbusException

        device, count = f"device {spec.device_id} at {spec.line}", word_count(register)
        if register.address + count > 0x10000:
            raise ReadError(f"a {register.type} at address {register.address} would end past the last address")
        async with self._turn:
            client = await self._connected(spec)
            client.ctx.comm_params.timeout_connect = spec.timeout / SECOND  # which is also that of a request
            if spec.is_rtu:
                await asyncio.sleep(max(_RTU_PAUSE_S, self._quiet_until.get(spec.device_id, 0) - time.monotonic()))
            request = client.read_holding_registers if register.function == HOLDING else client.read_input_registers
            try:
                answer = await request(register.address, count=count, device_id=spec.device_id)
            except (ModbusException, OSError):
                # An RTU answer does not name its register, so a late one must not meet the next request.
                self._quiet_until[spec.device_id] = time.monotonic() + spec.timeout / SECOND
                self.close()
                fix = "its wiring, baud rate and parity" if spec.serial else "the kind of connection"
                within = f"within {spec.timeout / SECOND:g} s"
                raise NoAnswerError(f"{device} did not answer {within}; check its device id and {fix}") from None
        if answer.isError():
            if (code := answer.exception_code) in _GATEWAY_EXCEPTIONS:
                raise NoAnswerError(f"the gateway cannot reach {device}; check its device id and its wiring")
            cause = _EXCEPTIONS.get(code, "see its manual")
            raise ReadError(f"{device} refused address {register.address} with exception {code}: {cause}")
        if len(answer.registers) != count:
            raise ReadError(f"{device} sent {len(answer.registers)} words in place of {count}")
        return list(answer.registers)

    def close(self) -> None:
        if self._client:
            self._client.close()
        self._client = None

    async def _connected(self, spec: ModbusSpec) -> "ModbusBaseClient":
        settings = spec.framing, spec.baud, spec.parity, spec.stop_bits
        if self._client and self._client.connected and settings == self._settings:
            return self._client
        self.close()
        client = self._client = _new_client(spec)
        self._settings = settings
        try:
            if await client.connect():
                return client
        except Exception as error:  # a serial driver refuses settings with errors of its own
            raise NoAnswerError(f"{spec.line} cannot be opened with these settings: {error}") from None
        raise NoAnswerError(_why_no_connection(spec))


_lines: dict[str, ModbusLine] = {}


@contextmanager
def open_line(name: str) -> Iterator[ModbusLine]:
    """All users in this process share a line, so a test read takes its turn with the poller."""
    line = _lines.setdefault(name, ModbusLine())
    line.users += 1
    try:
        yield line
    finally:
        line.users -= 1
        if not line.users:
            _lines.pop(name).close()


def _new_client(spec: ModbusSpec) -> "ModbusBaseClient":
    from pymodbus import FramerType
    from pymodbus.client import AsyncModbusSerialClient, AsyncModbusTcpClient

    logging.getLogger("pymodbus").setLevel(logging.CRITICAL)  # it would repeat each failure on every try
    timeout = spec.timeout / SECOND
    if spec.serial:
        return AsyncModbusSerialClient(
            spec.serial,
            baudrate=spec.baud,
            parity=spec.parity[0].upper(),
            stopbits=spec.stop_bits,
            timeout=timeout,
            retries=0,
            reconnect_delay=0,
        )
    assert spec.host
    framer = FramerType.RTU if spec.is_rtu else FramerType.SOCKET
    return AsyncModbusTcpClient(spec.host, port=spec.port, framer=framer, timeout=timeout, retries=0, reconnect_delay=0)


def _why_no_connection(spec: ModbusSpec) -> str:
    if not spec.serial:
        return f"nothing takes a connection at {spec.line}; check the address, and that Modbus TCP is switched on"
    if not Path(spec.serial).exists():
        return f"this computer has no {spec.serial}; check that the adapter is plugged in"
    if not os.access(spec.serial, os.R_OK | os.W_OK):
        return f"Wattprint's user may not open {spec.serial}; add it to that port's group, which is often dialout"
    return f"{spec.serial} cannot be opened; another program may be using it"
