"""The fonts of PDF files. Typst's own have Latin, Greek, Cyrillic and Hebrew, and the system may have more."""

import logging
import os
import unicodedata
from collections.abc import Iterable
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING

from service.embedded import ServerError, conda_package

if TYPE_CHECKING:
    import typst

log = logging.getLogger("wattprint")


def font_packages(missing: Iterable[str]) -> frozenset[str]:
    """The packages of conda-forge that have these letters. A symbol is not worth a download."""
    if os.environ.get("WATTPRINT_FONTS") == "installed":
        return frozenset()
    return frozenset(
        "font-ttf-noto-cjk" if unicodedata.east_asian_width(character) in ("W", "F", "H") else "font-ttf-noto"
        for character in missing
        if character.isalpha()
    )


@cache
def fonts(packages: frozenset[str]) -> "typst.Fonts":
    """Those that are installed, and those of the packages that could be fetched."""
    import typst

    return typst.Fonts(font_paths=[folder for package in sorted(packages) if (folder := _fetched(package))])


@cache  # a failure too, so that a computer with no internet waits only once
def _fetched(package: str) -> Path | None:
    try:
        return conda_package(package) / "fonts"
    except ServerError as error:
        log.warning("A PDF file lacks a font: %s", error)
        return None
