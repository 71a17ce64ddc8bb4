"""From a new channel and a new rule to a mail and its acknowledgement, in the browser, on the running service."""

from playwright.sync_api import expect

from tests.fixtures.processes import wait_for
from tests.integration.web.test_page import plant_up

PLANT = "site: {name: Works, timezone: UTC}\nmeters:\n  main: {kind: power, unit: kW}\n"


def test_a_fault_is_mailed_and_acknowledged(tmp_path, new_database, new_tab, mail_server):
    with plant_up(tmp_path, new_database, PLANT) as running:
        (tmp_path / "plant.yaml").write_text(PLANT + "  broken: {kind: steam}\n")
        tab = new_tab(running.url)
        page = tab.open("channels")
        dialog = page.get_by_role("dialog")
        page.get_by_role("button", name="Add a channel").click()
        typed = {
            "Name": "<b>Maintenance</b>",
            "Recipients": "ana@example.com; nobody@example.com",
            "Sender": "plant@example.com",
            "Mail server": "127.0.0.1",
            "Port": str(mail_server.port),
        }
        for label, text in typed.items():
            dialog.get_by_label(label, exact=True).fill(text)
        dialog.get_by_label("Encryption").select_option("none")
        dialog.get_by_role("button", name="Save").click()
        page.get_by_role("button", name="Test: <b>Maintenance</b>").click()
        expect(dialog).to_contain_text("Sent to ana@example.com.")
        expect(dialog).to_contain_text("Not sent to nobody@example.com: the mail server refused the recipient")
        dialog.get_by_role("button", name="Done").click()
        page.get_by_role("button", name="Change: <b>Maintenance</b>").click()
        dialog.get_by_label("Recipients").fill("ana@example.com")
        dialog.get_by_role("button", name="Save").click()
        expect(tab.card("Channels")).not_to_contain_text("nobody")

        tab.open("alert-rules").get_by_role("button", name="Add a rule").click()
        dialog.get_by_label("Raise an alert when").select_option("service")
        dialog.get_by_role("textbox", name="Delay").fill("0")
        dialog.get_by_role("button", name="Save").click()
        wait_for(lambda: mail_server.received[1:])
        assert mail_server.received[1]["Subject"] == "Works: The plant file was refused"

        tab.open("alerts").get_by_role("button", name="Acknowledge: The plant file was refused").click()
        dialog.get_by_label("Comment").fill("Mending line 4")
        dialog.get_by_role("button", name="Acknowledge").click()
        expect(tab.card("Open alerts")).to_contain_text("Mending line 4")
        assert not tab.errors
