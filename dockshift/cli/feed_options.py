"""The flag that `collect`, `tonight` and `serve` share."""

from typing import Annotated

from dockshift.cli.options import flag

Header = Annotated[
    list[str] | None,
    flag("'NAME: VALUE'", "An HTTP header that the feed needs, such as a key. Only its host gets it. Repeatable."),
]


def parse_headers(texts: list[str] | None) -> dict[str, str]:
    """Return the values of --header by name."""
    parts = (text.partition(":") for text in texts or ())
    return {name.strip(): value.strip() for name, _, value in parts}
