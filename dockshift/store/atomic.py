"""Writing a file so that a reader, or a crash, sees all of it or none of it."""

import os
import secrets
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from pathlib import Path

from dockshift.model.paths import writing

PARTIAL_SUFFIX = ".partial"


@contextmanager
def atomic_path(path: Path) -> Iterator[Path]:
    """Yield a temporary path that replaces `path` when the block ends without an error."""
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f".{path.name}.{secrets.token_hex(4)}{PARTIAL_SUFFIX}")
    try:
        with writing(path):
            yield partial
        os.replace(partial, path)
    finally:
        partial.unlink(missing_ok=True)


def write_text(path: Path, text: str) -> None:
    """Write UTF-8 text atomically, with the same bytes on every system."""
    with atomic_path(path) as partial:
        partial.write_bytes(text.encode())


@contextmanager
def staged(folder: Path, files: Mapping[str, str | bytes]) -> Iterator[None]:
    """Write files aside, run the block, and then move them into place in their order.

    A full disk therefore strikes before the block, which may remove whatever the new files outdate.
    """
    with ExitStack() as moves:
        for name, content in reversed(list(files.items())):
            partial = moves.enter_context(atomic_path(folder / name))
            partial.write_bytes(content.encode() if isinstance(content, str) else content)
        yield
