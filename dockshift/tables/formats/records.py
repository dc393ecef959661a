"""JSON or XML as a table: the stations of a GBFS file, any other list of objects, JSON Lines, or GeoJSON's points."""

import re
from collections.abc import Collection, Iterator, Mapping
from itertools import chain
from typing import Any

from dockshift.model.errors import InputError
from dockshift.tables.arrow import from_texts
from dockshift.tables.formats.markup import parse_xml
from dockshift.tables.formats.nested import KeyPath, Record, field_paths, groups_at, path_to_rows, value_at
from dockshift.tables.sources import Source
from dockshift.tables.table import OUTER, SAMPLE_ROWS, RowBatch, Table, cell_text
from dockshift.tables.text import decode, parse_json

UPDATED_KEYS = ("last_updated", "lastUpdatedOther")  # the second is not GBFS, but is in use


class RecordTable(Table):
    """A row for each object of a list.

    A nested field is a column named by its dotted path. So is a field outside the list, after `top.`, except that the
    time in a GBFS header is `last_updated`.
    """

    def __init__(self, source: Source, expected: Collection[str], *, xml: bool = False) -> None:
        super().__init__(source.name)
        data = source.read()
        documents = [parse_xml(data, self.name)] if xml else _documents(decode(data, self.name), self.name)
        self._groups = self._find_groups(documents, expected)
        self._records = records = [
            _point(row) if "geometry" in row else row for _, rows in self._groups for row in rows
        ]
        if not records:
            raise InputError(f"{self.name} lists no stations.")
        inner: list[KeyPath] = [(key,) for key in dict.fromkeys(chain.from_iterable(records))]
        inner += field_paths(records[:: len(records) // 20 + 1])
        self._inner = {".".join(path): path for path in inner}
        outer = field_paths([above for above, _ in self._groups[:20]])
        self._outer = {OUTER + ".".join(path): path for path in outer}
        for key in reversed(UPDATED_KEYS):
            if any(above.get(key) for above, _ in self._groups):
                self._outer["last_updated"] = self._outer.pop(OUTER + key, (key,))
        self.header = list(self._inner | self._outer)

    def batches(self, columns: Mapping[str, int]) -> Iterator[RowBatch]:
        """Yield all the rows at once."""
        cells = {name: from_texts(self._texts(self.header[position])) for name, position in columns.items()}
        yield RowBatch(self, cells, range(1, len(self._records) + 1))

    def sample(self) -> list[list[str]]:
        """Return the first cells of each column."""
        return [self._texts(name, SAMPLE_ROWS) for name in self.header]

    def _find_groups(self, documents: list[Any], expected: Collection[str]) -> list[tuple[Record, list[Record]]]:
        gbfs = isinstance(documents[0], dict) and isinstance(value_at(documents[0], ("data", "stations")), list)
        path: KeyPath | None = ("data", "stations")
        if not gbfs:
            path = path_to_rows([documents] if len(documents) > 1 else documents, expected)
        if path == () and len(documents) > 1:
            return list(groups_at(documents, ()))
        by_line = [list(groups_at(document, path)) if path is not None else [] for document in documents]
        if not any(by_line):
            raise InputError(f"{self.name} has no list of stations. Give GBFS station_information or station_status.")
        self.broken_rows = {line for line, groups in enumerate(by_line, 1) if not groups}
        return list(chain.from_iterable(by_line))

    def _texts(self, name: str, most: int | None = None) -> list[str]:
        if name in self._outer:
            texts = ([_text(value_at(above, self._outer[name]))] * len(rows) for above, rows in self._groups[:most])
            return list(chain.from_iterable(texts))[:most]
        path, records = self._inner[name], self._records[:most]
        values = [record.get(name) for record in records] if len(path) == 1 else [value_at(r, path) for r in records]
        return [str(value) if type(value) in (str, int, bool) else _text(value) for value in values]


def _documents(text: str, name: str) -> list[Any]:
    """Return a file's one document, or those on the lines of JSON Lines."""
    if not re.match(r"\s*(\{[^\n]*\}[ \t\r]*\n\s*\{|\[[^\n]*\][ \t\r]*\n\s*\[)", text):
        return [parse_json(text, name)]
    lines = enumerate(text.split("\n"), 1)
    documents = [parse_json(line, name, first_line=number) for number, line in lines if line.strip()]
    return [list(chain.from_iterable(documents))] if all(isinstance(line, list) for line in documents) else documents


def _point(feature: Record) -> Record:
    match feature:
        case {"properties": dict(properties), "geometry": {"type": "Point", "coordinates": [lon, lat, *_]}}:
            return ({"id": feature["id"]} if "id" in feature else {}) | properties | {"lat": lat, "lon": lon}
        case {"type": "Feature", "properties": dict(properties)}:
            return properties
    return feature


def _text(value: Any) -> str:
    """Return a value as a cell: the first of a name's translations, the sum of counts by type, or a pair as text."""
    match value:
        case [{"text": inner}, *_] | [{"value": inner}] | {"value": inner} | {"total": inner}:
            return _text(inner)
        case [{"count": int()}, *_] if all(isinstance(item, dict) and type(item.get("count")) is int for item in value):
            return str(sum(item["count"] for item in value))
        case [float() | int() | str(), float() | int() | str(), *_]:
            return f"[{value[0]}, {value[1]}]"
        case dict() if re.search(r"(?i)dock|stand|slot|lock|capacity", " ".join(value)):
            return ""  # docks and bikes must not be added up
        case dict() | [dict(), *_]:
            parts = [value] if isinstance(value, dict) else value
            counts: list[Any] = [
                count for part in parts for count in (part.values() if isinstance(part, dict) else [None])
            ]
            return str(sum(counts)) if counts and all(type(count) is int for count in counts) else ""
    return "" if isinstance(value, list) else cell_text(value)
