"""What a command costs besides its search. Run `python -m benchmarks.startup [PART ...]`."""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import median

from benchmarks.common import BARCELONA, show
from benchmarks.released import ROOT, released_folder

PAPER = ("--algorithm", "nsga2", "--scenarios", "15")
DEMO_COMMIT = "63f9ff2"


def seconds(*arguments: str, cache: Path, package: Path = ROOT) -> float:
    started = time.perf_counter()
    environment = os.environ | {"NUMBA_CACHE_DIR": str(cache), "PYTHONPATH": str(package)}
    subprocess.run([sys.executable, *arguments], check=True, capture_output=True, env=environment, cwd=package)
    return time.perf_counter() - started


def solve_seconds(folder: Path, *flags: str, package: Path = ROOT) -> tuple[float, float]:
    """Return the seconds of a whole solve, and of its search. `folder` keeps the compiled kernels."""
    command = ("-m", "dockshift", "solve", str(BARCELONA), "--overwrite", "--out", str(folder / "run"))
    whole = seconds(*command, *flags, cache=folder / "cache", package=package)
    return whole, json.loads((folder / "run" / "run.json").read_text())["search_seconds"]


def overhead(folder: Path, *flags: str, package: Path = ROOT) -> float:
    whole, search = solve_seconds(folder, "--no-tracking", *flags, package=package)
    return whole - search


def compare(name: str, rounds: list[list[float]], most: float | None) -> None:
    """Show the medians of rounds of (this commit, the release)."""
    ours, theirs = map(median, zip(*rounds, strict=True))
    show(f"{name}: {ours:.1f} s against the release's {theirs:.1f} s; ratio", ours / theirs, most=most)


def first_run(folder: Path) -> None:
    for name, flags in (("lns", ("--iterations", "1000")), ("nsga2", PAPER)):
        rounds = [
            [overhead(Path(tempfile.mkdtemp(dir=folder)), *flags, package=side) for side in (ROOT, released_folder())]
            for _ in range(5)
        ]
        compare(f"first run of {name}, beyond the search", rounds, None)
        show("  seconds, at worst", max(ours for ours, _ in rounds), most=60)


PUBLIC_CALLEES = """
from numba.extending import register_jitable
from dockshift.compiled import callees

def register(function, inlined):
    register_jitable(forceinline=inlined, _nrt=False, error_model="numpy", no_cpython_wrapper=True)(function)

callees.register_callee = register
import dockshift.__main__
"""


def callees(folder: Path) -> None:
    """Time a first solve as it is, and with Numba's public means in place of compiled/callees.py."""

    def first_solve(*program: str) -> float:
        place = Path(tempfile.mkdtemp(dir=folder))
        return seconds(*program, "solve", "--no-tracking", "--out", str(place / "run"), cache=place)

    rounds = [(first_solve("-m", "dockshift"), first_solve("-c", PUBLIC_CALLEES)) for _ in range(3)]
    ours, public = map(median, zip(*rounds, strict=True))
    show(f"a first solve takes {ours:.1f} s, and by public means {public:.1f} s; ratio", public / ours, least=1.5)


def warm_run(folder: Path) -> None:
    overhead(folder, *PAPER)
    rounds = [(overhead(folder, *PAPER), seconds("-c", "import numba, pandas", cache=folder)) for _ in range(9)]
    warm, imports = map(median, zip(*rounds, strict=True))
    print(f"warm run beyond the search {warm:.2f} s; importing numba and pandas {imports:.2f} s")
    show("  ratio", warm / imports, most=2)
    show("--help, seconds", min(seconds("-m", "dockshift", "--help", cache=folder) for _ in range(3)))


def logging(folder: Path) -> None:
    """Time whole commands, so that it counts if logging takes a core from the search."""

    def added(package: Path, store: Path) -> float:
        place, budget = folder / package.name, () if package == ROOT else ("--iterations", "30000")  # about as long
        logged = solve_seconds(place, *budget, "--tracking", str(place / store), package=package)[0]
        return logged - solve_seconds(place, *budget, "--no-tracking", package=package)[0]

    sides = (ROOT, released_folder())
    for side in sides:
        added(side, Path("old"))
    for name, stores, most in (("an existing", ["old"] * 7, 0.5), ("a new", range(7), None)):
        rounds = [[added(side, Path(str(store))) for side in sides] for store in stores]
        compare(f"added by logging to {name} store", rounds, most)


def demo_seconds(commit: str, folder: Path) -> float:
    """Time a commit's first `make demo`, with no kernels and no MLflow store. This environment stands in for .venv."""
    clone = Path(tempfile.mkdtemp(dir=folder))
    archive = subprocess.check_output(["git", "archive", commit], cwd=ROOT)
    subprocess.run(["tar", "-x"], input=archive, cwd=clone, check=True)
    environment = os.environ | {
        "PYTHONPATH": str(clone),
        "NUMBA_CACHE_DIR": str(clone / "cache"),
        "XDG_DATA_HOME": str(clone / "data"),
    }
    environment.pop("MLFLOW_TRACKING_URI", None)
    command = ["make", "demo", f"BIN={Path(sys.executable).parent}", "--assume-old=.venv/installed-product"]
    started = time.perf_counter()
    subprocess.run(command, check=True, capture_output=True, env=environment, cwd=clone)
    return time.perf_counter() - started


def demo(folder: Path) -> None:
    """Time `make demo` as it was last committed."""
    rounds = [[demo_seconds(commit, folder) for commit in ("HEAD", DEMO_COMMIT)] for _ in range(3)]
    compare("a first `make demo`, without installing", rounds, 1.5)


PARTS = {part.__name__: part for part in (first_run, callees, warm_run, logging, demo)}

if __name__ == "__main__":
    for chosen in sys.argv[1:] or PARTS:
        with tempfile.TemporaryDirectory() as temporary:
            PARTS[chosen](Path(temporary))
