"""`wattprint doctor`."""

import asyncio
import textwrap

import typer

from service.features.backup.options import DEFAULT_KEEP, chosen_settings
from service.terminal.group import for_all_sites
from service.terminal.options import BackupFolder, Data, Database, data_folder, default_data
from service.terminal.output import JsonOption, print_json
from service.terminal.printing import printable

_LABELS = {"ok": "ok", "problem": "PROBLEM", "not_checked": "not checked"}
_INDENT = " " * 13


def doctor(
    data: Data = None, database: Database = None, backup_folder: BackupFolder = None, json: JsonOption = False
) -> None:
    """Check versions, disks, backups, clocks, certificates and the lag. Exits with 1 if there is a problem."""
    from service.backups.settings import SETTINGS_FILE, BackupSettings
    from service.embedded import running_database_url
    from service.features.system.service import examine_at

    folder = data_folder(data, database) or (None if database else default_data())
    settings = None
    if folder and (folder / SETTINGS_FILE).exists():
        settings = BackupSettings.recall(folder, backup_folder)
    elif backup_folder:
        settings = chosen_settings(folder, backup_folder, None, DEFAULT_KEEP)
    url = database or (running_database_url(folder) if folder else None)
    report = asyncio.run(examine_at(url, folder, settings))
    if json:
        print_json(report)
    else:
        for check in report["checks"]:
            site = f"Site {check['site']}: " if check["site"] else ""
            print(f"{_LABELS[check['state']]:{len(_INDENT)}}{site}{check['title']}")
            for text in filter(None, (check["detail"], check["advice"])):
                lines = textwrap.wrap(printable(text), 100, break_long_words=False, break_on_hyphens=False)
                print(textwrap.indent("\n".join(lines), _INDENT))
        states = [check["state"] for check in report["checks"]]
        print(f"\nProblems: {states.count('problem')}. Not checked: {states.count('not_checked')}.")
    raise typer.Exit(0 if report["ok"] else 1)


def register(app: typer.Typer) -> None:
    app.command()(for_all_sites(doctor))
