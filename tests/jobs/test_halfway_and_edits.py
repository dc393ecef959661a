import json
from pathlib import Path

import pytest

from dockshift import InputError, backtest, dispatch, load_run, solve
from tests.jobs.test_shift_cuts import CITY, CREWS
from tests.test_outputs import no_room


def test_overwriting_a_run_on_a_full_disk_keeps_the_old_one():
    old = solve(CITY, iterations=50, out="run", tracking=False)
    with pytest.raises(OSError, match="checkpoint"), no_room():
        solve(CITY, iterations=60, out="run", tracking=False, overwrite=True)
    assert load_run("run").plans == old.plans


def test_dispatch_warns_of_an_edited_plan_that_is_cut_to_fit(caplog):
    solve(CITY, iterations=50, out="run", tracking=False, **CREWS, shift_minutes=8)
    dispatch("run")
    assert "To fit the shift" not in caplog.text
    content = json.loads(Path("run/plans.json").read_text())
    content["plans"][0] = {"plan": 0, "routes": [list(CITY.stations.ids)]}
    Path("run/plans.json").write_text(json.dumps(content))
    dispatch("run", plan=0)
    assert "To fit the shift, plan 0 moves" in caplog.text


@pytest.mark.parametrize("day", ["9999-12-31", "2300-01-01", "0001-01-01", "2024-02-30"])
def test_an_impossible_first_day_is_refused(day):
    with pytest.raises(InputError, match=r"first.day"):
        backtest(CITY, first_day=day, out="out", tracking=False)
    assert not Path("out").exists()
