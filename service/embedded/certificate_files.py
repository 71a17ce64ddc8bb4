"""Where the data folder keeps its certificates, and which of them are in use."""

from datetime import datetime
from pathlib import Path
from typing import NamedTuple

# In the data folder.
CA_CERTIFICATE = Path("tls/ca.crt")
CA_KEY = Path("tls/ca.key")
OWN_PAIR = Path("tls/server.pem")
SERVED = Path("tls/served.crt")  # the chain of the last start, if that had TLS
# Browsers and gateways trust the CA, so a new computer needs the same one. The rest is made again.
FILES_TO_BACK_UP = (CA_CERTIFICATE, CA_KEY)


class CertificateInUse(NamedTuple):
    name: str  # for people, like "the company's certificate"
    path: Path
    expires: datetime
    renews_itself: bool


def certificates_in_use(data: Path) -> list[CertificateInUse]:
    """Those of HTTPS and of our own broker; none without TLS. Raises ServerError for a file that cannot be read."""
    if not (data / SERVED).exists():
        return []
    from service.embedded.certificates import read_chain  # cryptography takes 8 MB, which few processes need

    served = read_chain(data / SERVED)[0]
    ca = read_chain(data / CA_CERTIFICATE)[0] if (data / CA_CERTIFICATE).exists() else None
    if ca is None or served.issuer != ca.subject:
        return [CertificateInUse("the company's certificate", data / SERVED, served.not_valid_after_utc, False)]
    return [
        CertificateInUse("Wattprint's own certificate", data / SERVED, served.not_valid_after_utc, True),
        CertificateInUse("Wattprint's own CA", data / CA_CERTIFICATE, ca.not_valid_after_utc, False),
    ]
