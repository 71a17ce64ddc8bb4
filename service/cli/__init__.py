"""The `wattprint` command. Each module here that has a `register(app)` adds its own commands."""

import importlib
import pkgutil
import sys

import typer

from calc.errors import InputError


def build() -> typer.Typer:
    app = typer.Typer(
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
