"""Paths as users give them."""

import os
from pathlib import Path


def user_path(given: str | os.PathLike[str]) -> Path:
    """Return the path with `~` expanded. Some libraries expand it and others do not, so it is done once, up front."""
    return Path(os.path.expanduser(given))
