"""The certificate that HTTPS and our own broker show: the company's, or one from our own CA."""

import logging
import ssl
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path

from service.embedded import own_ca
from service.embedded.certificate_files import OWN_PAIR, SERVED
from service.embedded.certificates import KeyPair, names_in, outside_validity, read_pair
from service.embedded.errors import ServerError, explain_os_errors
from service.embedded.folder import read_if_present, write_private

log = logging.getLogger("wattprint")


@dataclass(frozen=True)
class TlsSettings:
    files: tuple[Path, Path] | None = None  # the company's certificate and key
    names: Sequence[str] = ()  # for our own certificate, beside this computer's
    hsts_days: int | None = None

    @classmethod
    def from_flags(
        cls, tls: bool, cert: Path | None, key: Path | None, names: Sequence[str], hsts_days: int | None = None
    ) -> "TlsSettings | None":
        if bool(cert) != bool(key):
            raise ServerError("HTTPS needs both --tls-cert and --tls-key")
        if names and (cert or not tls):
            raise ServerError("--tls-name is for a certificate that Wattprint makes; give --tls, and no --tls-cert")
        if cert and key:
            return cls((cert, key), (), hsts_days)
        if hsts_days is not None:  # with ours, it would lock out each browser that has an earlier CA
            raise ServerError("--hsts-days needs the company's certificate; give --tls-cert and --tls-key")
        return cls(None, [*map(own_ca.checked_name, names)]) if tls else None


class ServerCertificate:
    """`context` serves it, and follows `refresh`. Only the company's can do without a data folder."""

    def __init__(self, settings: TlsSettings, data: Path | None, now: datetime | None = None) -> None:
        self.settings, self._data = settings, data
        self.ca: KeyPair | None = None
        self.context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)  # TLS 1.2 or newer
        self.pair, files = self._current(now or datetime.now(UTC))
        self._serve(self.pair, files, now or datetime.now(UTC))

    def refresh(self, now: datetime | None = None) -> bool:
        """Renews our own, or takes the company's files if they have changed. After an error, the old one stays."""
        pair, files = self._current(now or datetime.now(UTC))
        if has_changed := pair.chain != self.pair.chain:
            self._serve(pair, files, now or datetime.now(UTC))
        return has_changed

    def host_for(self, host: str) -> str:
        """`host` if the certificate is valid for it, and else a name for which it is."""
        names = [name for name in names_in(self.pair.certificate) if "*" not in name]
        return host if host in names or not names else names[0]

    def _current(self, now: datetime) -> tuple[KeyPair, tuple[Path, Path]]:
        if files := self.settings.files:
            return read_pair(*files), files
        assert self._data
        with explain_os_errors(self._data):
            (self._data / OWN_PAIR).parent.mkdir(mode=0o700, exist_ok=True)
            self.ca = own_ca.load_ca(self._data, now)
            pair = own_ca.own_pair(self._data, self.ca, [*self.settings.names, *own_ca.names_of_this_computer()], now)
        return pair, (self._data / OWN_PAIR, self._data / OWN_PAIR)

    def _serve(self, pair: KeyPair, files: tuple[Path, Path], now: datetime) -> None:
        if fault := outside_validity(pair.certificate, now):
            message = f"the certificate {files[0]} {fault}; replace it, or check this computer's clock"
            if not self._was_served(pair):
                raise ServerError(message)
            log.error("%s", message)  # or a restart would also stop the meters that use no TLS
        try:
            for context in (ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER), self.context):  # a failure spoils a context
                context.load_cert_chain(*files, password="")
        except OSError as error:
            reason = getattr(error, "reason", None) or error.strerror
            raise ServerError(f"cannot use the certificate {files[0]} ({reason}); ask for a new one") from None
        self.pair = pair
        if self._data:
            with explain_os_errors(self._data):
                (self._data / SERVED).parent.mkdir(mode=0o700, exist_ok=True)
                write_private(self._data / SERVED, pair.chain_pem)

    def _was_served(self, pair: KeyPair) -> bool:
        with explain_os_errors(self._data or Path()):
            return self._data is not None and read_if_present(self._data / SERVED) == pair.chain_pem.strip()
