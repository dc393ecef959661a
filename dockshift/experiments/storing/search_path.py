"""Letting stored code import its stored modules while it runs."""

import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

from dockshift.model.own_code.stored import importable
from dockshift.model.paths import user_path
from dockshift.platform.environment import variables
from dockshift.store.stored_inputs import MANIFEST, code_folders


@contextmanager
def stored_modules_importable(source: object) -> Iterator[None]:
    """If a design is a folder's runnable file, serve an `import` inside a function, here and on Ray started here."""
    folders = []
    if isinstance(source, str | os.PathLike) and (user_path(source).parent / MANIFEST).is_file():
        folders = code_folders(user_path(source).parent.resolve())
    with ExitStack() as stack:
        for folder in reversed(folders):
            stack.enter_context(importable(folder))
            paths = filter(None, [str(folder), os.environ.get("PYTHONPATH")])
            stack.enter_context(variables({"PYTHONPATH": os.pathsep.join(paths), "PYTHONDONTWRITEBYTECODE": "1"}))
        yield
