"""Groups of flags. A group is a dataclass, and a command takes all its flags by one parameter of that type."""

import inspect
from collections.abc import Callable
from dataclasses import asdict, dataclass
from functools import wraps
from typing import Any


@dataclass
class Flags:
    """The base of a group. Each field is a flag, annotated as Typer's parameters are."""

    def given(self) -> dict[str, Any]:
        """Return the flags that were given, as keyword arguments of the Python API. Repeats are joined by commas."""
        given = {}
        for name, value in asdict(self).items():
            if isinstance(value, list):
                given[name] = ",".join(value)
            elif value is not None:
                given[name] = value
        return given


def with_groups(command: Callable[..., None]) -> Callable[..., None]:
    """Return the command as Typer needs it, with a parameter for each flag in place of each group."""
    parameters: list[inspect.Parameter] = []
    groups: dict[str, type[Flags]] = {}
    for name, parameter in inspect.signature(command).parameters.items():
        if isinstance(parameter.annotation, type) and issubclass(parameter.annotation, Flags):
            groups[name] = parameter.annotation
            parameters += inspect.signature(parameter.annotation).parameters.values()
        else:
            parameters.append(parameter)

    @wraps(command)
    def flat(**values: object) -> None:
        for name, group in groups.items():
            values[name] = group(**{flag: values.pop(flag) for flag in inspect.signature(group).parameters})
        command(**values)

    flat.__annotations__ = {one.name: one.annotation for one in parameters}
    vars(flat)["__signature__"] = inspect.Signature([one.replace(kind=one.KEYWORD_ONLY) for one in parameters])
    return flat
