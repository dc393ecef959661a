"""The source of one function or class, from a script or a notebook's cell, and the names that it reads."""

import ast
import inspect
import linecache
import symtable
import sys
from collections.abc import Callable, Iterator
from contextlib import suppress
from types import FunctionType
from typing import NamedTuple

from dockshift.experiments.storing.errors import UnstorableError

HEADER = "from __future__ import annotations\n"  # so that no name is needed for an annotation's sake
ADVICE = "Define it at the top level of a file, and give it as file.py:name."

_COMPREHENSIONS = ("listcomp", "setcomp", "dictcomp", "genexpr")


class Definition(NamedTuple):
    """A `def` or `class` statement, or the assignment of a lambda."""

    text: str
    namespace: dict[str, object]  # what its names stand for now


class NamesRead(NamedTuple):
    """The names that a definition takes from outside itself."""

    at_once: list[str]  # such as base classes and decorators
    when_called: list[str]


def function_definition(given: Callable[..., object], name: str, spell: Callable[[object], str]) -> Definition:
    """Return a function's source. `spell` writes out a default's value, since its expression may now give another."""
    function = inspect.unwrap(given)
    lines = linecache.getlines(function.__code__.co_filename, function.__globals__)
    nodes = [
        node
        for node in _nodes(lines)
        if isinstance(node, ast.FunctionDef | ast.Lambda)
        and getattr(node, "name", "<lambda>") == function.__code__.co_name
        and _first_line(node) == function.__code__.co_firstlineno
    ]
    if len(nodes) != 1:
        raise UnstorableError(f"the source of {function.__name__} cannot be found. {ADVICE}")
    node = nodes[0]
    if given is not function and not getattr(node, "decorator_list", ()):
        raise UnstorableError(f"{function.__name__} was wrapped after it was defined. {ADVICE}")
    written = ast.dump(node)
    if given is function and isinstance(node, ast.FunctionDef):
        node.decorator_list = []  # this is the function within them
    node.args.defaults = [_parsed(spell(value)) for value in function.__defaults__ or ()]
    for position, argument in enumerate(node.args.kwonlyargs):
        if node.args.kw_defaults[position] is not None:
            node.args.kw_defaults[position] = _parsed(spell(function.__kwdefaults__[argument.arg]))
    if isinstance(node, ast.Lambda):
        text = f"{name} = {ast.unparse(node)}"
    elif ast.dump(node) == written:
        text = _text(node, lines)
    else:
        text = ast.unparse(node)
    return Definition(text, _namespace(function))


def class_definition(kind: type) -> Definition:
    """Return a class's source. In a notebook, only its methods know which cell that is in."""
    for member in vars(kind).values():
        if isinstance(member, FunctionType):
            method = inspect.unwrap(member)
            lines = linecache.getlines(method.__code__.co_filename, method.__globals__)
            for node in _classes(kind, lines):
                if node.lineno <= method.__code__.co_firstlineno <= (node.end_lineno or 0):
                    return Definition(_text(node, lines), method.__globals__ | _enclosed_by_methods(kind))
    module = sys.modules.get(kind.__module__)
    lines = linecache.getlines(getattr(module, "__file__", ""))
    nodes = _classes(kind, lines)
    if len(nodes) != 1:
        raise UnstorableError(f"the source of {kind.__name__} cannot be found. {ADVICE}")
    return Definition(_text(nodes[0], lines), vars(module))


def names_read(text: str) -> NamesRead:
    """Return the global names in a definition."""
    try:
        top = symtable.symtable(HEADER + text, "<definition>", "exec")
    except SyntaxError as error:
        raise UnstorableError(f"it cannot stand on its own ({error.msg}). {ADVICE}") from None
    names = NamesRead([symbol.get_name() for symbol in top.get_symbols() if symbol.is_referenced()], [])

    def visit(scope: symtable.SymbolTable, found: list[str]) -> None:
        if scope.get_type() != "class" and scope.get_name() not in _COMPREHENSIONS:
            found = names.when_called
        found += [symbol.get_name() for symbol in scope.get_symbols() if symbol.is_global()]
        for inner in scope.get_children():
            visit(inner, found)

    for scope in top.get_children():
        visit(scope, names.at_once)
    return names


def _nodes(lines: list[str]) -> Iterator[ast.AST]:
    with suppress(SyntaxError):
        yield from ast.walk(ast.parse("".join(lines)))


def _classes(kind: type, lines: list[str]) -> list[ast.ClassDef]:
    return [node for node in _nodes(lines) if isinstance(node, ast.ClassDef) and node.name == kind.__name__]


def _first_line(node: ast.FunctionDef | ast.Lambda | ast.ClassDef) -> int:
    return min(part.lineno for part in (node, *getattr(node, "decorator_list", ())))


def _text(node: ast.FunctionDef | ast.ClassDef, lines: list[str]) -> str:
    if node.col_offset:  # taking away its indent might change a string
        return ast.unparse(node)
    return "".join(lines[_first_line(node) - 1 : node.end_lineno]).rstrip("\n")


def _parsed(expression: str) -> ast.expr:
    return ast.parse(expression, mode="eval").body


def _namespace(function: FunctionType) -> dict[str, object]:
    return function.__globals__ | _enclosed(function)


def _enclosed(function: FunctionType) -> dict[str, object]:
    cells = zip(function.__code__.co_freevars, function.__closure__ or (), strict=True)
    return {name: cell.cell_contents for name, cell in cells}


def _enclosed_by_methods(kind: type) -> dict[str, object]:
    methods = [member for member in vars(kind).values() if isinstance(member, FunctionType)]
    return {name: value for method in methods for name, value in _enclosed(method).items()}
