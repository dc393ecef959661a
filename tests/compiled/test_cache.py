"""Whatever happened to a cache, a kernel does what today's source says. Each test compiles in processes of its own."""

import os
import shutil
import signal
import subprocess
import sys
from itertools import permutations
from pathlib import Path

import pytest

import dockshift

pytestmark = pytest.mark.slow

ANSWER = "from own import answer; print(answer(), answer.stats.cache_hits.total())"


@pytest.fixture(autouse=True)
def own_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "cache"))


@pytest.fixture
def package(tmp_path):
    """A copy of dockshift, which programs in the test's folder import."""
    ignored = shutil.ignore_patterns("__pycache__")
    return shutil.copytree(Path(dockshift.__file__).parent, tmp_path / "dockshift", ignore=ignored)


def start(program, *arguments):
    command = [sys.executable, "-B", "-c", program, *arguments]
    return subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)


def finish(process, status=0):
    printed, warned = process.communicate(timeout=600)
    assert process.returncode == status, warned
    return printed.split(), warned


def run(program, *arguments):
    return finish(start(program, *arguments))[0]


def write_answer(expression, imports=""):
    Path("own.py").write_text(
        f"from dockshift.compiled.jit import kernel\n{imports}\n@kernel\ndef answer(): return {expression}"
    )


def stored():
    return [path for path in Path("cache").rglob("*") if path.is_file()]


def test_an_upgrade_is_noticed_in_a_new_folder_and_in_a_constant(package):
    (package / "new").mkdir()
    (package / "search" / "caller.py").write_text(
        "from dockshift.compiled.jit import kernel\nfrom dockshift.new.callee import tens\n"
        "from dockshift.model.constant import UNITS\n@kernel\ndef answer(): return tens() + UNITS"
    )

    def answer_with(tens, units):
        (package / "new" / "callee.py").write_text(
            f"from dockshift.compiled.jit import inline\n@inline\ndef tens(): return {tens}"
        )
        (package / "model" / "constant.py").write_text(f"UNITS = {units}")
        return run(ANSWER.replace("own", "dockshift.search.caller"))

    versions = [(10, 1), (10, 1), (20, 1), (20, 2), (10, 1)]
    expected = [["11", "0"], ["11", "1"], ["21", "0"], ["22", "0"], ["11", "1"]]
    assert [answer_with(*version) for version in versions] == expected


def test_code_from_an_upgrade_under_a_running_process_is_not_stored_as_the_old_versions(package):
    constant = package / "model" / "constant.py"
    constant.write_text("UNITS = 1")
    write_answer("UNITS", "from dockshift.model.constant import UNITS")
    assert run(f"import dockshift.compiled.jit; open('{constant}', 'w').write('UNITS = 2'); {ANSWER}") == ["2", "0"]
    constant.write_text("UNITS = 1")
    assert run(ANSWER) == ["1", "0"]


def test_a_kernel_outside_the_package_notices_the_files_beside_it():
    write_answer("UNITS", "from constant import UNITS")
    for units in "12":
        Path("constant.py").write_text(f"UNITS = {units}")
        assert run(ANSWER) == [units, "0"]


# Python ignores the signal for a file that grows too large. By default it kills the process in mid-write.
FULL_DISK = """
import resource, signal, sys
signal.signal(signal.SIGXFSZ, getattr(signal, sys.argv[1]))
resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
resource.setrlimit(resource.RLIMIT_FSIZE, (4096, 4096))
"""


@pytest.mark.parametrize("killed", [False, True], ids=["full disk", "killed"])
def test_a_write_that_stops_halfway_leaves_no_wrong_code(killed):
    write_answer(1)
    assert run(ANSWER) == ["1", "0"]
    write_answer(2)
    if killed:
        finish(start(FULL_DISK + ANSWER, "SIG_DFL"), status=-signal.SIGXFSZ)
    else:
        printed, warned = finish(start(FULL_DISK + ANSWER, "SIG_IGN"))
        assert printed == ["2", "0"]
        assert "cannot be saved" in warned
    assert [path.stat().st_size for path in stored()].count(4096) == killed
    assert [run(ANSWER), run(ANSWER)] == [["2", "0"], ["2", "1"]]


def test_a_damaged_file_is_replaced():
    write_answer(7)
    run(ANSWER)
    (path,) = stored()
    whole = path.read_bytes()
    for damaged in (b"", whole[:3000] + bytes(100) + whole[3100:-1]):
        path.write_bytes(damaged)
        assert [run(ANSWER), run(ANSWER)] == [["7", "0"], ["7", "1"]]


# Each process meets one kind of record, so Numba gives all kinds the same number, and their functions the same names.
RECORDS = """
import numpy as np
from dockshift.compiled.jit import kernel, routine

@routine
def total(rows):
    bikes = 0
    for row in rows:
        bikes += row.bikes
    return bikes

@kernel
def answer(rows):
    return total(rows)

def count(kind):
    return answer(np.array([(1,), (2,), (3,), (4,)], [("bikes", kind)]))
"""
COUNT = "import own, sys; print(*map(own.count, sys.argv[1:]), own.answer.stats.cache_hits.total())"


def test_kernels_compiled_side_by_side_load_in_every_order():
    Path("own.py").write_text(RECORDS)
    kinds = ("int8", "int16", "int32")
    for process in [start(COUNT, kind) for kind in kinds]:
        assert finish(process)[0] == ["10", "0"]
    for order in permutations(kinds):
        assert run(COUNT, *order) == ["10", "10", "10", "3"]


FRONTS = """
import dockshift, hashlib, sys
for capacity in map(int, sys.argv[1:]):
    run = dockshift.solve(dockshift.synthetic_city(60), capacity=capacity, iterations=300, workers=1, tracking=False)
    print(hashlib.sha256(run.scored.objectives.tobytes()).hexdigest())
"""


def test_searches_for_small_and_large_trucks_share_a_cache():
    run("import dockshift; dockshift.solve(None, algorithm='nsga2', generations=1, population=4, tracking=False)")
    (small,), (large,) = [finish(process)[0] for process in [start(FRONTS, "20"), start(FRONTS, "100")]]
    assert small != large
    assert run(FRONTS, "20", "100") == [small, large]
    assert run(FRONTS, "100", "20") == [large, small]


def test_named_tuples_that_differ_only_in_their_fields_get_their_own_code():
    Path("own.py").write_text("from dockshift.compiled.jit import kernel\n@kernel\ndef first(pair): return pair.a")
    program = "import collections, own, sys; print(own.first(collections.namedtuple('Pair', sys.argv[1])(7, 8)))"
    assert [run(program, "a b"), run(program, "b a")] == [["7"], ["8"]]


def test_only_the_versions_used_last_are_kept():
    home = Path("cache", "dockshift-kernels")
    for age in range(1, 8):
        (home / str(age)).mkdir(parents=True)
        os.utime(home / str(age), (1000 - age, 1000 - age))
    write_answer(1)
    run(ANSWER)
    assert {path.name for path in home.iterdir()} == {"1", "2", "3", "4", stored()[0].parent.name}


@pytest.mark.parametrize("private", [True, False])
def test_kernels_work_where_only_a_temporary_folder_can_be_written(tmp_path, monkeypatch, package, private):
    write_answer(42)
    blocked = package / "compiled" / "__pycache__"
    blocked.touch()  # a file in a folder's place stops even root
    for name in ("HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"):
        monkeypatch.setenv(name, str(blocked))
    fallback = tmp_path / "temporary" / f"dockshift-kernels-{os.getuid()}"
    fallback.mkdir(parents=True)
    fallback.chmod(0o700 if private else 0o777)
    monkeypatch.setenv("TMPDIR", str(fallback.parent))
    assert run(ANSWER) == ["42", "0"]
    printed, warned = finish(start(ANSWER))
    assert printed == ["42", "1" if private else "0"]
    assert ("Set NUMBA_CACHE_DIR" in warned) != private
    assert any(fallback.iterdir()) == private


def test_the_command_says_on_a_pipe_that_it_is_compiling_and_only_once(cli):
    command = ["solve", "--algorithm", "globe-sd", "--evaluations", "2", "--no-tracking", "--overwrite", "--out", "run"]
    assert [cli(*command).stderr.count("Compiling, once") for _ in range(2)] == [1, 0]


def test_kernels_may_hold_closures_and_comprehensions():
    write_answer("sum([(lambda number: 2 * number)(number) for number in range(4)])")
    assert run(ANSWER) == ["12", "0"]
