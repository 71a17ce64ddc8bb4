"""The `wattprint` command. Each module here that has a `register(app)` adds its own commands."""

import importlib
import pkgutil
import sys
from typing import Any

import typer
from typer.core import TyperGroup

from calc.errors import InputError

# How `--help` lists the commands.
TOPICS = {
    "Running": "demo up check apply ingest calculate serve",
    "Getting data in": "discover assets thresholds import rejects replay health withdraw corrections",
    "Figures": "report study factors logistics value-stream baselines",
    "Accounts": "bookings orders unbooked inventory bills certificates refrigerants periods explain pact audit",
    "Access and upkeep": "keys views backup restore verify",
}


class _ByTopic(TyperGroup):
    def list_commands(self, ctx: Any) -> list[str]:
        topic_of = {name: topic for topic, names in TOPICS.items() for name in names.split()}
        for name, command in self.commands.items():
            command.rich_help_panel = topic_of[name]  # type: ignore[attr-defined]
        return list(topic_of)


def build() -> typer.Typer:
    app = typer.Typer(
        cls=_ByTopic,
        help="Live energy and carbon per process and per unit. Start with `wattprint demo`.",
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
    )

    @app.callback(invoke_without_command=True)
    def wattprint(version: bool = typer.Option(False, "--version", help="Print the version and exit.")) -> None:
        if version:
            from importlib import metadata

            typer.echo(f"wattprint {metadata.version('wattprint')}")
            raise typer.Exit

    for found in pkgutil.iter_modules(__path__):
        if register := getattr(importlib.import_module(f"{__name__}.{found.name}"), "register", None):
            register(app)
    return app


def main() -> None:
    try:
        build()(prog_name="wattprint")
    except InputError as error:
        typer.echo(str(error), err=True)
        sys.exit(2)
