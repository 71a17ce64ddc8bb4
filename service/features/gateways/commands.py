"""`wattprint gateways`: logins to our own broker."""

from collections.abc import Awaitable, Callable
from contextlib import closing
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, TypeVar

import typer

from calc.core.errors import InputError
from service.terminal.group import CommandGroup
from service.terminal.options import Site, author, option

if TYPE_CHECKING:
    from service.sites import Sites
    from service.store import Store

T = TypeVar("T")

Name = Annotated[str, typer.Argument(help="The gateway's name, like hall-2.", show_default=False)]

commands = CommandGroup("Give each gateway a login to the built-in broker, and close it to others.", by_site=False)


@dataclass(frozen=True)
class Rights:
    meter: Annotated[list[str] | None, option("meter", "A meter that it sends; repeat for more.")] = None
    machine: Annotated[list[str] | None, option("machine", "A machine that it sends; repeat for more.")] = None
    topic: Annotated[list[str] | None, option("topic", "A topic filter that it uses; repeat for more.")] = None
    whole_site: Annotated[bool, option("whole-site", "Wattprint's own topics for all meters and machines.")] = False

    def as_body(self) -> dict[str, object]:
        lists = {"meters": self.meter or [], "machines": self.machine or [], "topics": self.topic or []}
        return {**lists, "whole_site": self.whole_site}


async def _at_site(store: "Store", site: str | None, job: "Callable[[Sites, str], Awaitable[T]]") -> T:
    """Every site's gateways are in the default site's database."""
    from service.sites import Sites

    with closing(Sites(store)) as sites:
        return await job(sites, (await sites.store(site)).site if site else "")


@commands.command()
async def add(store: "Store", name: Name, rights: Rights, site: Site = None) -> None:
    """Make a login and print its password, which cannot be shown again."""
    from calc.core.schema import validate
    from service.features.gateways import service
    from service.features.gateways.schemas import NewGateway

    new = validate(NewGateway, {"name": name, **rights.as_body()})
    made = await _at_site(store, site, lambda sites, id_: service.add(sites, id_, new, author()))
    typer.echo(f"Login     {made['login']}\nPassword  {made['password']}\nTopics    {', '.join(made['topics'])}")


@commands.command()
async def change(store: "Store", name: Name, rights: Rights, site: Site = None) -> None:
    """Replace a gateway's topics. Its password stays."""
    from calc.core.schema import validate
    from service.features.gateways import service
    from service.features.gateways.schemas import GatewayRights

    new = validate(GatewayRights, rights.as_body())
    changed = await _at_site(store, site, lambda sites, id_: service.change(sites, id_, name, new, author()))
    typer.echo(f"'{name}' now has only these topics: {', '.join(changed['topics'])}")


@commands.command("list")
async def list_gateways(store: "Store", site: Site = None) -> None:
    """List a site's gateways, without their passwords."""
    from service.features.gateways import service
    from service.terminal.printing import print_table

    rows = [
        {**row, "topics": ", ".join(row["topics"]), **(row["last_connection"] or {"connected": "never", "address": ""})}
        for row in (await _at_site(store, site, service.list_gateways))["rows"]
    ]
    print_table(rows, ["name", "login", "topics", "connected", "address"])


@commands.command()
async def revoke(store: "Store", name: Name, site: Site = None) -> None:
    """Revoke a login, and cut the gateway off."""
    from service.features.gateways import service

    await _at_site(store, site, lambda sites, id_: service.revoke(sites, id_, name, author()))
    typer.echo(f"The login of '{name}' is revoked.")


@commands.command()
async def close_broker(
    store: "Store", yes: Annotated[bool, option("yes", "Also if that cuts senders off.")] = False
) -> None:
    """Let only gateways' logins in, at every site."""
    from service.features.gateways import service
    from service.sites import Sites
    from service.terminal.printing import print_table

    status = await service.status(Sites(store), all_sites=True)
    if status["own_broker"] and status["other_clients"] and not (yes or status["is_closed"]):
        rows = [{**each, "login": each["login"] or "(none)"} for each in status["other_clients"]]
        print_table(rows, ["address", "login", "client_id", "connected"])
        raise InputError("these have connected with no gateway's login, and would be cut off; --yes closes it anyway")
    await service.set_closed(Sites(store), True, author())
    typer.echo("The broker now takes only the gateways' logins.")


@commands.command()
async def open_broker(store: "Store") -> None:
    """Let the shared logins, or on 127.0.0.1 anyone, in again."""
    from service.features.gateways import service
    from service.sites import Sites

    await service.set_closed(Sites(store), False, author())
    typer.echo("The broker is open again.")


def register(app: typer.Typer) -> None:
    app.add_typer(commands, name="gateways")
