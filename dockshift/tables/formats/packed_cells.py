"""Objects that are written in a cell, as JSON or as Python prints them, which is how pandas saves nested data."""

import ast
import json
from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import NamedTuple

from dockshift.tables.arrow import from_numpy, from_texts
from dockshift.tables.formats.delimited import DelimitedTable
from dockshift.tables.formats.nested import KeyPath, field_paths, value_at
from dockshift.tables.formats.records import value_text
from dockshift.tables.table import RowBatch, Table, TableView

_MAX_CHARACTERS = 100_000


class _Field(NamedTuple):
    column: int
    path: KeyPath


def with_packed_fields(table: Table) -> Table:
    """Return the table with a further column, named by its dotted path, for each field of the objects in its cells."""
    if not isinstance(table, DelimitedTable):
        return table
    fields = {}
    for column, cells in enumerate(table.sample()):
        objects = [{"cell": parsed_cell(cell)} for cell in cells if cell.startswith(("{", "[{"))]
        for _, *path in field_paths(objects):
            title = ".".join([table.header[column], *path])
            if title not in table.header:
                fields[title] = _Field(column, tuple(path))
    if not fields:
        return table
    return _UnpackedTable(table, fields)


class _UnpackedTable(TableView):
    def __init__(self, table: Table, fields: Mapping[str, _Field]) -> None:
        super().__init__(table, [*table.header, *fields])
        self._fields = dict(enumerate(fields.values(), len(table.header)))

    def batches(self, columns: Mapping[str, int]) -> Iterator[RowBatch]:
        fields = {name: self._fields[at] for name, at in columns.items() if at in self._fields}
        holders = {name: field.column for name, field in fields.items()}
        for batch in self._inner_batches({**columns, **holders}):
            cells = dict(batch.columns)
            objects: dict[int, list[object]] = {}  # the distinct ones, by column
            for name, field in fields.items():
                texts, rows = batch.labels(name)
                if field.column not in objects:
                    objects[field.column] = [parsed_cell(text) for text in texts]
                values = [value_text(value_at(one, field.path)) for one in objects[field.column]]
                cells[name] = from_texts(values).take(from_numpy(rows))
            yield RowBatch(self, cells, batch.rows)

    def sample(self) -> list[list[str]]:
        sample = self._inner.sample()
        unpacked = [
            [value_text(value_at(parsed_cell(cell), field.path)) for cell in sample[field.column]]
            for field in self._fields.values()
        ]
        return sample + unpacked


class _Plain(ast.NodeTransformer):
    """Turns `np.int64(7)` into 7, and whatever else is no literal, such as `nan`, into None."""

    def visit_Call(self, node: ast.Call) -> ast.AST:
        if len(node.args) == 1 and ast.unparse(node.func).startswith(("np.", "numpy.", "array", "Decimal")):
            plain: ast.AST = self.visit(node.args[0])
            return plain
        return ast.Constant(None)

    def visit_Attribute(self, node: ast.Attribute) -> ast.AST:
        return ast.Constant({"True_": True, "False_": False}.get(node.attr))

    def visit_Name(self, _: ast.Name) -> ast.AST:
        return ast.Constant(None)


def parsed_cell(text: str) -> object:
    """Return the value that a cell spells out, or None. Nothing in it is run."""
    if len(text) > _MAX_CHARACTERS:
        return None
    with suppress(ValueError, RecursionError):
        return json.loads(text)
    with suppress(ValueError, TypeError, SyntaxError, RecursionError, MemoryError):
        value = ast.literal_eval(_Plain().visit(ast.parse(text, mode="eval")))
        return json.loads(json.dumps(value))  # keys become text, and tuples lists
    return None
