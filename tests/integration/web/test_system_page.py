"""The page System, in the browser."""

from playwright.sync_api import expect

from tests.fixtures.worked_case import PLANT_FILE


def test_back_up_now(start_command, database_url, tmp_path, new_tab):
    options = "--plant", PLANT_FILE, "--database", database_url, "--backup-folder", tmp_path / "backups"
    tab = new_tab(start_command("serve", *options).url)
    page = tab.open("system")
    expect(tab.card("Checks")).to_contain_text("No ingester and no calculator is running")
    page.get_by_role("button", name="Back up now").click()
    expect(tab.card("Backups").locator("tbody tr")).to_contain_text("Asked for")
    assert tab.rows("Backups")[0][1] == "verified"
    expect(tab.card("Checks")).to_contain_text("The last verified one is from")
    expect(page.get_by_role("button", name="Back up now")).to_be_enabled()
    assert tab.errors == []
