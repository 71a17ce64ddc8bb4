"""Channels and the queue of messages, against a real mail server and a webhook."""

import asyncio
import base64
import logging.handlers
import ssl
import threading

import pytest
import trustme
from aiosmtpd.smtp import AuthResult

from service.features.notifications import store as queue
from service.features.notifications.message import Attachment, Notification
from service.features.notifications.sender import NotificationSender
from tests.fixtures.people import signed_in

PLANT = {"site": {"name": "Works", "timezone": "UTC"}, "meters": {"main": {"kind": "power", "unit": "kW"}}}


@pytest.fixture
async def service(start_service, tmp_path):
    service = await start_service(PLANT)
    service.store.encryption.keep_key_in(tmp_path)
    return service


async def add(service, channel):
    return (await service.post("/v1/channels", channel))["id"]


async def enqueue(service, key, channels, message=None, dry_run=False):
    async with service.store.transaction(dry_run=dry_run) as db:
        return await queue.enqueue(db, key, channels, message or Notification(key, "text"), service.store.now())


async def send(service, time=None):
    if time:
        service.set_time(time)
    await asyncio.gather(*(NotificationSender(service.store).catch_up() for _ in range(3)))


async def errors_of_test(service, id):
    return [row["error"] for row in (await service.post(f"/v1/channels/{id}/test", None))["rows"]]


async def test_a_message_arrives_once_as_text_with_its_attachment(service, mail_server, webhook):
    channels = [
        await add(service, mail_server.channel("ana@example.com", "nobody@example.com", "o'neil@example.com")),
        await add(service, webhook.channel("/a%2Fb?token=x%26y")),
    ]
    body = "<b>프레스</b> *1* & \\n {app_id}\n.\nend"
    message = Notification(
        "Größe\r\nBcc: eve@example.com =?utf-8?q?x?=", body, attachment=Attachment("r.pdf", b"%PDF\0\xff")
    )
    await enqueue(service, "rolled back", channels, dry_run=True)
    assert [await enqueue(service, "report", channels, message) for _ in range(2)] == [4, 0]
    await send(service)
    await send(service, "2026-03-03T01:00:00Z")

    assert [mail["To"] for mail in mail_server.received] == ["ana@example.com", "o'neil@example.com"]
    mail, [posted] = mail_server.received[0], webhook.received
    assert (mail["Subject"], mail["Bcc"]) == ("Größe Bcc: eve@example.com = ?utf-8?q?x?=", None)
    assert [part.get_content_type() for part in mail.iter_parts()] == ["text/plain", "application/pdf"]
    assert mail.get_body().get_content().splitlines() == body.splitlines()
    assert [(each.get_filename(), each.get_content()) for each in mail.iter_attachments()] == [message.attachment]
    assert (posted["message"], posted["path"]) == (body, "/a%2Fb?token=x%26y")
    assert base64.b64decode(posted["attachments"][0]["base64"]) == b"%PDF\0\xff"
    [waiting] = [row for row in (await service.get("/v1/notifications"))["rows"] if row["state"] != "sent"]
    assert (waiting["attempts"], waiting["error"]) == (2, "the mail server refused the recipient, with code 550")


async def test_a_server_that_is_down_loses_nothing_and_keeps_the_order(service, mail_server, webhook):
    mail, hook = await add(service, mail_server.channel()), await add(service, webhook.channel())
    mail_server.stop()
    await enqueue(service, "alert", [mail, hook])
    await send(service)
    problems = [row["problem"] for row in (await service.get("/v1/channels"))["rows"]]
    assert (len(webhook.received), problems) == (1, [None, "nothing answers at the server's address and port"])

    mail_server.start()
    await enqueue(service, "all-clear", [mail])
    await send(service, "2026-03-03T00:00:09Z")
    assert not mail_server.received
    await send(service, "2026-03-03T00:00:10Z")
    assert [each["Subject"] for each in mail_server.received] == ["alert", "all-clear"]

    webhook.status = 413  # a fault of that one message, which must not hold up the next
    await enqueue(service, "too large", [hook])
    await send(service)
    webhook.status = 200
    await enqueue(service, "small", [hook])
    await send(service)
    webhook.status = 413
    await send(service, "2026-03-10T00:00:10Z")
    states = {row["subject"]: row["state"] for row in (await service.get("/v1/notifications"))["rows"]}
    assert (states["too large"], states["small"]) == ("given_up", "sent")


async def test_stopping_in_the_middle_of_a_delivery_does_not_repeat_it(service, webhook):
    await enqueue(service, "alert", [await add(service, webhook.channel())])
    may_answer = threading.Event()
    webhook.on_request = may_answer.wait
    sender = asyncio.create_task(NotificationSender(service.store).run())
    await service.until(lambda: webhook.received)
    sender.cancel()
    await asyncio.sleep(0.05)
    may_answer.set()
    await asyncio.wait([sender])
    await send(service, "2026-03-03T01:00:00Z")
    assert len(webhook.received) == 1


async def test_secrets_are_used_and_never_shown(service, mail_server, webhook, monkeypatch, quick_hashes):
    root_log = logging.handlers.BufferingHandler(10_000)  # caplog also sees what never reaches the service's log
    monkeypatch.setattr(logging.root, "handlers", [root_log])
    password, authority = "hush%41 hush", trustme.CA()
    context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    authority.issue_cert("127.0.0.1").configure_cert(context)
    mail_server.stop()
    mail_server.start(
        tls_context=context,
        auth_required=True,
        authenticator=lambda *args: AuthResult(success=args[-1].password == password.encode(), handled=False),
    )
    channel = mail_server.channel(security="starttls", username="plant@example.com")
    mail = await add(service, channel | {"password": "hush-wrong"})
    assert "certificate is not trusted" in (await errors_of_test(service, mail))[0]
    authority.cert_pem.write_to_path(service.folder / "ca.pem")
    monkeypatch.setenv("SSL_CERT_FILE", str(service.folder / "ca.pem"))
    assert "refused the user name and password" in (await errors_of_test(service, mail))[0]
    await service.client.put(f"/v1/channels/{mail}", json=channel | {"password": password})
    assert (await service.client.put(f"/v1/channels/{mail}", json=channel | {"name": "Renamed"})).is_success
    assert await errors_of_test(service, mail) == [None]
    moved = await service.client.put(f"/v1/channels/{mail}", json=channel | {"server": "localhost"})
    assert "enter the password" in moved.text

    hook = await add(service, webhook.channel() | {"url": webhook.url.replace("//", "//me:hush%40@") + "/hush"})
    assert await errors_of_test(service, hook) == [None]
    assert webhook.received[0]["authorization"] == f"Basic {base64.b64encode(b'me:hush@').decode()}"
    webhook.status = 302
    assert await errors_of_test(service, hook) == ["the server answered with HTTP status 302"]
    await enqueue(service, "alert", [hook])
    await send(service)

    refused = [
        await service.client.post("/v1/channels", json={"name": "Other", "kind": kind, "url": url})
        for kind, url in [
            ("webhook", f"json://127.0.0.1:{webhook.server_port}/hush"),
            ("webhook", "http://127.0.0.1:hush/"),
            ("slack", f"{webhook.url}/hush"),
            ("ntfy", f"{webhook.url}/hush/hush"),
        ]
    ]
    assert [each.status_code for each in refused] == [422] * 4
    shown = [await service.get(f"/v1/{path}") for path in ("channels", "notifications", "audit")]
    stored = await service.store.pool.fetch("SELECT channels::text FROM channels")
    logged = [record.getMessage() for record in root_log.buffer if record.name != "mail.log"]  # the server's own
    assert any("will be tried again" in line for line in logged)
    assert "hush" not in f"{shown}{[each[0] for each in stored]}{logged}{[each.text for each in refused]}"
    manager = await signed_in(service, "energy_manager")
    assert [row["settings"] for row in (await manager.request("GET", "/v1/channels")).json()["rows"]] == [None, None]


async def test_ntfy_gets_its_topic(service, webhook):
    ntfy = await add(service, webhook.channel("/plant-alerts") | {"kind": "ntfy"})
    assert await errors_of_test(service, ntfy) == [None]
    assert (webhook.received[0]["topic"], webhook.received[0]["title"]) == ("plant-alerts", "Works: test message")
