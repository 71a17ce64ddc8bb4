"""Texts as numbers, so that they fit into a file's records."""

from collections.abc import Callable, Sequence

import numpy as np

from calc.core.errors import LimitError
from calc.core.times import Ints
from ingest.files.tabular.cells import normalize_text
from ingest.files.tabular.options import quoted

MAX_NAMES = 10_000
MAX_TEXTS = 500_000
MAX_TEXT = 200  # characters


class ColumnTexts:
    """Numbers the distinct texts of a column in order; 0 is the blank. `spell` may give a text's standard spelling."""

    def __init__(self, what: str, limit: int, spell: Callable[[str], str | None] = lambda _: None) -> None:
        self._what, self._limit, self.spell = what, limit, spell
        self._codes = {"": 0}
        self.texts = [""]

    def code(self, cell: str) -> int:
        tidied = normalize_text(cell)
        if (text := self.spell(tidied) or tidied) not in self._codes:
            if len(self.texts) > self._limit or len(text) > MAX_TEXT:
                raise LimitError(
                    f"a file can have {self._limit:,} different {self._what} of up to {MAX_TEXT} characters; "
                    f"{quoted(text)} exceeds that"
                )
            self._codes[text] = len(self.texts)
            self.texts.append(text)
        return self._codes[text]

    def codes(self, cells: Sequence[str]) -> Ints:
        known = {cell: self.code(cell) for cell in dict.fromkeys(cells)}
        return np.fromiter(map(known.__getitem__, cells), np.int64, len(cells))
