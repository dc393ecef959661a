"""The error that a user can put right."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches


class InputError(ValueError):
    """Bad input. The message names the file, the place, the cause and the remedy."""


def unknown_name(kind: str, name: str, known: Iterable[str]) -> InputError:
    """Return the error for a name that is not among `known`, with the likeliest corrections."""
    names = list(known)
    close = get_close_matches(name.lower(), names, n=3)
    if close:
        return InputError(f"Unknown {kind} {name!r}. Did you mean {' or '.join(map(repr, close))}?")
    return InputError(f"Unknown {kind} {name!r}. Choose from: {', '.join(names)}.")


@contextmanager
def errors_in(place: object) -> Iterator[None]:
    """Put `place` before the message of any bad input."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None
