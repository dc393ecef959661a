"""Code from a script or a notebook gives the same results from its excerpt, or is refused."""

import linecache
import runpy
from pathlib import Path

import pytest

from dockshift.experiments.storing.errors import UnstorableError
from dockshift.experiments.storing.excerpt import excerpt_of

PRELUDE = "import dataclasses, functools, threading, xml.dom.minidom\nimport numpy as np\nSECRET = 'not needed'\n"


def from_cells(*cells):
    """Run cells as a notebook does, which keeps their source in `linecache` alone."""
    namespace = {"__name__": "__main__"}
    for cell in (PRELUDE, *cells):
        name = f"<cell {hash(cell)}>"
        linecache.cache[name] = (len(cell), None, cell.splitlines(keepends=True), name)
        exec(compile(cell, name, "exec"), namespace)
    return namespace["code"]


@pytest.mark.parametrize(
    "cells",
    [
        ["K = 1\ndef code(x):\n    return x + K", "K = [K, 2.5, float('inf')][1]"],
        ["W = np.arange(4, dtype='u1')\ndef code(x): return (W - np.uint8(x)).tolist()"],
        [
            "def a(x): return x and b(x - 1)",
            "def b(x): return a(x) + 1\nTABLE = {'a': (a,)}",
            "code = lambda x: TABLE['a'][0](x)",
        ],
        ["def make(k):\n    def inner(x):\n        return f'''{x}\n        {k}'''\n    return inner\ncode = make(4)"],
        ["moves = []\nfor k in range(3):\n    moves.append(lambda x, k=k, *, f=abs: f(x - k))\ncode = moves[0]"],
        ["def f(x, by): return x * by\ncode = functools.partial(f, by=np.float32(2))"],
        ["@functools.cache\ndef twice(x): return 2 * x\ndef code(x): return twice(x)"],
        ["def more(f):\n    def g(x): return f(x) + 1\n    return g\n@more\ndef code(x): return x"],
        [
            "N = 2\nclass A:\n    n = [N for _ in 'a']\n    def f(self): return B.n",
            "class B(A):\n    def g(self): pass",
            "def code(x): return A().f()",
        ],
        [
            "@dataclasses.dataclass(frozen=True)\nclass M:\n    k: int\n"
            "    def __call__(self, x): return x * self.k\ncode = M(5)"
        ],
        [
            "rng = np.random.default_rng(1)\ncalls = 0",
            "def code(x):\n    global calls\n    calls += 1\n    return rng.random() + calls",
        ],
        ["def code(x): return xml.dom.minidom.parseString('<a/>').toxml()"],
    ],
)
def test_an_excerpt_does_what_the_code_does(cells):
    code = from_cells(*cells)
    text, name = excerpt_of(code)
    Path("excerpt.py").write_text(text)
    assert runpy.run_path("excerpt.py")[name](3) == code(3)
    assert "SECRET" not in text


@pytest.mark.parametrize(
    ("cell", "reason"),
    [
        ("LOCK = threading.Lock()\ndef code(x): return LOCK", "its lock cannot be written down"),
        ("code, other = lambda x: 1, lambda x: 2", "source of <lambda> cannot be found"),
        ("def f(x): return x\ncode = functools.cache(f)", "wrapped after it was defined"),
        ("class A:\n    def f(self, x): pass\ncode = A().f", "it holds your A"),
        ("def make(n):\n    def f(x):\n        nonlocal n\n    return f\ncode = make(0)", "cannot stand on its own"),
        ("L = []\nL.append(L)\ndef code(x): return L", "RecursionError"),
    ],
)
def test_what_an_excerpt_would_get_wrong_is_refused(cell, reason):
    with pytest.raises(UnstorableError, match=reason):
        excerpt_of(from_cells(cell))
