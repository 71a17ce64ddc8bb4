"""`wattprint health`."""

from typing import TYPE_CHECKING, Annotated

import typer

from service.terminal.options import To, option
from service.terminal.output import JsonOption, print_json
from service.terminal.printing import printable

if TYPE_CHECKING:
    from service.store import Store


async def health(
    store: "Store",
    start: Annotated[str | None, option("from", "A local date or an ISO time. Default: 24 hours back.")] = None,
    end: To = None,
    json: JsonOption = False,
) -> None:
    """Say which meters look wrong, and what to check. Exits with 1 if any does."""
    from service.features.meter_health import service

    rows = (await service.health_report(store, start, end))["rows"]
    if json:
        print_json({"rows": rows})
    else:
        for row in rows:
            if row["files_until"]:
                print(printable(f"{row['meter']}: gets files, and has data up to {row['files_until']}."))
            for finding in row["findings"]:
                print(printable(f"{row['meter']}: {finding['rule']}. {finding['message']}"))
        print(f"{sum(row['ok'] for row in rows)} of {len(rows)} meters look healthy.")
    raise typer.Exit(int(not all(row["ok"] for row in rows)))


def register(app: typer.Typer) -> None:
    app.command()(health)
