"""Edits to a plant file's data. Each corrects the past, or applies from a date as a dated change."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from copy import deepcopy
from dataclasses import dataclass, field
from itertools import takewhile
from typing import Any, Literal
from zoneinfo import ZoneInfo

from calc.core.errors import DocumentError, KeyPath, Problem, suggest
from calc.core.times import EARLIEST, LATEST, iso, parse_instant
from calc.plant.build import merged
from calc.plant.renames import rename
from calc.plant.schema import LayoutSpec
from calc.plant.templates import expand_templates

LAYOUT_SECTIONS = tuple(LayoutSpec.model_fields)
RATE_SECTIONS = ("factors", "prices", "residual_mix")  # their entries have a `from` of their own

Document = dict[str, Any]


@dataclass(frozen=True)
class Edit:
    op: Literal["set", "remove", "append", "rename"]
    path: KeyPath
    value: Any = None  # with text for every scalar, as the plant file is read; for `rename`, the new name

    @property
    def can_be_dated(self) -> bool:
        if self.path[0] in RATE_SECTIONS:
            return self.op == "append" or (len(self.path) > 1 and (self.op == "set" or len(self.path) > 2))
        return self.path[0] in LAYOUT_SECTIONS and self.op != "rename"


def in_force(document: Document, timezone: ZoneInfo, instant: int) -> Document:
    """Return the plant at `instant`: templates written out, the dated changes up to then applied, and no `changes`."""
    state = {key: value for key, value in expand_templates(document).items() if key != "changes"}
    for change in _changes(document, timezone, instant):
        state = merged(state, {key: value for key, value in change.items() if key in LAYOUT_SECTIONS}, ())
    return state


def edited(document: Document, edits: Sequence[Edit], timezone: ZoneInfo, now: int, start: str | None) -> Document:
    """Return the document after the edits, whose paths and values refer to the plant that is in force `now`.

    Only what differs from that plant is written. With `start` it goes into the dated change of that date. Without, it
    replaces the value where that is written: at the top of the file, or in the dated change that gave it.
    A rename holds for all time either way.
    """
    editor = _Editor(deepcopy(document), timezone, now)
    for edit in edits:
        if edit.op == "rename":
            rename(editor.document, edit.path, edit.value)
        elif start is None:
            editor.correct(edit)
        else:
            editor.change_from(start, edit)
    return editor.document


def datable_edits(old: Document, new: Document) -> list[Edit] | None:
    """Return the edits that lead from one document to the other, or None unless they can all apply from a date."""
    old, new = (
        {section: document.get(section) or ([] if section in RATE_SECTIONS else {}) for section in {**old, **new}}
        for document in (old, new)
    )
    edits = []
    for path, before, after in differences(old, new):
        is_new_rate = path[0] in RATE_SECTIONS and len(path) == 2 and before is None
        op: Literal["set", "remove", "append"] = "append" if is_new_rate else "remove" if after is None else "set"
        edit = Edit(op, path[:1] if is_new_rate else path, after)
        says_when = {"from", "formerly"} & {*path, *(after if isinstance(after, dict) else ())}
        if says_when or not edit.can_be_dated or any(_has(each, (*path[:2], "for_each")) for each in (old, new)):
            return None
        edits.append(edit)
    return edits or None


def differences(old: Any, new: Any, path: KeyPath = ()) -> Iterator[tuple[KeyPath, Any, Any]]:
    """Yield each place at which two documents differ, with its value before and after. What is absent is None."""
    if isinstance(old, dict) and isinstance(new, dict):
        for key in {**old, **new}:
            yield from differences(old.get(key), new.get(key), (*path, key))
    elif isinstance(old, list | None) and isinstance(new, list) and len(path) == 1:
        yield from _list_differences(old or [], new, path)
    elif old != new:
        yield path, old, new


def _list_differences(old: list[Any], new: list[Any], path: KeyPath) -> Iterator[tuple[KeyPath, Any, Any]]:
    if len(old) == len(new):
        for index, pair in enumerate(zip(old, new, strict=True)):
            yield from differences(*pair, (*path, index))
    else:
        yield from (((*path, index), item, None) for index, item in enumerate(old) if item not in new)
        yield from (((*path, index), None, item) for index, item in enumerate(new) if item not in old)


@dataclass
class _Editor:
    document: Document
    timezone: ZoneInfo
    now: int
    _successors: dict[KeyPath, int] = field(default_factory=dict)  # of the factors and prices that edits have changed

    def correct(self, edit: Edit) -> None:
        if edit.path[0] not in LAYOUT_SECTIONS or self._is_template(edit.path):
            _apply(self.document, edit)
            return
        for path, value in self._new_values(edit):
            if value is None and len(path) <= 2:
                self._remove_for_all_time(path)
            else:
                self._correct_value(path, value)
        self._drop_empty_changes()

    def change_from(self, start: str, edit: Edit) -> None:
        if not edit.can_be_dated or self._is_template(edit.path):
            raise DocumentError(Problem(edit.path, "this holds for all time and cannot be dated; correct the past"))
        try:
            instant = parse_instant(start, self.timezone)
        except ValueError as error:
            raise DocumentError(Problem(("from",), str(error))) from None
        if edit.path[0] in RATE_SECTIONS:
            self._add_rate(start, instant, edit)
            return
        for path, value in self._new_values(edit):
            self._write_change(self._change_at(start, instant), path, value)
        self._drop_empty_changes()

    def _new_values(self, edit: Edit) -> list[tuple[KeyPath, Any]]:
        """What the edit alters, in the pieces that a dated change replaces whole. None removes a key."""
        before = in_force(self.document, self.timezone, self.now)
        if self._is_only_at_other_times(before, edit):
            return [(edit.path, None)]
        section = str(edit.path[0])
        entries = before.get(section) or {}
        if len(edit.path) > 1 and (edit.op != "remove" or edit.path[1] in entries):
            entries = {name: entries[name] for name in edit.path[1:2] if name in entries}  # a section can be long
        after = {section: deepcopy(entries)}
        _apply(after, edit)
        found = list(_pieces(entries, after.get(section) or {}, (section,)))
        if not found and edit.op == "set" and not isinstance(edit.value, dict | None):
            path = _piece_of(edit.path)
            return [(path, _get(after, path))]  # the value of today may be new for an earlier date
        return found

    def _is_only_at_other_times(self, state: Document, edit: Edit) -> bool:
        """An entry that a dated change has removed, or will add, can still be removed for all time."""
        if edit.op != "remove" or len(edit.path) != 2 or _has(state, edit.path):
            return False
        return any(_has(layer, edit.path) for layer in (self.document, *self._changes(LATEST)))

    def _correct_value(self, path: KeyPath, value: Any) -> None:
        changes = self._changes(self.now)
        if giver := next((change for change in reversed(changes) if self._gives(change, path)), None):
            self._write_change(giver, path, value)
        elif not _has(self.document, path[:2]) and _has(expand_templates(self.document), path[:2]):
            self._write_change(self._change_at(iso(EARLIEST), EARLIEST), path, value)  # one device of a template
        else:
            _apply(self.document, Edit("set", path, value))

    def _remove_for_all_time(self, path: KeyPath) -> None:
        for layer in (self.document, *self._changes(LATEST)):
            if _has(layer, path):
                _remove(layer, path, prune=layer is not self.document)
        if _has(expand_templates(self.document), path):
            raise DocumentError(Problem(path, "a template makes this; take it out of that template's `for_each`"))

    def _write_change(self, change: Document, path: KeyPath, value: Any) -> None:
        """A change names only what differs from the plant before it."""
        if _get(self._before(change), path) != value:
            _parent(change, path)[path[-1]] = value
        elif _has(change, path):
            _remove(change, path, prune=len(path) <= 2 or not self._adds(change, path[:2]))

    def _gives(self, change: Document, path: KeyPath) -> bool:
        """Whether the change gives this value, or adds the entry that it belongs to."""
        return _has(change, path) or any(self._adds(change, path[:depth]) for depth in range(2, len(path)))

    def _adds(self, change: Document, path: KeyPath) -> bool:
        return _has(change, path) and not isinstance(_get(self._before(change), path), dict)

    def _before(self, change: Document) -> Document:
        earlier = list(takewhile(lambda each: each is not change, self._changes(LATEST)))
        return in_force(self.document | {"changes": earlier}, self.timezone, LATEST)

    def _change_at(self, start: str, instant: int) -> Document:
        for change in reversed(self._changes(instant)):
            if parse_instant(change["from"], self.timezone) == instant:
                return change
        self.document["changes"] = [*(self.document.get("changes") or ()), change := {"from": start}]
        return change

    def _drop_empty_changes(self) -> None:
        changes = self.document.get("changes") or []
        if kept := [change for change in changes if change.keys() - {"from", "note"}]:
            self.document["changes"] = kept
        elif changes:
            del self.document["changes"]

    def _add_rate(self, start: str, instant: int, edit: Edit) -> None:
        """A changed factor or price is a further entry, and the old one holds until then."""
        section, entry, old = str(edit.path[0]), edit.value, None
        if edit.op != "append":
            if (successor := self._successors.get(edit.path[:2])) is not None:
                edit = Edit(edit.op, (section, successor, *edit.path[2:]), edit.value)
            copy = {section: deepcopy(self.document.get(section))}
            _apply(copy, edit)
            entry, old = _get(copy, edit.path[:2]), _get(self.document, edit.path[:2])
        if not isinstance(entry, dict):
            raise DocumentError(Problem(edit.path, "write this as `key: value` entries"))
        if old and old.get("from") and parse_instant(old["from"], self.timezone) == instant:
            _apply(self.document, Edit("set", edit.path[:2], entry | {"from": start}))
        else:
            _apply(self.document, Edit("append", (section,), entry | {"from": start}))
            self._successors[edit.path[:2]] = len(self.document[section]) - 1

    def _changes(self, until: int) -> list[Document]:
        return _changes(self.document, self.timezone, until)

    def _is_template(self, path: KeyPath) -> bool:
        return _has(self.document, (*path[:2], "for_each"))


def _changes(document: Document, timezone: ZoneInfo, until: int) -> list[Document]:
    """The dated changes that have begun by `until`, in the order in which they apply."""
    dated = []
    for change in document.get("changes") or ():
        with suppress(ValueError, LookupError, TypeError):  # building the plant reports it
            dated.append((min(LATEST, parse_instant(change["from"], timezone)), change))
    return [change for start, change in sorted(dated, key=lambda pair: pair[0]) if start <= until]


def _pieces(old: Any, new: Any, path: KeyPath) -> Iterator[tuple[KeyPath, Any]]:
    if isinstance(old, dict) and isinstance(new, dict) and path[-1] != "shares":
        for key in {**old, **new}:
            if key not in old or key not in new:
                yield (*path, key), new.get(key)
            else:
                yield from _pieces(old[key], new[key], (*path, key))
    elif old != new:
        yield path, new


def _piece_of(path: KeyPath) -> KeyPath:
    """The path up to the list or the shares that it leads into."""
    ends = (at for at, key in enumerate(path) if isinstance(key, int) or (at and path[at - 1] == "shares"))
    return path[: next(ends, len(path))]


_ABSENT = object()


def _get(data: Any, path: KeyPath, default: Any = None) -> Any:
    for key in path:
        if key not in (data if isinstance(data, dict) else range(len(data)) if isinstance(data, list) else ()):
            return default
        data = data[key]
    return data


def _has(data: Any, path: KeyPath) -> bool:
    return _get(data, path, _ABSENT) is not _ABSENT


def _parent(data: Any, path: KeyPath) -> Any:
    """Return what holds the last key of the path. Missing mappings on the way are made."""
    key: Any
    for depth, key in enumerate(path):
        if isinstance(data, list) and not _has(data, (key,)):
            raise DocumentError(
                Problem(path[:depth], f"this list has {len(data)} items, counted from 0, and no '{key}'")
            )
        if not isinstance(data, list) and not (isinstance(data, dict) and isinstance(key, str)):
            raise DocumentError(Problem(path[:depth], f"this has no part '{key}'; set it as a whole"))
        if depth == len(path) - 1:
            break
        if _get(data, (key,)) is None:
            data[key] = {}
        data = data[key]
    return data


def _remove(data: Any, path: KeyPath, *, prune: bool) -> None:
    del _parent(data, path)[path[-1]]
    if prune and len(path) > 1 and not _get(data, path[:-1]):
        _remove(data, path[:-1], prune=True)


def _apply(data: Document, edit: Edit) -> None:
    path = edit.path
    if edit.op == "append":
        if not isinstance(items := _get(data, path) or [], list):
            raise DocumentError(Problem(path, "this is not a list; set it as a whole"))
        _parent(data, path)[path[-1]] = [*items, deepcopy(edit.value)]
    elif edit.op == "set" and edit.value is not None:
        _parent(data, path)[path[-1]] = deepcopy(edit.value)
    elif _has(data, path):
        _remove(data, path, prune=False)
    elif edit.op == "remove":
        known = parent if isinstance(parent := _get(data, path[:-1]), dict) else ()
        raise DocumentError(Problem(path, f"there is no '{path[-1]}' to remove; {suggest(str(path[-1]), known)}"))
