"""JSON or XML as a table: the stations of a GBFS file, any other objects, JSON Lines, or GeoJSON's points."""

import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from itertools import chain
from typing import Any

from dockshift.model.errors import InputError
from dockshift.tables.arrow import from_texts
from dockshift.tables.formats.markup import parse_xml
from dockshift.tables.formats.nested import (
    KeyPath,
    Record,
    RowGroup,
    field_paths,
    groups_at,
    is_one_row,
    path_to_rows,
    value_at,
)
from dockshift.tables.sources import Source
from dockshift.tables.table import OUTER, SAMPLE_ROWS, RowBatch, Table, cell_text
from dockshift.tables.text import decode, parse_json

UPDATED_KEYS = ("last_updated", "lastUpdatedOther")  # the second is not GBFS, but is in use

_GBFS_STATIONS = ("data", "stations")


class RecordTable(Table):
    """A row for each object of a list.

    A nested field is a column named by its dotted path. So is a field outside the list, after `top.`, except that the
    time in a GBFS header is `last_updated`.
    """

    def __init__(self, source: Source, expected: Collection[str], *, xml: bool = False) -> None:
        super().__init__(source.name)
        data = source.read()
        documents = _documents(data, self.name, xml=xml)
        self._groups = self._find_groups(documents, expected)
        records = [_point(row) for group in self._groups for row in group.rows]
        self._records = records
        if not records:
            raise InputError(f"{self.name} lists no stations.")
        inner: list[KeyPath] = [(key,) for key in dict.fromkeys(chain.from_iterable(records))]
        inner += field_paths(records[:: len(records) // 20 + 1])
        self._inner = {".".join(path): path for path in inner}
        outer = field_paths([group.above for group in self._groups[:20]])
        self._outer = {OUTER + ".".join(path): path for path in outer}
        for key in reversed(UPDATED_KEYS):
            if any(group.above.get(key) for group in self._groups):
                self._outer["last_updated"] = self._outer.pop(OUTER + key, (key,))
        self.header = list(self._inner | self._outer)

    def batches(self, columns: Mapping[str, int]) -> Iterator[RowBatch]:
        """Yield all the rows at once."""
        cells = {name: from_texts(self._texts(self.header[position])) for name, position in columns.items()}
        yield RowBatch(self, cells, range(1, len(self._records) + 1))

    def sample(self) -> list[list[str]]:
        """Return the first cells of each column."""
        return [self._texts(name, SAMPLE_ROWS) for name in self.header]

    def record(self, row: int) -> Record:
        """Return the object behind a row of a batch, with the details that its cells add up."""
        return self._records[row - 1]

    def _find_groups(self, documents: list[object], expected: Collection[str]) -> list[RowGroup]:
        path = _path_to_stations(documents, expected)
        if path == () and len(documents) > 1:
            return list(groups_at(documents, ()))
        if len(documents) == 1 and is_one_row(documents[0], path, expected):
            return list(groups_at(documents, ()))
        by_line = []
        if path is not None:
            by_line = [list(groups_at(document, path)) for document in documents]
        if not any(by_line):
            raise InputError(f"{self.name} has no list of stations. Give GBFS station_information or station_status.")
        self.broken_rows = {line for line, groups in enumerate(by_line, 1) if not groups}
        return list(chain.from_iterable(by_line))

    def _texts(self, name: str, most: int | None = None) -> list[str]:
        if name in self._outer:
            texts = []
            for group in self._groups[:most]:
                texts += [value_text(value_at(group.above, self._outer[name]))] * len(group.rows)
            return texts[:most]
        path = self._inner[name]
        records = self._records[:most]
        if len(path) == 1:  # the usual case, which is quicker without `value_at`
            values = [record.get(name) for record in records]
        else:
            values = [value_at(record, path) for record in records]
        return [str(value) if type(value) in (str, int, bool) else value_text(value) for value in values]


def _path_to_stations(documents: list[object], expected: Collection[str]) -> KeyPath | None:
    first = documents[0]
    if isinstance(first, dict) and isinstance(value_at(first, _GBFS_STATIONS), list):
        return _GBFS_STATIONS
    if len(documents) > 1:  # each line may be a row, so they are searched as one list
        return path_to_rows([documents], expected)
    return path_to_rows(documents, expected)


def _documents(data: bytes, name: str, *, xml: bool) -> list[object]:
    """Return a file's one document, or those on the lines of JSON Lines."""
    if xml:
        return [parse_xml(data, name)]
    text = decode(data, name)
    if not re.match(r"\s*(\{[^\n]*\}[ \t\r]*\n\s*\{|\[[^\n]*\][ \t\r]*\n\s*\[)", text):
        return [parse_json(text, name)]
    lines = enumerate(text.split("\n"), 1)
    documents = [parse_json(line, name, first_line=number) for number, line in lines if line.strip()]
    if all(isinstance(line, list) for line in documents):
        return [list(chain.from_iterable(documents))]
    return documents


def _point(feature: Record) -> Record:
    """Return a GeoJSON feature as a flat record, and any other row as it is."""
    if "geometry" not in feature:
        return feature
    match feature:
        case {"properties": dict(properties), "geometry": {"type": "Point", "coordinates": [lon, lat, *_]}}:
            fields = {"id": feature["id"]} if "id" in feature else {}
            return fields | properties | {"lat": lat, "lon": lon}
        case {"type": "Feature", "properties": dict(properties)}:
            return properties
    return feature


def value_text(value: Any) -> str:
    """Return a value as a cell: the first of a name's translations, the sum of counts by type, or a pair as text."""
    match value:
        case [{"text": inner}, *_] | [{"value": inner}] | {"value": inner} | {"total": inner}:
            return value_text(inner)
        case [{"count": int()}, *_] if all(isinstance(item, dict) and type(item.get("count")) is int for item in value):
            return str(sum(item["count"] for item in value))
        case [float() | int() | str(), float() | int() | str(), *_]:
            return f"[{value[0]}, {value[1]}]"
        case dict() if re.search(r"(?i)dock|stand|slot|lock|capacity", " ".join(value)):
            return ""  # docks and bikes must not be added up
        case dict():
            return _total([value])
        case [dict(), *_]:
            return _total(value)
        case list():
            return ""
    return cell_text(value)


def _total(parts: Sequence[object]) -> str:
    """Return the sum of all values in some objects, or "" unless each is a whole number."""
    counts: list[int] = []
    for part in parts:
        if not isinstance(part, dict) or any(type(count) is not int for count in part.values()):
            return ""
        counts += part.values()
    return str(sum(counts)) if counts else ""
