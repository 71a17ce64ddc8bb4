"""`wattprint pact`: issue and share footprints, register partners, and import a supplier's file."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from calc.core.errors import InputError
from service.terminal import files
from service.terminal.group import CommandGroup
from service.terminal.options import author, option
from service.terminal.output import BomOption, FormatOption, OutputFormat, ReportOutput
from service.terminal.printing import print_table, print_warnings

if TYPE_CHECKING:
    from service.features.pact.schemas import IssuedFootprintList
    from service.store import Store

Id = Annotated[str, typer.Argument(help="The footprint's id.", show_default=False)]
Partner = Annotated[str, typer.Argument(help="The partner's name, which is its client id.", show_default=False)]

commands = CommandGroup("Exchange product footprints in the format PACT 3.")


@commands.command()
async def issue(
    store: "Store",
    product: Annotated[str, typer.Argument(help="The product.", show_default=False)],
    period: Annotated[str, option("period", "A closed period, like 2026-03 or 2026.")],
    declaration: Annotated[
        Path, option("declaration", "A YAML file with what meters cannot know; see docs/reference/pact.md.")
    ],
    share: Annotated[
        list[str] | None, typer.Option(envvar="WATTPRINT_SHARE_WITH", help="A partner; repeat for more.")
    ] = None,
    accept_warnings: Annotated[bool, option("accept-warnings", "Issue it although the figure has warnings.")] = False,
    output: Annotated[Path | None, option("output", "Also write the footprint to this .json file.")] = None,
) -> None:
    """Issue a cradle-to-gate footprint from a closed period."""
    from calc.core.schema import validate
    from ingest.config.yaml_file import read_yaml
    from service.features.pact import service
    from service.features.pact.schemas import IssueRequest

    if output and output.suffix.lower() != ".json":
        raise InputError("the name after --output must end in .json")
    file = read_yaml(files.content(declaration), str(declaration))
    typed = {"product": product, "period": period, "share": share, "accept_warnings": accept_warnings}
    with file.located():
        asked = validate(IssueRequest, typed | {"declaration": file.data or {}})
        found = await service.issue(store, asked, author())
    _show_footprints({"rows": [found]}, ReportOutput())
    print_warnings(found["accepted_warnings"])
    if output:
        ReportOutput(output=output).show(found["document"], [], {})


@commands.command("list")
async def list_footprints(store: "Store", output: ReportOutput) -> None:
    """List the issued footprints. JSON has the documents."""
    from service.features.pact import service

    _show_footprints(await service.list_footprints(store), output)


@commands.command("share")
async def share_footprint(
    store: "Store", id: Id, partner: Partner, stop: Annotated[bool, option("stop", "Stop sharing it.")] = False
) -> None:
    """Let a partner see a footprint and its successors."""
    from service.features.pact import service

    found = await service.set_shared(store, id, partner, author(), shared=not stop)
    _show_footprints({"rows": [found]}, ReportOutput())


@commands.command()
async def deprecate(
    store: "Store", id: Id, reason: Annotated[str, option("reason", "Why; it goes into the audit trail.")]
) -> None:
    """Withdraw a footprint with no successor."""
    from service.features.pact import service

    found = await service.deprecate(store, id, author(), reason)
    _show_footprints({"rows": [found]}, ReportOutput())


@commands.command("partner")
async def save_partner(
    store: "Store",
    name: Partner,
    callback_url: Annotated[
        str | None, option("callback-url", "The address of the partner's own PACT service.")
    ] = None,
    callback_id: Annotated[str | None, option("callback-id", "Our client id there.")] = None,
    callback_secret: Annotated[str | None, option("callback-secret", "Our client secret there.")] = None,
    token_url: Annotated[str | None, option("token-url", "Where it gives tokens, if not at /auth/token.")] = None,
    new_secret: Annotated[bool, option("new-secret", "Replace its secret, and end its tokens.")] = False,
    remove: Annotated[bool, option("remove", "Remove it, with its shares and events.")] = False,
) -> None:
    """Add or change a partner. A new secret is printed once."""
    from calc.core.schema import validate
    from service.features.pact import service
    from service.features.pact.schemas import PartnerRequest

    if remove:
        await service.remove_partner(store, name, author())
        print("Removed.")
        return
    callback = {"url": callback_url, "client_id": callback_id, "client_secret": callback_secret, "token_url": token_url}
    if (callback_url or callback_id or token_url) and not (callback_url and callback_id and callback_secret):
        raise InputError("a callback needs --callback-url, --callback-id and --callback-secret")
    partner = validate(PartnerRequest, {"new_secret": new_secret} | ({"callback": callback} if callback_url else {}))
    saved = await service.save_partner(store, name, partner, author())
    print(f"Client id      {saved['client_id']}")
    print(f"Client secret  {saved['client_secret'] or 'as before'}")
    print(f"Callback       {saved['callback_url'] or 'none'}")


@commands.command()
async def partners(store: "Store") -> None:
    """List the partners."""
    from service.features.pact import service
    from service.features.pact.schemas import PartnerRow

    found = await service.list_partners(store)
    ReportOutput().show_rows(found, "partners", PartnerRow, ["client_id", "callback_url"])


@commands.command()
async def events(store: "Store", form: FormatOption = OutputFormat.table, bom: BomOption = False) -> None:
    """List the latest 100 events from and to partners. JSON has their data."""
    from service.features.pact import service
    from service.features.pact.schemas import PactEventRow

    found = await service.list_events(store, None, 100)
    columns = ["created", "partner", "outgoing", "kind", "attempts", "next_try", "problem"]
    ReportOutput(form, bom).show_rows(found, "events", PactEventRow, columns)
    if found["more"]:
        typer.echo("There are older events; GET /v1/pact/events lists them all.", err=True)


@commands.command("import")
async def import_supplier(
    store: "Store",
    file: Annotated[Path, typer.Argument(help="A supplier's JSON file.", show_default=False)],
    name: Annotated[str, option("name", "The factor's name, for the plant file.")],
    footprint: Annotated[str | None, option("footprint", "An id or a product id, if the file holds several.")] = None,
    per_kg: Annotated[bool, option("per-kg", "Per kg of the product, and not per its declared unit.")] = False,
) -> None:
    """Store a supplier's footprint as a material's factor."""
    from ingest.records.parsing import read_json
    from service.features.pact import service

    sent = read_json(files.content(file), str(file))
    found = await service.import_supplier(store, sent, name, footprint, author(), per_kg=per_kg)
    print_table([found["factor"]], ["name", "value", "unit", "primary_share", "source"], "Factor")
    print_warnings(found["warnings"])


def _show_footprints(report: "IssuedFootprintList", output: ReportOutput) -> None:
    from service.features.pact.schemas import IssuedFootprintRow

    columns = ["id", "product", "period", "status", "kg_co2e", "partners"]
    output.show_rows(report, "footprints", IssuedFootprintRow, columns)


def register(app: typer.Typer) -> None:
    app.add_typer(commands, name="pact")
