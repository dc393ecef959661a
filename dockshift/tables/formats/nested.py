"""Rows and columns in a tree of objects and lists, as JSON and XML give."""

import re
from collections.abc import Collection, Iterator, Sequence
from typing import NamedTuple, TypeAlias

from dockshift.tables.table import header_key

Record: TypeAlias = dict[str, object]
KeyPath: TypeAlias = tuple[str, ...]

_MAX_DEPTH = 6
_ROW_LISTS = re.compile(r"(?i)station|place|feature|marker")


class RowGroup(NamedTuple):
    """A list of rows, and the plain fields of the objects that hold it."""

    above: Record
    rows: list[Record]


def path_to_rows(documents: Sequence[object], expected: Collection[str]) -> KeyPath | None:
    """Return the keys that lead to the rows: of all lists of objects, the one with the most `expected` fields."""

    def rank(path: KeyPath) -> tuple[bool, int, int, int]:
        rows = [row for document in documents[:3] for group in groups_at(document, path) for row in group.rows]
        known = _count_known(rows[:3], expected)
        named_like_rows = bool(known and path and _ROW_LISTS.search(path[-1]))
        return named_like_rows, min(known, 3), len(rows), len(path)

    paths = list(dict.fromkeys(path for document in documents[:3] for path in _list_paths(document, ())))
    return max(paths, key=rank, default=None)


def is_one_row(document: object, path: KeyPath | None, expected: Collection[str]) -> bool:
    """Tell whether a document is itself a row. Its likeliest list, at `path`, then only holds some of its fields."""
    if not isinstance(document, dict) or path == ():
        return False
    if path is None:
        return _count_known([document], expected) >= 2
    if _ROW_LISTS.search(path[-1]):
        return False
    members = [row for group in groups_at(document, path) for row in group.rows]
    are_fields = len(members) > 1 and not set(map(header_key, _fields(members) or ())).isdisjoint(expected)
    return (are_fields or not _count_known(members[:3], expected)) and _count_known([document], expected) >= 3


def groups_at(node: object, path: KeyPath, above: Record | None = None) -> Iterator[RowGroup]:
    """Yield each list of rows at a path."""
    members = _members(node)
    if not path:
        if members is not None:
            yield RowGroup(above or {}, members)
        return
    if members is None:
        members = _alone(node)
    for member in members:
        if path[0] in member:
            fields = {key: value for key, value in member.items() if key != path[0] and not isinstance(value, list)}
            yield from groups_at(member[path[0]], path[1:], (above or {}) | fields)


def field_paths(records: Sequence[Record]) -> list[KeyPath]:
    """Return the path to every value in these records, however deep."""
    return list(dict.fromkeys(path for record in records for path in _field_paths(record, ())))


def value_at(node: object, path: KeyPath) -> object:
    """Return the value at a path, or None."""
    for key in path:
        node = (_fields(node) or {}).get(key)
    return node


def _count_known(rows: Sequence[Record], expected: Collection[str]) -> int:
    return len({header_key(steps[-1]) for steps in field_paths(rows)}.intersection(expected))


def _members(node: object) -> list[Record] | None:
    """Return the objects of a list, or of an object that is keyed by ids or times."""
    if isinstance(node, list):
        return node if all(isinstance(member, dict) for member in node) else None
    if isinstance(node, dict) and node and all(key[:1].isdigit() for key in node):
        return [_keyed(key, value) for key, value in node.items()]
    return None


def _keyed(key: str, value: object) -> Record:
    if isinstance(value, dict):
        return {"key": key, **value}
    return {"key": key, "value": value}


def _alone(node: object) -> list[Record]:
    """Return an object as a list of one. Any other value holds no objects."""
    return [node] if isinstance(node, dict) else []


def _list_paths(node: object, path: KeyPath) -> Iterator[KeyPath]:
    members = _members(node)
    if members is None:
        members = _alone(node)
    else:
        yield path
    if len(path) >= _MAX_DEPTH:
        return
    for member in members[:3]:
        for key, value in member.items():
            if isinstance(value, list | dict):
                yield from _list_paths(value, (*path, key))


def _fields(node: object) -> Record | None:
    """Return what lies inside a value. A list of keys with values is an object, and so is a list of one object."""
    if isinstance(node, dict):
        return node
    if not isinstance(node, list) or not node:
        return None
    for label in ("key", "name"):
        if all(isinstance(pair, dict) and label in pair and "value" in pair for pair in node):
            return {str(pair[label]): {key: pair[key] for key in pair if key != label} for pair in node}
    if len(node) <= 3 and all(isinstance(part, int | float) for part in node):
        return {str(at): part for at, part in enumerate(node)}
    if len(node) == 1 and isinstance(node[0], dict):
        return node[0]
    return None


def _field_paths(node: object, path: KeyPath) -> Iterator[KeyPath]:
    if len(path) >= _MAX_DEPTH:
        return
    for key, value in (_fields(node) or {}).items():
        if key != "value" or not path:
            yield (*path, key)
        yield from _field_paths(value, (*path, key))
