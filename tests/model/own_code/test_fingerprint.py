import os
import runpy
import subprocess
import sys
from pathlib import Path

import pytest

from dockshift.model.own_code.fingerprint import describe, inputs_of

IMPORTS = "import dataclasses, functools, logging, types\nimport numpy as np\n"


def loaded(text):
    path = Path(f"own{len(os.listdir())}.py")
    path.write_text(IMPORTS + text)
    return runpy.run_path(str(path), run_name="own.py")["move"]


@pytest.mark.parametrize(
    "text",
    [
        "K = VALUE\ndef move(order, rng): return order[K]",
        "K = VALUE\ndef move(order, rng): return [K for _ in order]",
        "K = {'a': [VALUE]}\ndef move(order, rng): return K['a']",
        "K = np.append(np.zeros(5000), [VALUE] + [0] * 5000)\ndef move(order, rng): return K",
        "K = types.SimpleNamespace(a=VALUE)\ndef move(order, rng): return K.a",
        "class K:\n    a = VALUE\ndef move(order, rng): return K.a",
        "@dataclasses.dataclass\nclass C:\n    a: int\nK = C(VALUE)\ndef move(order, rng): return K.a",
        "K = [np.argmin, np.argmax][VALUE - 1]\ndef move(order, rng): return K(order)",
        "K = VALUE\ndef helper(): return K and helper()\ndef move(order, rng): return helper()",
        "def helper(): return VALUE\ndef move(order, rng): return helper()",
        "K = VALUE\n@functools.cache\ndef helper(): return K\ndef move(order, rng): return helper()",
        "K = VALUE\ndef move(order, rng, k=K): return k",
        "def make(k): return lambda order, rng: k\nmove = make([VALUE])",
        "def f(order, rng, k): return k\nmove = functools.partial(f, k=[VALUE])",
        "class Move:\n    def __init__(self, k): self.k = k\n    def __call__(self): return self.k\nmove = Move(VALUE)",
    ],
)
def test_whatever_an_operator_reads_is_noticed(text):
    first, again, changed = (inputs_of(loaded(text.replace("VALUE", value))) for value in "112")
    assert first == again != changed


def test_a_value_in_the_users_own_module_is_noticed(monkeypatch, tmp_path):
    Path("own_settings.py").write_text("K = 1\nUNUSED = 1")
    monkeypatch.syspath_prepend(tmp_path)
    move = loaded("import own_settings\ndef move(order, rng): return own_settings.K")
    before, module = inputs_of(move), sys.modules.pop("own_settings")
    module.UNUSED = 2
    assert inputs_of(move) == before
    module.K = 2
    assert inputs_of(move) != before


@pytest.mark.parametrize(
    "text",
    [
        "N = 0\ndef move():\n    global N\n    N += 1",
        "CALLS = []\ndef move(): CALLS.append(1)",
        "SEEN = {}\ndef helper(): SEEN[len(SEEN)] = 1\ndef move(): helper()",
        "LOG, RNG = logging.getLogger('own'), np.random.default_rng()\ndef move(): LOG.debug(RNG.random())",
        "class Move:\n    def __init__(self): self.n = 0\n    def __call__(self): self.n += 1\nmove = Move()",
    ],
)
def test_running_an_operator_does_not_make_it_another(text):
    before = inputs_of(move := loaded(text))
    move()
    assert inputs_of(move) == before


def test_every_process_agrees():
    Path("own.py").write_text("K = ({'a', 'b', 'c', 'd'}, object())\ndef move(): return K, lambda: 1")
    program = "import own, dockshift.model.own_code.fingerprint as f; print(f.inputs_of(own.move))"
    command = [sys.executable, "-c", program]
    (said,) = {subprocess.check_output(command, env=os.environ | {"PYTHONHASHSEED": seed}) for seed in "12"}
    assert b"'K'" in said


def test_an_operator_keeps_the_name_under_which_its_runs_were_stored():
    move = loaded("def move(order, rng):\n    return np.flip(order)\n")
    assert (describe(move), inputs_of(move)) == ("own.py:move@ac78a5fe", {})


def test_dockshifts_own_code_is_known_by_its_name_alone():
    move = loaded("from dockshift import solve\ndef move(order, rng): return solve")
    assert inputs_of(move) == {"solve": "142cd06e"}
