"""A certificate authority (CA) of our own, and the certificate that it gives this computer."""

import re
import secrets
import socket
from collections.abc import Iterable, Sequence
from contextlib import suppress
from datetime import datetime, timedelta
from ipaddress import ip_address
from pathlib import Path

import psutil
from cryptography import x509
from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.asymmetric import rsa
from cryptography.x509.oid import ExtendedKeyUsageOID, NameOID

from service.embedded.certificate_files import CA_CERTIFICATE, CA_KEY, OWN_PAIR
from service.embedded.certificates import KeyPair, names_in, outside_validity, read_pair
from service.embedded.errors import ServerError
from service.embedded.folder import write_private

CA_LIFETIME = timedelta(days=20 * 365)  # a new one has to be carried to every gateway
LIFETIME = timedelta(days=365)
RENEW_BEFORE = timedelta(days=60)
_BACKDATED = timedelta(days=1)  # for gateways whose clocks are behind
_HOST_NAME = re.compile(r"(?=.{1,253}$)[a-z0-9_-]{1,63}(\.[a-z0-9_-]{1,63})*")


def checked_name(typed: str) -> str:
    if not (name := _normal(typed)):
        raise ServerError(f"--tls-name: {typed!r} is not a host name or an address; write it like energy.example.com")
    return name


def names_of_this_computer() -> list[str]:
    host = socket.gethostname()
    addresses = [
        each.address
        for interface in psutil.net_if_addrs().values()
        for each in interface
        if each.family in (socket.AF_INET, socket.AF_INET6) and not each.address.startswith("fe80:")
    ]
    return [name for name in map(_normal, [host, host.partition(".")[0], "localhost", "127.0.0.1", *addresses]) if name]


def load_ca(data: Path, now: datetime) -> KeyPair:
    """The first call makes it."""
    if not (data / CA_CERTIFICATE).exists():
        made = _issue(f"Wattprint CA {secrets.token_hex(4)}", now, None, ())
        write_private(data / CA_KEY, made.key_pem)
        write_private(data / CA_CERTIFICATE, made.chain_pem)
    anew = f"delete {data / CA_CERTIFICATE}, start again, and give browsers and gateways the new one"
    try:
        ca = read_pair(data / CA_CERTIFICATE, data / CA_KEY)
    except ServerError as error:
        raise ServerError(f"{error}. If Wattprint's own CA is lost, {anew}") from None
    if fault := outside_validity(ca.certificate, now):
        raise ServerError(f"Wattprint's own CA {fault}; check this computer's clock, and if that is right, {anew}")
    return ca


def own_pair(data: Path, ca: KeyPair, names: Iterable[str], now: datetime) -> KeyPair:
    """The stored one, unless it is about to expire, lacks one of the names, or is another CA's."""
    wanted = list(dict.fromkeys(names))
    with suppress(ServerError):
        stored = read_pair(data / OWN_PAIR, data / OWN_PAIR)
        certificate = stored.certificate
        lasts = not any(outside_validity(certificate, instant) for instant in (now, now + RENEW_BEFORE))
        if lasts and certificate.issuer == ca.certificate.subject and {*wanted} <= {*names_in(certificate)}:
            return stored
    made = _issue(wanted[0][:64], now, ca, wanted)
    write_private(data / OWN_PAIR, made.chain_pem + made.key_pem)
    return made


def _normal(typed: str) -> str | None:
    with suppress(ValueError):
        return str(ip_address(typed.partition("%")[0]))
    with suppress(UnicodeError):
        if _HOST_NAME.fullmatch(name := typed.encode("idna").decode().lower()):
            return name
    return None


def _general_name(name: str) -> x509.GeneralName:
    try:
        return x509.IPAddress(ip_address(name))
    except ValueError:
        return x509.DNSName(name)


def _issue(common_name: str, now: datetime, ca: KeyPair | None, names: Sequence[str]) -> KeyPair:
    """With no `ca`, it is one. RSA, since old gateways know no other kind of key."""
    key = rsa.generate_private_key(65537, 2048 if ca else 3072)
    signer = ca.key if ca else key
    if not isinstance(signer, rsa.RSAPrivateKey):
        raise ServerError(f"{CA_KEY} is not a key that Wattprint made; give your own with --tls-cert and --tls-key")
    subject = x509.Name([x509.NameAttribute(NameOID.COMMON_NAME, common_name)])
    usage = x509.KeyUsage(
        digital_signature=True,
        key_encipherment=bool(ca),
        key_cert_sign=not ca,
        crl_sign=not ca,
        content_commitment=False,
        data_encipherment=False,
        key_agreement=False,
        encipher_only=False,
        decipher_only=False,
    )
    builder = (
        x509.CertificateBuilder()
        .subject_name(subject)
        .issuer_name(ca.certificate.subject if ca else subject)
        .public_key(key.public_key())
        .serial_number(x509.random_serial_number())
        .not_valid_before(now - _BACKDATED)
        .not_valid_after(now + (LIFETIME if ca else CA_LIFETIME))
        .add_extension(x509.BasicConstraints(ca=not ca, path_length=None if ca else 0), critical=True)
        .add_extension(usage, critical=True)
        .add_extension(x509.ExtendedKeyUsage([ExtendedKeyUsageOID.SERVER_AUTH]), critical=False)
        .add_extension(x509.SubjectKeyIdentifier.from_public_key(key.public_key()), critical=False)
        .add_extension(x509.AuthorityKeyIdentifier.from_issuer_public_key(signer.public_key()), critical=False)
    )
    if names:
        builder = builder.add_extension(x509.SubjectAlternativeName(map(_general_name, names)), critical=False)
    return KeyPair([builder.sign(signer, hashes.SHA256())], key)
