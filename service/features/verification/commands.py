"""`wattprint verify`."""

from datetime import tzinfo
from typing import TYPE_CHECKING, Annotated

import typer

from service.terminal.options import Data, Database, From, To, open_database, option, with_store

if TYPE_CHECKING:
    from service.features.verification.service import VerificationResult
    from service.store import Store


def verify(
    start: From = None,
    end: To = None,
    repair: Annotated[bool, option("repair", "Have whatever differs calculated again.")] = False,
    data: Data = None,
    database: Database = None,
) -> None:
    """Calculate a period again from raw data and compare. Exit code 1: it differs. 3: a part is still waiting."""
    from calc.core.periods import window
    from service.features.verification import service as verification

    async def job(store: "Store") -> "tuple[VerificationResult, tzinfo]":
        timezone = (await store.plant_version()).plant.timezone
        result = await verification.verify(store, *window(start, end, timezone, store.now()))
        if repair and result.wrong:
            await verification.repair(store, result.wrong)
        return result, timezone

    with open_database(data, database) as url:
        result, timezone = with_store(data, url, job)
    _print_result(result, timezone, repair)
    raise typer.Exit(1 if result.wrong else 3 if result.waiting else 0)


def _print_result(result: "VerificationResult", timezone: tzinfo, repairing: bool) -> None:
    from calc.core.times import describe_duration, iso
    from service.terminal.printing import print_table

    def length(spans: list[tuple[int, int]]) -> str:
        return f"{describe_duration(sum(end - start for start, end in spans))}, from {iso(spans[0][0], timezone)}"

    period = f"from {iso(result.start, timezone)} to {iso(result.end, timezone)}"
    typer.echo(f"Compared {result.entries:,} entries of {result.buckets:,} quarter-hours {period}.")
    if result.waiting:
        typer.echo(f"Not compared, since the calculator has not finished it: {length(result.waiting)}.")
    if result.wrong:
        rows = [
            {
                "from": iso(found.start, timezone),
                "sum_of": describe_duration(found.end - found.start),
                "account": " ".join(dict.fromkeys(key for key in found.account if isinstance(key, str))),
                "measure": found.measure,
                "stored": f"{found.stored:.10g}",
                "recomputed": f"{found.recomputed:.10g}",
            }
            for found in result.differences
        ]
        print_table(rows, list(rows[0]), f"The ledger differs from the raw data in {length(result.wrong)}. The first:")
        typer.echo("That time will be calculated again." if repairing else "To calculate it again, add --repair.")
    elif not result.waiting:
        typer.echo("The ledger agrees with the raw data.")


def register(app: typer.Typer) -> None:
    app.command()(verify)
