"""A file for code that has none of its own: a script's or a notebook's, a closure, a `partial` or an object.

The script itself will not do, since loading it would run its study again. So this takes the definitions that the code
needs, and writes the values that they read as they are now:

    RATE = arguments.rate                         RATE = 0.2
    def flip(order, rng): ... RATE ...      ->    def flip(order, rng): ... RATE ...
    dockshift.run_study(...)
"""

import builtins
import inspect
import io
import math
import pickle
import re
import sys
from functools import partial
from types import FunctionType, ModuleType, NotImplementedType
from typing import Any, NamedTuple

import numpy as np

from dockshift.experiments.storing.definitions import ADVICE, HEADER, class_definition, function_definition, names_read
from dockshift.experiments.storing.errors import UnstorableError
from dockshift.model.own_code.fingerprint import is_library

_TITLE = '"""Taken by dockshift from a script or a notebook, with the values that the code read."""\n'
_LAMBDA = "anonymous"
_LITERALS = (type(None), bool, int, str, bytes, range)


class Excerpt(NamedTuple):
    """A file's text, and what the code is called in it."""

    text: str
    name: str


def excerpt_of(code: object) -> Excerpt:
    """Return a file that makes the code again."""
    writer = _Writer()
    try:
        name = writer.named(code)
    except UnstorableError:
        raise
    except Exception as error:  # noqa: BLE001  # a user's object may raise anything, which is no reason to stop a study
        raise UnstorableError(f"reading it gave a {type(error).__name__}. {ADVICE}") from None
    imports_first = sorted(writer.statements, key=lambda statement: not statement.startswith(("import ", "from ")))
    return Excerpt("\n".join([_TITLE, HEADER, *imports_first]).rstrip() + "\n", name)


def home_module(value: object) -> str | None:
    """Return the module from which a function or a class can be imported by its name, if any."""
    name = getattr(value, "__module__", None)
    module = sys.modules.get(name or "")
    if name == "__main__" or getattr(module, getattr(value, "__name__", ""), None) is not value:
        return None
    return name


class _Writer:
    def __init__(self) -> None:
        self.statements: list[str] = []
        self._values: dict[str, object] = {}  # by the names that the statements give them

    def named(self, value: object) -> str:
        """Give a value a name, unless it has its own already, and return that."""
        name = _own_name(value)
        if not _is_definition(value) or home_module(value) or name == _LAMBDA:
            while self._values.get(name, value) is not value:
                name += "_"
        self._bind(name, value)
        return name

    def _bind(self, name: str, value: Any) -> None:
        if name in self._values:
            if self._values[name] is not value:
                raise UnstorableError(f"it reads two things that are both called {name}. Rename one.")
            return
        self._values[name] = value
        if isinstance(value, ModuleType):
            self._import(name, value)
        elif module := home_module(value):
            self.statements.append(f"from {module} import {_aliased(value.__name__, name)}")
        elif _is_definition(value) and _own_name(value) in (name, _LAMBDA):
            self._define(name, value)
        elif _is_own_object(value):
            self.statements.append(f"{name} = object.__new__({self.named(type(value))})")
            self.statements.append(f"vars({name}).update({self._spelt(vars(value))})")
        else:
            self.statements.append(f"{name} = {self._expression(value)}")

    def _import(self, name: str, module: ModuleType) -> None:
        if module.__name__ == "__main__" or sys.modules.get(module.__name__) is not module:
            raise UnstorableError(f"it reads the module {name}, which cannot be imported by its name. {ADVICE}")
        self.statements.append(f"import {_aliased(module.__name__, name)}")

    def _define(self, name: str, value: Any) -> None:
        if isinstance(value, type):
            text, namespace = class_definition(value)
        else:
            text, namespace = function_definition(value, name, self._spelt)
        names = names_read(text)
        for read in names.at_once:
            if read in namespace:
                self._bind(read, namespace[read])
            elif read not in self._values and not hasattr(builtins, read):
                raise UnstorableError(f"{name} needs {read}, which is gone. {ADVICE}")
        self.statements.append(f"\n{text}\n\n")
        for read in names.when_called:
            if read in namespace and not read.startswith("__"):
                self._bind(read, namespace[read])
        for read in sorted({*names.at_once, *names.when_called}):
            self._import_submodules(text, read, namespace.get(read))

    def _import_submodules(self, text: str, name: str, module: object) -> None:
        """Import what `import xml.dom` would, where the code says `xml.dom`."""
        if isinstance(module, ModuleType):
            for dotted in sorted(set(re.findall(rf"\b{name}((?:\.\w+)+)", text))):
                submodule = module.__name__ + dotted
                while submodule not in sys.modules:
                    submodule = submodule.rpartition(".")[0]
                statement = f"import {submodule} as _"
                if submodule != module.__name__ and statement not in self.statements:
                    self.statements.append(statement)

    def _spelt(self, value: object) -> str:
        """Return a value's expression, or its name if it takes statements to make it."""
        if isinstance(value, ModuleType) or home_module(value) or _is_own_object(value):
            return self.named(value)
        return self._expression(value)

    def _expression(self, value: Any) -> str:
        kind = type(value)
        if kind in _LITERALS:
            return repr(value)
        if kind is float:
            return repr(value) if math.isfinite(value) else f'float("{value}")'
        if kind is list:
            return f"[{', '.join(map(self._spelt, value))}]"
        if kind is tuple:
            return f"({''.join(f'{self._spelt(item)}, ' for item in value).rstrip()})"
        if kind is dict:
            return "{" + ", ".join(f"{self._spelt(key)}: {self._spelt(item)}" for key, item in value.items()) + "}"
        if kind is np.ndarray and value.size and value.dtype.kind in "biuf":
            return f"{self.named(np)}.array({self._spelt(value.tolist())}, {value.dtype.name!r})"
        if kind is partial:
            arguments = ", ".join(map(self._spelt, (value.func, *value.args)))
            return f"{self.named(partial)}({arguments}, **{self._spelt(value.keywords)})"
        if _is_definition(value):
            return self.named(value)
        return f"{self.named(pickle)}.loads({_pickled(value)!r})"


class _LibraryPickler(pickle.Pickler):
    """Refuses the user's functions and classes, of which a pickle would hold only the names."""

    def reducer_override(self, value: object) -> NotImplementedType:
        if isinstance(value, type | FunctionType) and _is_own(value):
            raise pickle.PicklingError(f"it holds your {value.__name__}")
        return NotImplemented  # type: ignore[no-any-return]


def _pickled(value: object) -> bytes:
    content = io.BytesIO()
    try:
        _LibraryPickler(content, protocol=4).dump(value)
    except Exception as error:  # noqa: BLE001  # an object may raise anything
        raise UnstorableError(f"its {type(value).__name__} cannot be written down ({error}). {ADVICE}") from None
    return content.getvalue()


def _own_name(value: object) -> str:
    if isinstance(value, partial):
        return f"my_{_own_name(value.func).lower()}"
    name = getattr(value, "__name__", f"my_{type(value).__name__.lower()}")
    return _LAMBDA if name == "<lambda>" else name.rpartition(".")[2]


def _aliased(name: str, alias: str) -> str:
    return name if name == alias else f"{name} as {alias}"


def _is_definition(value: Any) -> bool:
    if inspect.ismethod(value):
        return False
    return isinstance(value, type) or isinstance(inspect.unwrap(value), FunctionType)


def _is_own(definition: type | FunctionType) -> bool:
    module = sys.modules.get(definition.__module__)
    if module is None or definition.__module__ == "__main__":
        return True
    file = getattr(module, "__file__", None)
    return file is not None and not is_library(file)


def _is_own_object(value: object) -> bool:
    """Tell whether it is of a class of the user's, and has nothing to it but its attributes."""
    kind: Any = type(value)
    is_plain = kind.__new__ is object.__new__ and hasattr(value, "__dict__") and not getattr(kind, "__slots__", ())
    return is_plain and _is_own(kind)
