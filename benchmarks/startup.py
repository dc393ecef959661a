"""What a command costs besides its search, cold and warm. Run `python -m benchmarks.startup`."""

import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from benchmarks.common import BARCELONA, show

PAPER = ("--algorithm", "nsga2", "--scenarios", "15")


def seconds(*arguments: str, cache: Path) -> float:
    started = time.perf_counter()
    environment = os.environ | {"NUMBA_CACHE_DIR": str(cache)}
    subprocess.run([sys.executable, *arguments], check=True, capture_output=True, env=environment)
    return time.perf_counter() - started


def overhead(folder: Path, *flags: str) -> float:
    """Return the seconds that a solve takes beyond its search."""
    command = ("-m", "dockshift", "solve", str(BARCELONA), "--no-tracking", "--overwrite", "--out", str(folder / "run"))
    whole = seconds(*command, *flags, cache=folder / "cache")
    return whole - json.loads((folder / "run" / "run.json").read_text())["search_seconds"]


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        show("first run of lns, seconds beyond the search", overhead(folder / "lns", "--iterations", "1000"), most=60)
        show("first run of nsga2, seconds beyond the search", overhead(folder, *PAPER), most=60)
        rounds = [(overhead(folder, *PAPER), seconds("-c", "import numba, pandas", cache=folder)) for _ in range(9)]
        warm, imports = map(statistics.median, zip(*rounds, strict=True))
        print(f"warm run beyond the search {warm:.2f} s; importing numba and pandas {imports:.2f} s")
        show("  ratio", warm / imports, most=2)
        show("--help, seconds", min(seconds("-m", "dockshift", "--help", cache=folder) for _ in range(3)))


if __name__ == "__main__":
    main()
