"""Shortening a YAML file for an edit: each long run of unchanged entries becomes one comment line."""

import re
from itertools import groupby
from typing import Any, NamedTuple

from ingest.config.yaml_file import YamlFile

MIN_RUN = 20


class FoldedFile(NamedTuple):
    text: str
    old: dict[str, Any]  # without the folded entries, like `new`
    new: dict[str, Any]
    runs: dict[str, str]  # their text, by the number in the comment

    def unfolded(self, text: str) -> str:
        return re.sub(r"(?m)^ *# folded run (\d+)\n", lambda match: self.runs.get(match[1], match[0]), text)


def fold_unchanged(file: YamlFile, new: dict[str, Any]) -> FoldedFile:
    """A run's first and last entries stay, so that what is added or removed beside it finds its place."""
    lines, old, new, runs = file.text.split("\n"), dict(file.data), dict(new), {}
    for section, entries in reversed(file.data.items()):
        if not isinstance(entries, dict) or not isinstance(wanted := new.get(section), dict):
            continue
        same = {name for name, entry in entries.items() if (name in wanted and wanted[name] == entry)}
        folded: set[str] = set()
        for is_same, group in groupby(reversed(entries), same.__contains__):
            names = list(group)[::-1]
            if not is_same or len(names) < MIN_RUN:
                continue
            first, end = (file.lines.get((section, name), 0) - 1 for name in (names[1], names[-1]))
            if 0 <= first < end:
                runs[str(first)] = "\n".join([*lines[first:end], ""])
                lines[first:end] = [f"# folded run {first}"]
                folded.update(names[1:-1])
        for data in (old, new):
            data[section] = {name: entry for name, entry in data[section].items() if name not in folded}
    return FoldedFile("\n".join(lines), old, new, runs)
