"""A name from a record loads only the code that was recorded."""

import shutil
from pathlib import Path

import pytest

from dockshift import InputError, solve, synthetic_city
from dockshift.policies.table import PolicyChoice

CITY = synthetic_city(10)
ROOT = Path(__file__).parents[3]
CODE = (ROOT / "tests/compatibility/format-2/own.py").read_text() + "def flip(order, rng):\n    return order[::-1]\n"


@pytest.mark.parametrize(
    ("key", "name", "old", "new"), [("mutation", "flip", "::-1", ":"), ("algorithm", "InTurn", "+ 3", "+ 4")]
)
def test_a_hash_that_no_longer_holds_is_refused_and_the_advice_works(key, name, old, new):
    def label(given):
        settings = {"algorithm": "nsga2", "population": 4, "generations": 1, key: given}
        return solve(CITY, tracking=False, **settings).settings[key]

    Path("own.py").write_text(CODE)
    recorded = label(f"own.py:{name}")
    assert label(recorded) == recorded
    Path("own.py").write_text(CODE.replace(old, new) + "\n")
    with pytest.raises(InputError, match=f"leave out {recorded[-9:]}"):
        label(recorded)
    assert label(recorded[:-9]) != recorded


def test_a_policys_hash_is_checked():
    shutil.copy(ROOT / "examples/new_policy.py", ".")
    digest = PolicyChoice.of("new_policy.py:Emptiest").digest
    assert PolicyChoice.of(f"new_policy.py:Emptiest@{digest}").digest == digest
    with pytest.raises(InputError, match="not the one that was recorded as @00000000"):
        PolicyChoice.of("new_policy.py:Emptiest@00000000")
