"""`wattprint install`: `up` or `poll` as a service of systemd, with the same flags."""

import os
import re
import shlex
import sys
from dataclasses import fields
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from calc.core.errors import InputError
from service.runtime.commands import FurtherPlants, OptionalPlant, ServiceOptions, supervisor_for
from service.terminal.group import for_all_sites
from service.terminal.options import option

if TYPE_CHECKING:
    from service.runtime.install import Installation
    from service.runtime.unit_user import UnitUser

_SECRET = ("database", "broker", "mqtt_login", "admin_key")
_FILES = ("broker_ca", "broker_cert", "broker_key", "tls_cert", "tls_key")  # any other path is a folder to write to
_OF_POLL = ("data", "broker", "broker_ca", "broker_cert", "broker_key", "poller", "site")
_WITHOUT_FLAG = re.compile(r"WATTPRINT_(SECRET_KEY|SERVERS|CONDA_MIRROR|LOG_\w+|OIDC_\w+)")


@for_all_sites
def install(
    options: ServiceOptions,
    plant: OptionalPlant = None,
    further: FurtherPlants = None,
    user: Annotated[str, option("user", "The unprivileged user that it runs as.")] = "wattprint",
    poller: Annotated[str | None, option("poller", "Install `wattprint poll` with this name, and not `up`.")] = None,
    site: Annotated[str | None, option("site", "With --poller, the site to send to.")] = None,
    root: Annotated[Path, option("root", "Write below this folder, to look at the files first.")] = Path("/"),
) -> None:
    """Write a systemd unit that runs `up` with these flags, and say what is left to do."""
    from service.embedded.errors import explain_os_errors
    from service.runtime.unit_user import UnitUser

    account = UnitUser.named(user)
    usual = account.home / ".local/share/wattprint" / ("poller" if poller else "plant")
    data = _absolute(options.data or usual)
    plants = [_absolute(path) for path in (plant, *(further or ())) if path]
    flags = {each.name: value for each in fields(options) if (value := getattr(options, each.name)) != each.default}
    flags |= {"data": data} | {name: value for name, value in (("poller", poller), ("site", site)) if value}
    _check(options, flags, plants)
    installation = _installation(account, flags, plants)

    with explain_os_errors(data, "run this as root"):
        is_empty = not (poller or options.database or (data / "postgres").exists())
        warnings, commands = [*installation.warnings()], [*installation.next_commands()]
    lines = [*installation.write(root), "Nothing else was changed, and nothing was started.", ""]
    if is_empty:
        lines += [f"It will start with no data, in {data}. To keep yours, give its folder with --data.", ""]
    if warnings:
        lines += [*(f"WARNING: {text}" for text in warnings), ""]
    lines += ["Now run, as root:", *(f"  {command}" for command in commands)]
    if not poller:
        example = ["sudo", "-H", "-u", user, str(Path(sys.executable).with_name("wattprint")), "report"]
        lines += ["", "That log shows the link to sign in. Run other commands as the same user, like:"]
        lines.append(f"  {shlex.join([*example, '--data', str(data)])}{' --database URL' if options.database else ''}")
    typer.echo("\n".join(lines))


def _absolute(path: Path) -> Path:
    """Links stay, since a renewed certificate is often behind one."""
    return Path(os.path.abspath(path))  # noqa: PTH100


def _check(options: ServiceOptions, flags: dict[str, Any], plants: list[Path]) -> None:
    """What would keep the service from starting is better said here than in its log."""
    from service.embedded.tls import ServerCertificate
    from service.features.modbus.commands import meters_of_poller
    from service.features.plant.file import read_plant

    known = [read_plant(path).plant for path in plants]
    if "poller" in flags:
        if len(plants) != 1 or not options.broker:
            raise InputError("--poller needs one plant file, and --broker")
        if other := next((name for name in flags if name not in _OF_POLL), None):
            raise InputError(f"a poller has no --{other.replace('_', '-')}; leave it out")
        meters_of_poller(known[0], flags["poller"], plants[0])
    elif "site" in flags:
        raise InputError("--site is for --poller; the service runs all sites")
    if any(len(login.split()) != 1 for login in options.mqtt_login or ()):
        raise InputError("--mqtt-login is kept in a variable, where a space would start another; choose one without")
    if (tls := supervisor_for(options, flags["data"]).tls) and tls.files:
        ServerCertificate(tls, None)


def _installation(account: "UnitUser", flags: dict[str, Any], plants: list[Path]) -> "Installation":
    from service.runtime.install import Installation

    poller = flags.get("poller")
    paths = {name: _absolute(value) for name, value in flags.items() if isinstance(value, Path)}
    arguments = ["poll" if poller else "up", *map(str, plants)]
    variables = {name: value for name, value in os.environ.items() if _WITHOUT_FLAG.fullmatch(name)}
    for name, value in (flags | paths).items():
        values, flag = value if isinstance(value, list) else [value], f"--{name.replace('_', '-')}"
        if name in _SECRET:
            variables[f"WATTPRINT_{name.upper()}"] = " ".join(map(str, values))
        else:
            arguments += [flag] if value is True else [f"{flag}={each}" for each in values]
    return Installation(
        "wattprint-poll-" + re.sub(r"[^A-Za-z0-9_-]", "_", poller) if poller else "wattprint",
        "Wattprint's Modbus poller" if poller else "Wattprint",
        account,
        arguments,
        variables,
        folders=[path for name, path in paths.items() if name not in _FILES],
        files=[*plants, *(path for name, path in paths.items() if name in _FILES)],
        plants=[] if poller else plants,
        uses_low_port=any(value < 1024 for name, value in flags.items() if name.endswith("port")),
    )


def register(app: typer.Typer) -> None:
    app.command()(install)
