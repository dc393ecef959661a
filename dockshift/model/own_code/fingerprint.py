"""Recognising a user's operator or algorithm: by its code, and by the values and functions that its code reads."""

import ast
import dis
import hashlib
import inspect
import os
import re
import sys
import sysconfig
import textwrap
from collections import deque
from collections.abc import Callable, Iterator, Mapping, Sequence, Set
from contextlib import suppress
from enum import Enum
from functools import cached_property, partial
from numbers import Number
from pathlib import PurePath
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np

from dockshift.model.arrays import Array

_DOCKSHIFT = PurePath(__file__).parents[2]  # the package's folder, whose code is never a user's own
_LIBRARIES = (sysconfig.get_path("stdlib"), f"{_DOCKSHIFT}{os.sep}")
_MUTATORS = {"append", "appendleft", "extend", "insert", "add", "update", "setdefault", "pop", "remove", "clear"}


def describe(operator: str | Callable[..., Any]) -> str:
    """Name a user's function, with a hash of its code. Stored runs are matched by this, so it must never change."""
    if isinstance(operator, str):
        return operator
    function = inspect.unwrap(getattr(operator, "func", operator))
    bound = [cell.cell_contents for cell in getattr(function, "__closure__", None) or ()]
    bound += [*getattr(operator, "args", ()), *getattr(operator, "keywords", {}).values()]
    digest = _digest(_source(function) + repr(_simple(bound)))
    name = getattr(function, "__qualname__", type(function).__qualname__)
    return f"{function.__module__}:{name}@{digest}"


def inputs_of(operator: Callable[..., Any]) -> dict[str, str]:
    """Return a hash of each global, default and bound value that a user's function reads, by name.

    The user's own functions, modules and objects are followed. Left out are a library's objects, such as a logger,
    and whatever the code itself writes to, such as a counter or a cache.
    """
    function = getattr(operator, "func", operator)
    package = str(getattr(function, "__module__", "")).partition(".")[0]
    reader = _Reader(package)
    texts = {name: reader.text(value) for name, value in reader.parts(operator).items()}
    return {name: _digest(text) for name, text in sorted(texts.items()) if text}


def algorithm_digest(given: object, kind: type) -> str:
    """Return one hash of a class's methods and of what they read, and of an object's or a `partial`'s values."""
    package = kind.__module__.partition(".")[0]
    if package == "pymoo":
        package = ""
    return _digest(_AlgorithmReader(package).text(given))


def hashes_in(setting: object) -> list[str]:
    """Return the hashes in a stored setting's names of code. Unlike those names, they stay if a file is moved."""
    return re.findall(r"@([0-9a-f]{8})\b", repr(setting))


def is_library(file: str) -> bool:
    """Tell whether a module's file is Python's, dockshift's or an installed package's."""
    return file.startswith(_LIBRARIES) or bool({"site-packages", "dist-packages"} & set(PurePath(file).parts))


class _Reader:
    """Turns values into text that is the same in every process. A value that it cannot read becomes ""."""

    _STORES: tuple[str, ...] = ("STORE_GLOBAL", "STORE_ATTR")

    def __init__(self, package: str) -> None:
        self._package = package  # the operator's own, even if it is installed
        self._written: set[str] = set()
        self._seen: dict[int, tuple[object, str]] = {}  # by id; the value is held so that no other takes its id

    def parts(self, value: Any) -> dict[str, object]:
        """Return what decides the behaviour of a function or an object, apart from a function's own code."""
        if isinstance(value, partial):
            return self.parts(value.func) | {"arguments": value.args, **value.keywords}
        if isinstance(value, MethodType):
            return self.parts(value.__func__) | {"self": value.__self__}
        function = inspect.unwrap(value)
        if isinstance(function, FunctionType):
            return self._read_by(function)
        if isinstance(value, type):
            return {name: part for name, part in vars(value).items() if name[:2] != "__" or name == "__call__"}
        self.text(type(value))  # to learn which attributes its methods write to
        own = {name: part for name, part in getattr(value, "__dict__", {}).items() if name not in self._written}
        return {"class": type(value), **own}

    def text(self, value: object) -> str:
        """Return a value's text. Where it refers back to itself, that reference is left out."""
        if isinstance(value, None | Number | str | bytes | range | PurePath | Enum | np.generic):
            return repr(value)
        if id(value) not in self._seen:
            self._seen[id(value)] = value, ""
            with suppress(Exception):  # a user's object may raise anything, which is no reason to refuse the run
                text = self._compound(value)
                if text:
                    self._seen[id(value)] = value, _digest(text)
        _, digest = self._seen[id(value)]
        return digest

    def _compound(self, value: Any) -> str:
        spell = self.text
        if not isinstance(value, type | ModuleType) and hasattr(type(value), "__array__"):
            array = np.asarray(value)
            if array.dtype.hasobject:
                return spell(array.tolist())
            return f"{array.dtype}{array.shape}{_digest(array)}"
        if isinstance(value, Mapping):
            return repr([(spell(key), spell(item)) for key, item in value.items()])
        if isinstance(value, Set):
            return repr(sorted(map(spell, value)))
        if isinstance(value, list | tuple | deque):
            return repr([spell(item) for item in value])
        if isinstance(value, partial):
            return spell((value.func, value.args, value.keywords))
        if isinstance(value, ModuleType):
            return ""
        if not self._is_own(value):
            return str(getattr(value, "__name__", ""))
        function = inspect.unwrap(value)
        code = _source(function) if inspect.isroutine(function) else ""
        return code + spell(self.parts(value))

    def _read_by(self, function: FunctionType) -> dict[str, object]:
        steps = list(_instructions(function.__code__))
        self._written |= {step.argval for step in steps if step.opname in self._STORES}
        self._written |= _changed_in_place(function)
        loaded = {step.argval for step in steps if step.opname in ("LOAD_GLOBAL", "LOAD_NAME")}
        attributes = {step.argval for step in steps if step.opname in ("LOAD_ATTR", "LOAD_METHOD")}
        values = {name: function.__globals__[name] for name in sorted(loaded & function.__globals__.keys())}
        for name, cell in zip(function.__code__.co_freevars, function.__closure__ or (), strict=True):
            with suppress(ValueError):  # not yet assigned
                values[name] = cell.cell_contents
        parameters = inspect.signature(function).parameters.values()
        values |= {one.name: one.default for one in parameters if one.default is not one.empty}
        for name, module in list(values.items()):
            if isinstance(module, ModuleType) and self._is_own(module):
                values |= {f"{name}.{key}": vars(module)[key] for key in sorted(attributes & vars(module).keys())}
        unwanted = self._written | {"__name__", "__file__"}
        return {name: value for name, value in values.items() if name.rpartition(".")[2] not in unwanted}

    def _is_own(self, value: object) -> bool:
        if type(value).__name__ in ("SimpleNamespace", "Namespace"):
            return True
        name = value.__name__ if isinstance(value, ModuleType) else str(getattr(value, "__module__", "builtins"))
        if name.partition(".")[0] == self._package or name not in sys.modules:  # a file that was run, not imported
            return name != "None"
        return not is_library(getattr(sys.modules[name], "__file__", None) or _LIBRARIES[0])


class _AlgorithmReader(_Reader):
    """Also reads constructors, base classes, and the values in pymoo's objects."""

    _STORES = ("STORE_GLOBAL",)  # `self.rate = rate` does not make the global `rate` a cache

    def parts(self, value: Any) -> dict[str, object]:
        if not isinstance(value, type):
            return super().parts(value)
        members = {name: part for name, part in vars(value).items() if name[:2] != "__" or inspect.isfunction(part)}
        return {"bases": value.__bases__} | {name: _function_in(part) for name, part in members.items()}

    def _is_own(self, value: object) -> bool:
        return type(value).__module__.startswith("pymoo.") or super()._is_own(value)


def _function_in(member: object) -> object:
    if isinstance(member, property):
        return member.fget
    if isinstance(member, cached_property):
        return member.func
    return getattr(member, "__func__", member)


def _instructions(code: CodeType) -> Iterator[dis.Instruction]:
    yield from dis.get_instructions(code)
    for inner in code.co_consts:
        if isinstance(inner, CodeType):
            yield from _instructions(inner)


def _changed_in_place(function: FunctionType) -> set[str]:
    """Return the names that a function uses as in `cache[key] = ...` or `calls.append(...)`."""
    try:
        nodes = list(ast.walk(ast.parse(textwrap.dedent(inspect.getsource(function)))))
    except (OSError, SyntaxError):
        return set()
    targets = [node.value for node in nodes if isinstance(node, ast.Subscript) and not isinstance(node.ctx, ast.Load)]
    targets += [node.value for node in nodes if isinstance(node, ast.Attribute) and node.attr in _MUTATORS]
    names = {str(getattr(target, "id", getattr(target, "attr", ""))) for target in targets}
    return names - set(function.__code__.co_varnames)


def _source(function: Any) -> str:
    try:
        return inspect.getsource(function)
    except (OSError, TypeError):
        compiled = getattr(function, "__code__", None)
        if not compiled:
            return repr(compiled)
        return repr((compiled.co_code, compiled.co_names, _simple(compiled.co_consts)))


def _simple(values: Sequence[object]) -> list[object]:
    return [value for value in values if isinstance(value, int | float | str)]


def _digest(content: str | Array) -> str:
    data = content.encode() if isinstance(content, str) else content.tobytes()
    return hashlib.sha256(data).hexdigest()[:8]
