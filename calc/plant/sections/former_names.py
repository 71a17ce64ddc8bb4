"""The key `formerly` of a meter, machine, process, zone or product: one earlier name, or a list of them."""

from typing import Annotated

from pydantic import BeforeValidator

Formerly = Annotated[tuple[str, ...], BeforeValidator(lambda value: [value] if isinstance(value, str) else value or [])]
