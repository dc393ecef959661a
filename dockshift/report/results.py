"""What can be reported on."""

import os
from typing import TypeAlias

from dockshift.data.run_folder import load_run
from dockshift.model.run import Run

Result: TypeAlias = Run


def result_from(source: Result | str | os.PathLike[str]) -> Result:
    """Return the result itself, or the one in a folder."""
    return source if isinstance(source, Run) else load_run(source)
