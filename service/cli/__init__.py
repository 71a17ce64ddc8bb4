"""The `wattprint` command, put together from the features' commands."""

import gc
import sys
from typing import Any

import typer
from typer.core import TyperGroup

from calc.core.errors import InputError
from service.demo import commands as demo_commands
from service.features import FEATURES, modules
from service.memory import GC_THRESHOLD
from service.runtime import commands as runtime_commands
from service.runtime import install_command
from service.terminal.group import CommandGroup


def build() -> typer.Typer:
    headings: dict[str, str] = {}  # of each command, in the order of `--help`

    class ByHeading(TyperGroup):
        def list_commands(self, ctx: Any) -> list[str]:
            for name, command in self.commands.items():
                command.rich_help_panel = headings[name]  # type: ignore[attr-defined]
            return list(headings)

    app = CommandGroup(
        cls=ByHeading,
        help="Live energy and carbon per process and per unit. Start with `wattprint demo`.",
        add_completion=False,
        pretty_exceptions_enable=False,
    )
    app.callback(invoke_without_command=True)(_version)
    sections = [("Running", [demo_commands, runtime_commands, install_command])]
    sections += [(heading, list(modules(features, "commands"))) for heading, features in FEATURES.items()]
    for heading, section in sections:
        for module in section:
            module.register(app)
            for name in _command_names(app):
                headings.setdefault(name, heading)
    return app


def _command_names(app: typer.Typer) -> list[str]:
    commands = [each.name or each.callback.__name__ for each in app.registered_commands if each.callback]
    return [name.replace("_", "-") for name in commands] + [str(each.name) for each in app.registered_groups]


def _version(version: bool = typer.Option(False, "--version", help="Print the version and exit.")) -> None:
    if version:
        from importlib import metadata

        typer.echo(f"wattprint {metadata.version('wattprint')}")
        raise typer.Exit


def main() -> None:
    gc.set_threshold(GC_THRESHOLD)
    try:
        build()(prog_name="wattprint")
    except InputError as error:
        typer.echo(str(error), err=True)
        sys.exit(2)
