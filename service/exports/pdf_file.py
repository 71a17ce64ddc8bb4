"""Documents as PDF/A files, set by typst.

A document is a list of blocks. It reaches the one template as JSON, so a user's text is never read as markup. The
template imports nothing, so typst needs no network.
"""

import asyncio
import json
import re
import unicodedata
from collections.abc import Collection, Sequence
from dataclasses import dataclass, is_dataclass, replace
from pathlib import Path
from typing import Any, Literal

from service.exports.fonts import font_packages, fonts

MEDIA_TYPE = "application/pdf"
MAX_FONT_ATTEMPTS = 5

_TEMPLATE = Path(__file__).with_name("document.typ")
_NO_GLYPH = re.compile(r'the text `"(.*?)"` could not be displayed')
_RUST_ESCAPE = re.compile(r"\\u\{([0-9a-f]+)\}")
_NO_FONT = (
    "The computer that made this document has no font for some characters, which appear as their Unicode numbers in "
    "square brackets. Install the Noto fonts there (on Debian and Ubuntu: fonts-noto-core and fonts-noto-cjk), "
    "restart Wattprint, and make the document again."
)


@dataclass(frozen=True)
class Heading:
    text: str


@dataclass(frozen=True)
class Paragraph:
    text: str


@dataclass(frozen=True)
class Bullets:
    items: Sequence[str]


@dataclass(frozen=True)
class Notice:
    """A box that the reader must not miss. It is left out if it has no items."""

    title: str
    items: Sequence[str]


@dataclass(frozen=True)
class Headlines:
    """Headline figures side by side, each as its label, its value and a note."""

    items: Sequence[tuple[str, str, str]]


@dataclass(frozen=True)
class Facts:
    """Labels, each with its text beside it."""

    items: Sequence[tuple[str, str]]


@dataclass(frozen=True)
class TextTable:
    """The columns whose indexes are in `numeric` align right. `bars` adds a bar to each row, from 0 to 1 long."""

    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    numeric: Sequence[int] = ()
    total: Sequence[str] | None = None
    bars: Sequence[float] | None = None


@dataclass(frozen=True)
class ChartColumn:
    label: str
    share: float  # its height, from 0 to 1
    text: str  # above it
    style: Literal["plain", "strong", "hatched"] = "plain"


@dataclass(frozen=True)
class ColumnChart:
    caption: str
    columns: Sequence[ChartColumn]


Block = Heading | Paragraph | Bullets | Notice | Headlines | Facts | TextTable | ColumnChart


@dataclass(frozen=True)
class Document:
    title: str
    subtitle: str
    blocks: Sequence[Block]
    footer: str = ""
    one_page: bool = False  # make the text smaller to fit; what still does not fit goes on, and is never cut off


async def to_pdf(document: Document) -> bytes:
    return await asyncio.to_thread(write_pdf, document)


def write_pdf(document: Document) -> bytes:
    """PDF/A allows no empty box in place of a character, so typst names each one that no font has."""
    import typst

    missing: set[str] = set()
    packages = frozenset[str]()
    for _ in range(MAX_FONT_ATTEMPTS - 1):
        try:
            return _compile(document, packages, missing)
        except typst.TypstError as error:
            if not (found := "".join(_NO_GLYPH.findall(error.diagnostic))):
                raise
            found = _RUST_ESCAPE.sub(lambda escape: chr(int(escape[1], 16)), found)
        if more := font_packages(found) - packages:
            packages |= more
        else:
            missing.update(found)
    return _compile(document, packages, missing)


def _compile(document: Document, packages: frozenset[str], missing: Collection[str]) -> bytes:
    import typst

    if missing := {character for character in missing if not character.isascii()}:
        document = replace(document, blocks=[Notice("Missing fonts", [_NO_FONT]), *document.blocks])
    inputs = {"document": json.dumps(_as_data(document, missing))}
    template = _TEMPLATE.read_bytes()
    content = typst.compile(template, font_paths=fonts(packages), sys_inputs=inputs, pdf_standards=["a-2b"])
    assert isinstance(content, bytes)
    return content


def _as_data(value: Any, missing: Collection[str]) -> Any:
    if isinstance(value, str):
        return "".join(_printable(character, missing) for character in value)
    if is_dataclass(value):
        return {"type": type(value).__name__} | {key: _as_data(each, missing) for key, each in vars(value).items()}
    return [_as_data(each, missing) for each in value] if isinstance(value, Sequence) else value


def _printable(character: str, missing: Collection[str]) -> str:
    category = unicodedata.category(character)
    if category == "Cc" or character in "\ufeff\ufffe":
        return " "
    return f"[U+{ord(character):04X}]" if character in missing or category in ("Co", "Cs") else character
