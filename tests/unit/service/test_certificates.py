"""The company's certificate and our own. OpenSSL, through a handshake in memory, judges what is served."""

import ssl
import stat
from contextlib import suppress
from datetime import UTC, datetime, timedelta

import pytest
import trustme
from cryptography.hazmat.primitives import serialization

from service.embedded import ServerError
from service.embedded.certificate_files import certificates_in_use
from service.embedded.certificates import read_pair
from service.embedded.tls import ServerCertificate, TlsSettings

NOW = datetime.now(UTC).replace(microsecond=0)
COMPANY = trustme.CA()


def days(count):
    return NOW + timedelta(days=count)


def shown_serial(certificate, ca_pem, host):
    trusting = ssl.create_default_context(cadata=ca_pem)
    trusting.verify_flags |= ssl.VERIFY_X509_STRICT
    there, back = ssl.MemoryBIO(), ssl.MemoryBIO()
    client = trusting.wrap_bio(back, there, server_hostname=host)
    for side in [client, certificate.context.wrap_bio(there, back, server_side=True)] * 3:
        with suppress(ssl.SSLWantReadError):
            side.do_handshake()
    return int(client.getpeercert()["serialNumber"], 16)


def company_files(folder, **validity):
    issued, files = COMPANY.issue_cert("energy.example.com", **validity), (folder / "a.crt", folder / "a.key")
    issued.cert_chain_pems[0].write_to_path(files[0])
    issued.private_key_pem.write_to_path(files[1])
    return TlsSettings(files)


def test_our_own_is_valid_for_its_names_only_and_is_renewed_under_the_same_ca(tmp_path):
    assert certificates_in_use(tmp_path) == []
    settings = TlsSettings.from_flags(True, None, None, ["Zähler.example", "192.0.2.7"])
    own = ServerCertificate(settings, tmp_path, days(-306))
    ca = (tmp_path / "tls/ca.crt").read_text()
    (first,) = {shown_serial(own, ca, host) for host in ("zähler.example", "192.0.2.7", "localhost", "127.0.0.1")}
    with pytest.raises(ssl.SSLCertVerificationError, match="mismatch"):
        shown_serial(own, ca, "other.example")
    assert {stat.S_IMODE(path.stat().st_mode) for path in (tmp_path / "tls").iterdir()} == {0o600}

    assert not own.refresh(days(-2))  # 61 days are left
    assert own.refresh(NOW)
    assert shown_serial(own, ca, "localhost") != first
    assert [(each.expires, each.renews_itself) for each in certificates_in_use(tmp_path)] == [
        (days(365), True),
        (days(7300 - 306), False),
    ]
    assert ServerCertificate(settings, tmp_path).pair.chain == own.pair.chain
    assert shown_serial(ServerCertificate(TlsSettings(None, ["new.example"]), tmp_path), ca, "new.example")
    with pytest.raises(ServerError, match=r"own CA expired on .* delete .*ca\.crt"):
        own.refresh(days(7300))


def test_the_companys_is_taken_anew_unless_the_new_files_are_faulty(tmp_path):
    served, ca = ServerCertificate(company_files(tmp_path), tmp_path), COMPANY.cert_pem.bytes().decode()
    first = shown_serial(served, ca, served.host_for("127.0.0.1"))
    company_files(tmp_path, not_after=days(-1))
    with pytest.raises(ServerError, match=f"a.crt expired on {days(-1):%Y-%m-%d}"):
        served.refresh()
    assert shown_serial(served, ca, "energy.example.com") == first
    company_files(tmp_path, not_after=days(9))
    assert served.refresh()
    assert shown_serial(served, ca, "energy.example.com") != first
    assert [(each.expires, each.renews_itself) for each in certificates_in_use(tmp_path)] == [(days(9), False)]


def test_one_that_expires_in_use_does_not_prevent_a_restart(tmp_path, caplog):
    settings = company_files(tmp_path, not_after=days(9))
    with pytest.raises(ServerError, match="expired"):
        ServerCertificate(settings, tmp_path, days(10))
    ServerCertificate(settings, tmp_path)
    ServerCertificate(settings, tmp_path, days(10))
    assert "a.crt expired" in caplog.text


def test_faulty_files_are_named_with_their_fault(tmp_path):
    cert, key = company_files(tmp_path).files
    pem, locked = serialization.Encoding.PEM, serialization.BestAvailableEncryption(b"secret")
    for name, content in {
        "other.key": COMPANY.private_key_pem.bytes(),
        "reversed.crt": COMPANY.cert_pem.bytes() + cert.read_bytes(),
        "der.crt": ssl.PEM_cert_to_DER_cert(cert.read_text()),
        "locked.key": read_pair(cert, key).key.private_bytes(pem, serialization.PrivateFormat.PKCS8, locked),
    }.items():
        (tmp_path / name).write_bytes(content)
    for names, fault in {
        ("a.crt", "other.key"): "other.key does not belong to the certificate",
        ("reversed.crt", "a.key"): "reversed.crt starts with a CA's",
        ("der.crt", "a.key"): "der.crt holds no certificate in PEM",
        ("a.crt", "locked.key"): "locked.key has a passphrase",
        ("a.crt", "a.crt"): "a.crt holds no private key",
        ("a.crt", "none.key"): "cannot read the key .*none.key: No such file",
        (".", "a.key"): "cannot read the certificate .*: Is a directory",
    }.items():
        with pytest.raises(ServerError, match=fault):
            ServerCertificate(TlsSettings(tuple(tmp_path / name for name in names)), None)


@pytest.mark.parametrize(
    ("flags", "fault"),
    [
        ((False, "a.crt", None, []), "needs both"),
        ((False, None, None, ["a.example"]), "give --tls"),
        ((True, None, None, ["https://a.example"]), "not a host name"),
    ],
)
def test_flags_that_do_not_fit(flags, fault):
    with pytest.raises(ServerError, match=fault):
        TlsSettings.from_flags(*flags)
