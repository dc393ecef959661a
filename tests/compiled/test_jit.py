import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import dockshift

pytestmark = pytest.mark.slow  # each test compiles from scratch

PROGRAM = """
from dockshift.search.caller import answer
print(answer(), sum(answer.stats.cache_hits.values()))
"""


def test_kernels_come_from_the_disk_cache_until_a_callee_in_another_file_changes(tmp_path):
    package = tmp_path / "dockshift"
    shutil.copytree(Path(dockshift.__file__).parent, package, ignore=shutil.ignore_patterns("__pycache__"))
    (package / "search" / "caller.py").write_text(
        "from dockshift.compiled.jit import kernel\nfrom dockshift.operators.callee import number\n"
        "@kernel\ndef answer(): return number()"
    )

    def answer_with(number):
        (package / "operators" / "callee.py").write_text(
            f"from dockshift.compiled.jit import inline\n@inline\ndef number(): return {number}"
        )
        return subprocess.check_output([sys.executable, "-B", "-c", PROGRAM], cwd=tmp_path, text=True).split()

    assert [answer_with(1), answer_with(1), answer_with(2)] == [["1", "0"], ["1", "1"], ["2", "0"]]


@pytest.mark.parametrize(("mode", "hits"), [(None, "1"), (0o777, "0")], ids=["private", "open to others"])
def test_kernels_work_where_numba_can_write_no_cache(tmp_path, mode, hits):
    Path("own.py").write_text("from dockshift.compiled.jit import kernel\n@kernel\ndef answer(): return 42")
    Path("__pycache__").touch()  # a file in a folder's place stops even root
    fallback = tmp_path / "temporary" / f"dockshift-numba-{os.getuid()}"
    fallback.parent.mkdir()
    if mode:
        fallback.mkdir()
        fallback.chmod(mode)
    nowhere = dict.fromkeys(("HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"), str(tmp_path / "__pycache__"))
    environment = os.environ | nowhere | {"TMPDIR": str(fallback.parent)}
    command = [sys.executable, "-B", "-c", PROGRAM.replace("dockshift.search.caller", "own")]
    runs = [subprocess.run(command, env=environment, capture_output=True, text=True, check=True) for _ in range(2)]
    assert [run.stdout.split() for run in runs] == [["42", "0"], ["42", hits]]
    assert runs[1].stderr.count("NUMBA_CACHE_DIR") == (hits == "0")
    assert any(fallback.iterdir()) == (hits == "1")


def test_a_cache_from_another_version_or_a_damaged_one_is_replaced():
    def hits_with(name):
        Path("own.py").write_text(
            "from collections import namedtuple\nfrom dockshift.compiled.jit import kernel\n"
            f"Pair = {name} = namedtuple('{name}', 'a b')\n@kernel\ndef first(pair): return pair.a"
        )
        program = "from own import *; assert first(Pair(7, 8)) == 7; print(sum(first.stats.cache_hits.values()))"
        environment = os.environ | {"NUMBA_CACHE_DIR": "cache"}
        return int(subprocess.check_output([sys.executable, "-B", "-c", program], env=environment))

    assert [hits_with("Old"), hits_with("New"), hits_with("New")] == [0, 0, 1]
    (index,) = Path("cache").rglob("*.nbi")
    index.write_bytes(b"")
    assert [hits_with("New"), hits_with("New")] == [0, 1]


def test_the_command_says_on_a_pipe_that_it_is_compiling_and_only_once():
    command = [sys.executable, "-m", "dockshift", "solve", "--algorithm", "globe-sd", "--evaluations", "2"]
    command += ["--no-tracking", "--overwrite", "--out", "run"]
    environment = os.environ | {"NUMBA_CACHE_DIR": "cache"}
    runs = [subprocess.run(command, env=environment, capture_output=True, text=True, check=True) for _ in range(2)]
    assert [run.stderr.count("Compiling, once") for run in runs] == [1, 0]


SAVING_TOGETHER = """
import multiprocessing, time
from own import double

def save_with_the_other(number, barrier):
    cache, files = double._cache, double._cache._cache_file
    save, save_index = cache.save_overload, files._save_index
    cache.save_overload = lambda *arguments: (barrier.wait(60), save(*arguments))
    files._save_index = lambda index: (time.sleep(0.5), save_index(index))
    double(number)

forking = multiprocessing.get_context("fork")
barrier = forking.Barrier(2)
for number in (1, 1.5):
    forking.Process(target=save_with_the_other, args=(number, barrier)).start()
"""


def test_two_processes_may_save_one_kernel_for_different_types_at_once():
    Path("own.py").write_text("from dockshift.compiled.jit import kernel\n@kernel\ndef double(x): return 2 * x")
    program = "from own import double; print(double(1), double(1.5), double.stats.cache_hits.total())"
    environment = os.environ | {"NUMBA_CACHE_DIR": "cache"}
    subprocess.run([sys.executable, "-c", SAVING_TOGETHER], env=environment, check=True)
    assert subprocess.check_output([sys.executable, "-c", program], env=environment).split() == [b"2", b"3.0", b"2"]
