"""Ctrl-C at any moment of branch and cut. It runs in a process of its own, since the fault to fear is a crash."""

import subprocess
import sys

import pytest

SCRIPT = """
import signal
from contextlib import suppress

from dockshift import synthetic_city
from dockshift.jobs.job import Job
from dockshift.model.settings import Settings
from dockshift.search.exact.best_plan import BestPlan
from dockshift.search.exact.model import Model
from dockshift.search.exact.tree import Tree

job = Job(synthetic_city(40, days=10), Settings(algorithm="exact", price=300))
context = job._context(job._scorer())
model = Model.of(context.problem, context.settings)
Tree(model, BestPlan(context), context.rng(0)).advance(float("inf"))
signal.signal(signal.SIGALRM, signal.default_int_handler)
for delay in range(1, 100):
    tree = Tree(model, BestPlan(context), context.rng(0))
    with suppress(BaseException):  # NumPy turns a rare interrupt into another error
        signal.setitimer(signal.ITIMER_REAL, delay / 2000, 1)
        while True:
            tree.advance(float("inf"))
    signal.setitimer(signal.ITIMER_REAL, 0)
"""


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no timer signals")
def test_an_interrupt_never_crashes_the_process():
    subprocess.run([sys.executable, "-c", SCRIPT], check=True)
