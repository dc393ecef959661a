"""Running a function against the released commit, so that a ratio's two sides are measured in one run."""

import inspect
import io
import json
import os
import subprocess
import sys
import tarfile
import tempfile
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

COMMIT = "e17aa21"
ROOT = Path(__file__).parents[1]


@cache
def released_folder(commit: str = COMMIT) -> Path:
    """Return a copy of a released package. It is kept, so that its kernels compile only once."""
    folder = Path(tempfile.gettempdir(), f"dockshift-{commit}-{os.getuid()}")
    if not (folder / "dockshift").is_dir():
        archive = subprocess.check_output(["git", "archive", commit, "dockshift"], cwd=ROOT)
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(folder, filter="data")
    return folder


def call(function: Callable[..., Any], *arguments: Any, released: bool, commit: str = COMMIT) -> Any:
    """Call a function in a fresh process, on the released package or on this one.

    The function must import all that it needs itself. Its arguments and its result travel as JSON.
    """
    program = f"from __future__ import annotations\nimport json, sys\n{inspect.getsource(function)}\n"
    program += f"print(json.dumps({function.__name__}(*json.loads(sys.argv[1]))))"
    folder = released_folder(commit) if released else ROOT
    environment = os.environ | {"PYTHONPATH": str(folder)}
    output = subprocess.check_output(
        [sys.executable, "-c", program, json.dumps(arguments)], cwd=folder, env=environment
    )
    return json.loads(output.splitlines()[-1])
