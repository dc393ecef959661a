"""A file as a user names it, with any hints on how to read it: `past.csv,units=us,zone=UTC`."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from os import PathLike
from pathlib import Path
from typing import NamedTuple, TypeAlias
from zoneinfo import ZoneInfo

from dockshift.model.errors import InputError, unknown_name
from dockshift.model.paths import user_path

Files: TypeAlias = str | PathLike[str] | Sequence[str | PathLike[str]]


class Locale(NamedTuple):
    """The city that a file is read for, and any day that the file is meant to cover."""

    zone: ZoneInfo
    centre: tuple[float, float] | None  # (lat, lon)
    day: date | None = None


@dataclass(frozen=True)
class GivenFile:
    """A path and its hints."""

    path: Path
    hints: Mapping[str, str]

    def check_hints(self, known: Sequence[str]) -> None:
        """Refuse a hint that this kind of file does not take."""
        for name in self.hints:
            if name not in known:
                raise unknown_name("hint", name, known)

    def choice(self, name: str, choices: Sequence[str]) -> str | None:
        """Return a hint that has few possible values, if it is given."""
        if name not in self.hints:
            return None
        if self.hints[name].lower() not in choices:
            raise unknown_name(f"value of {name}", self.hints[name], choices)
        return self.hints[name].lower()

    def advice(self, name: str, *values: str) -> str:
        """Spell out the file with one more hint, as alternatives."""
        others = "".join(f",{key}={value}" for key, value in self.hints.items() if key != name)
        return "give the file as " + " or ".join(f'"{self.path}{others},{name}={value}"' for value in values)


def given_files(files: Files) -> list[GivenFile]:
    """Part each file from its hints. A file whose own name looks as if it had some has none."""
    if isinstance(files, str | PathLike):
        files = [files]
    given = []
    for file in files:
        if not isinstance(file, str | PathLike):
            raise InputError(f"{file!r:.80} should be the path of a file.")
        name, *pairs = re.split(r",\s*(\w+)=", str(file))
        if pairs and not user_path(file).exists():
            given.append(GivenFile(user_path(name), dict(zip(pairs[::2], pairs[1::2], strict=True))))
        else:
            given.append(GivenFile(user_path(file), {}))
    return given
