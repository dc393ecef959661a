import pickle
import runpy
from functools import partial
from pathlib import Path

import pandas as pd
import pytest

from dockshift import InputError, make_policy
from dockshift.policies.table import PolicyChoice
from tests.timed_cities import Erratic

EXAMPLE = Path(__file__).parents[2] / "examples" / "new_policy.py"


def test_a_policy_is_named_in_any_case_and_takes_only_its_own_parameters():
    choice = pickle.loads(pickle.dumps(PolicyChoice.of(" Lookahead").with_parameters({"beam": 3})))
    assert (choice.name, choice.stored()["parameters"]["beam"]) == ("lookahead", 3)
    for parameters, message in (({"bean": 3}, "Did you mean 'beam'"), ({"beam": 0}, "beam = 0")):
        with pytest.raises(InputError, match=message):
            make_policy("lookahead", **parameters)


def test_a_users_class_goes_by_its_name_and_is_told_apart_by_its_code():
    Path("own.py").write_text(EXAMPLE.read_text())
    choice = PolicyChoice.of("own.py:Emptiest").with_parameters({"min_bikes": 7})
    assert (choice.name, choice.make().min_bikes) == ("Emptiest", 7)
    assert PolicyChoice.of("own.py:Emptiest").digest == choice.digest
    assert PolicyChoice.of(partial(choice.own, min_bikes=2)).digest != choice.digest
    Path("own.py").write_text(EXAMPLE.read_text().replace("wait(10)", "wait(11)"))
    assert PolicyChoice.of("own.py:Emptiest").digest != choice.digest


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ("look-ahead", "Did you mean 'lookahead'"),
        ("absent.py:Mine", "Cannot load the policy"),
        (f"{EXAMPLE}:Absent", "has no such class"),
        (str(EXAMPLE), "class after its file"),
        (dict, "next_stop and quantity"),
        (Erratic(), "Pass the class Erratic itself"),
        (type("reactive", (Erratic,), {}), "Rename your class"),
    ],
)
def test_what_is_no_policy_is_refused(given, message):
    with pytest.raises(InputError, match=message):
        PolicyChoice.of(given)


@pytest.mark.slow
def test_the_example_runs_and_saves_riders(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_DATA_HOME", str(tmp_path))
    runpy.run_path(str(EXAMPLE), run_name="__main__")
    saved = pd.read_csv("runs/new-policy/summary.csv").set_index("policy")["saved"]
    assert 0 < saved["Emptiest"] < saved["lookahead"]
