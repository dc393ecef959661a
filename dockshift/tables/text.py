"""Whole text, JSON and TOML files, in whatever encoding people saved them."""

import json
import re
import tomllib
from contextlib import suppress
from os import PathLike
from pathlib import Path
from typing import Any

from dockshift.model.errors import InputError
from dockshift.tables.encoding import STRAY_BYTES, detect_encoding

MAX_TEXT_BYTES = 256 << 20

# Text that is copied from a web page or a word processor has no-break spaces, which TOML allows only inside strings.
_STRING_OR_NO_BREAK_SPACE = re.compile(r"""("(?:\\.|[^"\\\n])*"|'[^'\n]*')|[\xa0\u202f]""")


def read_text(path: str | PathLike[str]) -> str:
    """Return a file's text, without any byte-order mark."""
    try:
        with Path(path).open("rb") as file:
            data = file.read(MAX_TEXT_BYTES + 1)
    except OSError as error:
        raise unreadable(path, error) from None
    return decode(data, str(path))


def read_json(path: str | PathLike[str]) -> Any:
    """Return the value in a JSON file."""
    return parse_json(read_text(path), str(path))


def read_toml(path: str | PathLike[str]) -> dict[str, Any]:
    """Return the tables of a TOML file."""
    text = re.sub(r"\r+\n?", "\n", read_text(path))
    with suppress(ValueError, RecursionError):
        return tomllib.loads(text)
    try:
        return tomllib.loads(_STRING_OR_NO_BREAK_SPACE.sub(lambda match: match[1] or " ", text))
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not valid TOML: {error}. Correct that line; text and times need quotes.") from None


def parse_json(text: str, name: str, *, first_line: int = 1) -> Any:
    """Return the value in JSON text that came from the file called `name`."""
    try:
        return json.loads(text)
    except json.JSONDecodeError as error:
        place = f"line {first_line + error.lineno - 1}, column {error.colno}"
        raise InputError(f"{name}, {place}: not valid JSON ({error.msg}). Is it cut short or mistyped?") from None
    except (ValueError, RecursionError):
        raise InputError(f"{name}: this JSON is nested too deeply, or holds an enormous number.") from None


def unreadable(path: str | PathLike[str], error: OSError) -> InputError:
    """Return the error for a file that the system would not open."""
    return InputError(f"Cannot read {path}: {(error.strerror or str(error)).lower()}. Check the path.")


def decode(data: bytes, name: str) -> str:
    """Return the text of a whole file."""
    if len(data) > MAX_TEXT_BYTES:
        raise InputError(f"{name} is larger than the limit of {MAX_TEXT_BYTES >> 20} MB for a file of its kind.")
    encoding = detect_encoding(data, name)
    errors = STRAY_BYTES if encoding == "utf-8" else "strict"
    try:
        return data.decode(encoding, errors).lstrip("\ufeff")
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError(f"{name}, line {line}: not valid {encoding} text. Save the file as UTF-8.") from None
