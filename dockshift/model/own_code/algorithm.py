"""An algorithm that a user brings: one of pymoo's, or a class with `ask` and `tell`."""

from dataclasses import dataclass, field
from functools import partial
from typing import Any

from dockshift.model.own_code.fingerprint import algorithm_digest


@dataclass(frozen=True)
class OwnAlgorithm:
    """The class or object, and a label that changes with its code. The label is made once, where the code's file is."""

    label: str
    given: Any = field(compare=False)

    @classmethod
    def of(cls, given: object, name: str | None = None) -> "OwnAlgorithm":
        """Check and label an algorithm. `name` is what it was loaded by, if it was."""
        kind = class_of(given)
        if _is_pymoo(kind):
            if getattr(given, "problem", None) is not None:
                raise ValueError(f"This {kind.__name__} has already been set up for a problem. Pass a new one.")
        elif not all(callable(getattr(kind, method, None)) for method in ("ask", "tell")):
            raise ValueError(
                f"algorithm = {name or given!r:.80}: it should be a name, a pymoo algorithm, "
                "or a class with the methods ask and tell."
            )
        elif not isinstance(given, type | partial):
            raise ValueError(
                f"Pass the class {kind.__name__} itself, since each run makes its own. "
                f"To give it arguments, pass functools.partial({kind.__name__}, name=value)."
            )
        if not name:
            name = f"{kind.__module__}:{kind.__qualname__}"
            if given is not kind:
                name += "(...)"
        if name[-9:-8] == "@":  # a stored label, whose hash of eight digits has been checked
            name = name.rpartition("@")[0]
        return cls(f"{name}@{algorithm_digest(given, kind)}", given)

    def __str__(self) -> str:
        return self.label

    @property
    def kind(self) -> type:
        """The algorithm's class."""
        return class_of(self.given)

    @property
    def is_pymoo(self) -> bool:
        """Whether it is one of pymoo's algorithms, or derives from one."""
        return _is_pymoo(self.kind)

    @property
    def population(self) -> int | None:
        """The population that a pymoo object was made with, or that a `partial` binds."""
        if not self.is_pymoo or isinstance(self.given, type):
            return None
        values = self.given.keywords if isinstance(self.given, partial) else vars(self.given)
        size: int | None = values.get("pop_size")
        return size


def class_of(given: object) -> type:
    """Return the class itself, or that of an object or within a `partial`."""
    inner = given.func if isinstance(given, partial) else given
    return inner if isinstance(inner, type) else type(inner)


def _is_pymoo(kind: type) -> bool:
    return any(base.__module__ == "pymoo.core.algorithm" for base in kind.__mro__)  # pymoo is slow to import
