"""A Typer group whose commands do not have to repeat the options that they share."""

import dataclasses
import functools
import inspect
from collections.abc import Callable
from inspect import Parameter
from itertools import chain
from typing import Any, TypeVar

import typer

from service.terminal.options import Data, Database, Site, data_folder, site_database_url, with_store

F = TypeVar("F", bound=Callable[..., Any])

_FOR_ALL_SITES: set[Callable[..., Any]] = set()
_DATABASE_OPTIONS = [
    Parameter("data", Parameter.KEYWORD_ONLY, default=None, annotation=Data),
    Parameter("database", Parameter.KEYWORD_ONLY, default=None, annotation=Database),
]
_SITE_OPTION = Parameter("site", Parameter.KEYWORD_ONLY, default=None, annotation=Site)


class CommandGroup(typer.Typer):
    """Its commands can be written in two ways that Typer does not know.

    - A parameter whose type is a dataclass stands for that class's fields, each of which is an option.
    - An `async` command gets the running service's store as its first parameter, and takes --data and --database.

    Each command with --database also takes --site, and is then given that site's database, unless `by_site` is false.
    """

    def __init__(self, help: str, *, by_site: bool = True, **settings: Any) -> None:
        self._by_site = by_site
        super().__init__(help=help, no_args_is_help=True, **settings)

    def command(self, name: str | None = None, **settings: Any) -> Callable[[Any], Any]:
        register = super().command(name, **settings)
        return lambda function: register(_for_typer(function, by_site=self._by_site and function not in _FOR_ALL_SITES))


def for_all_sites(command: F) -> F:
    """Marks a command that gets the default site's database, whatever site is named."""
    _FOR_ALL_SITES.add(command)
    return command


def _parameters(function: Callable[..., Any]) -> list[Parameter]:
    return [each.replace(kind=Parameter.KEYWORD_ONLY) for each in inspect.signature(function).parameters.values()]


def _for_typer(function: Callable[..., Any], *, by_site: bool) -> Callable[..., None]:
    needs_store = inspect.iscoroutinefunction(function)
    own = _parameters(function)[1:] if needs_store else _parameters(function)
    classes: dict[str, Any] = {each.name: each.annotation for each in own if dataclasses.is_dataclass(each.annotation)}
    fields = {name: _parameters(kind) for name, kind in classes.items()}
    shared = [*chain(*fields.values()), *(_DATABASE_OPTIONS if needs_store else ())]
    options = [each for each in own if each.name not in classes] + shared
    if by_site := by_site and any(each.name == "database" for each in options):
        options.append(_SITE_OPTION)

    @functools.wraps(function)
    def run(**given: Any) -> None:
        site = given.pop("site") if by_site else None
        if site and not needs_store:
            where = given["data"], given["database"]
            given |= {"data": data_folder(*where), "database": site_database_url(*where, site)}
        for name, kind in classes.items():
            given[name] = kind(**{field.name: given.pop(field.name) for field in fields[name]})
        if needs_store:
            with_store(given.pop("data"), given.pop("database"), functools.partial(function, **given), site)
        else:
            function(**given)

    run.__annotations__ = {option.name: option.annotation for option in options}
    run.__signature__ = inspect.Signature(options)  # type: ignore[attr-defined]
    return run
