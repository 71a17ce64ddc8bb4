"""Reading and checking certificates."""

from datetime import datetime
from pathlib import Path
from typing import NamedTuple

from cryptography import x509
from cryptography.exceptions import UnsupportedAlgorithm
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric.types import PrivateKeyTypes

from service.embedded.errors import ServerError

_MAX_BYTES = 1_000_000


class KeyPair(NamedTuple):
    chain: list[x509.Certificate]  # the key's own certificate first
    key: PrivateKeyTypes

    @property
    def certificate(self) -> x509.Certificate:
        return self.chain[0]

    @property
    def chain_pem(self) -> str:
        return "".join(each.public_bytes(serialization.Encoding.PEM).decode() for each in self.chain)

    @property
    def key_pem(self) -> str:
        form = serialization.Encoding.PEM, serialization.PrivateFormat.PKCS8
        return self.key.private_bytes(*form, serialization.NoEncryption()).decode()


def read_chain(path: Path) -> list[x509.Certificate]:
    content = _read(path, "certificate")
    try:
        return x509.load_pem_x509_certificates(content)
    except (ValueError, x509.InvalidVersion):
        raise ServerError(
            f"{path} holds no certificate in PEM form, which starts with -----BEGIN CERTIFICATE-----; "
            "ask for a PEM file, or convert this one with openssl"
        ) from None


def read_pair(certificate: Path, key: Path) -> KeyPair:
    chain, content = read_chain(certificate), _read(key, "key")
    try:
        private = serialization.load_pem_private_key(content, None)
    except TypeError:
        raise ServerError(
            f"the key {key} has a passphrase; make a copy without one: openssl pkey -in KEY -out COPY"
        ) from None
    except (ValueError, UnsupportedAlgorithm):
        raise ServerError(f"{key} holds no private key in PEM form; give the certificate's key file") from None
    matches = [each.public_key() == private.public_key() for each in chain]
    if not any(matches):
        raise ServerError(f"the key {key} does not belong to the certificate {certificate}; give its own key")
    if not matches[0]:
        raise ServerError(f"{certificate} starts with a CA's certificate; put this server's own first")
    return KeyPair(chain, private)


def outside_validity(certificate: x509.Certificate, now: datetime) -> str | None:
    """The end of a sentence on why it is not valid now, if it is not."""
    if now > certificate.not_valid_after_utc:
        return f"expired on {certificate.not_valid_after_utc:%Y-%m-%d}"
    if now < certificate.not_valid_before_utc:
        return f"is not valid before {certificate.not_valid_before_utc:%Y-%m-%d %H:%M} UTC"
    return None


def names_in(certificate: x509.Certificate) -> list[str]:
    """The host names, and then the addresses, for which it is valid."""
    try:
        names = certificate.extensions.get_extension_for_class(x509.SubjectAlternativeName).value
    except x509.ExtensionNotFound:
        return []
    return [*names.get_values_for_type(x509.DNSName), *map(str, names.get_values_for_type(x509.IPAddress))]


def fingerprint(certificate: x509.Certificate) -> str:
    """SHA-256, as browsers and openssl show it."""
    return certificate.fingerprint(hashes.SHA256()).hex(":").upper()


def _read(path: Path, what: str) -> bytes:
    try:
        with path.open("rb") as file:
            return file.read(_MAX_BYTES)
    except OSError as error:
        raise ServerError(
            f"cannot read the {what} {path}: {error.strerror}; check the path, and that this user may read it"
        ) from None
