"""Which TCP ports and addresses can be listened on."""

import errno
import socket
from random import SystemRandom

from service.embedded.errors import ServerError

LOOPBACK = "127.0.0.1"


def _listen(address: str, port: int) -> None:
    with socket.socket(socket.AF_INET6 if ":" in address else socket.AF_INET) as probe:
        probe.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)  # as servers do: TIME_WAIT is no obstacle
        probe.bind((address, port))
        probe.listen()


def resolve(host: str) -> str:
    """The one address that a server on `host` listens on: IPv4 if it has one, since most meters know no other."""
    try:
        found = socket.getaddrinfo(host, None, type=socket.SOCK_STREAM)
    except (socket.gaierror, UnicodeError):
        raise ServerError(f"can't listen on {host!r}: no such address; use one of this machine's, or 0.0.0.0") from None
    return str(min(found, key=lambda entry: entry[0] != socket.AF_INET)[4][0])


def require_free_port(host: str, port: int, flag: str) -> None:
    """Refuse a port that can't be listened on, naming the `flag` that changes it."""
    if not 0 < port < 65536:
        raise ServerError(f"{port} is not a port; choose one from 1 to 65535 with {flag}")
    try:
        _listen(resolve(host), port)
    except OSError as error:
        if error.errno == errno.EADDRINUSE:
            message = f"port {port} on {host} is in use; stop the program that has it, or choose another with {flag}"
        elif error.errno == errno.EADDRNOTAVAIL:
            message = f"can't listen on {host}: it is not an address of this machine; use one that is, or 0.0.0.0"
        else:
            message = f"can't listen on port {port} of {host}: {error.strerror}; choose another with {flag}"
        raise ServerError(message) from None


def free_port(preferred: int | None = None) -> int:
    """A free loopback port, below those that outgoing connections get, so it stays free while its server restarts."""
    for port in filter(None, [preferred, *SystemRandom().sample(range(20_000, 32_000), 200)]):
        try:
            _listen(LOOPBACK, port)
        except (OSError, OverflowError):
            continue
        return port
    raise ServerError(f"found no free port from 20000 to 32000 on {LOOPBACK}; is the loopback interface up?")
