from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from dockshift import InputError, Plan, evaluate, load_run, solve, synthetic_city
from dockshift.evaluation.measures.service import training_service
from dockshift.model.settings import ScoringSettings
from tests.small_cities import random_city, seeds, with_flows

CITY = synthetic_city(20, days=35)  # from Monday 1 January 2024
QUICK = {"algorithm": "nsga2", "population": 12, "generations": 4, "tracking": False}


def turned_away(changes, level, docks, return_weight):
    """Play one station's day, rider by rider."""
    lost = 0
    for rider in np.repeat(np.sign(changes), np.abs(changes)):
        if 0 <= level + rider <= docks:
            level += rider
        else:
            lost += return_weight if rider > 0 else 1
    return lost


@given(seeds, st.sampled_from([0, 0.5, 1, 3]))
def test_the_cost_of_each_level_is_the_riders_turned_away_on_the_stations_own_days(seed, return_weight):
    city = with_flows(random_city(seed), seed)
    known, starts, changes = city.flows.level_changes
    days = np.array(np.split(changes, starts[1:-1]), object).reshape(known.shape)
    riders = np.array([sum(np.abs(one).sum() for one in day) for day in days])
    cost = training_service(city, ScoringSettings(objective="riders", return_weight=return_weight, percentile=60)).cost
    for station, docks in enumerate(city.stations.capacity):
        own = known[:, station]
        peak = own & (riders >= np.percentile(riders, 60))
        for level in range(docks + 1):
            lost = np.array([turned_away(day, level, docks, return_weight) for day in days[:, station]])
            assert cost[:, station, level] == pytest.approx(
                [lost[own].mean(), lost[peak if peak.any() else own].mean()]
            )


def test_without_a_date_the_days_are_split_as_the_demand_is():
    run = solve(CITY, objective="riders", **QUICK)
    assert run.record["scenarios"] == list(CITY.train.days)
    assert run.settings["recourse"] == "fixed"
    assert "adaptive_unmet" not in run.record["summary"]
    assert all(sum(quantities) == 0 for plan in run.plans for quantities in plan.quantities)


@pytest.mark.parametrize("objective", ["imbalance", "riders"])
def test_a_date_learns_from_earlier_days_like_it_and_is_judged_on_the_latest(objective):
    def days(**settings):
        return [int(day[-2:]) for day in solve(CITY, objective=objective, **QUICK, **settings).record["scenarios"]]

    assert days(date="2024-01-17") == [1, 2, 3, 4, 5, 8, 9, 10, 11, 12]  # the 15th and 16th judge it
    assert days(date="2024-01-17", hold_out=0, holidays="2024-01-01..2024-01-10") == [11, 12, 15, 16]
    assert days(date="2024-01-17", hold_out=0, holidays=["2024-01-17", "2024-01-01"]) == [1, 6, 7, 13, 14]
    assert days(date="2024-01-06", hold_out=0) == [1, 2, 3, 4, 5]  # there was no weekend yet
    assert days(date="2024-01-07", min_days=8) == [1, 2, 3, 4, 5, 6]

    def idle(**settings):
        return evaluate(CITY, Plan([]), objective=objective, **settings).iloc[0]

    each = [idle(date=f"2024-01-{day + 1:02}", hold_out=0, half_life=0.01).unmet for day in (1, 2, 3)]
    assert idle(date="2024-01-04", half_life=1).unmet == pytest.approx(np.average(each, weights=[1, 2, 4]))
    assert idle(date="2024-01-04", hold_out=1).validation_unmet == pytest.approx(each[2])


@pytest.mark.parametrize(
    ("city", "settings", "message"),
    [
        (replace(CITY, flows=None), {}, "Rebuild it: repeat its `dockshift build` command"),
        (CITY, {"recourse": "adaptive"}, "fixes quantities the night before"),
        (CITY, {"date": "2024-01-01"}, "no day before 2024-01-01"),
        (CITY, {"date": "01/02/2024"}, "year first"),
        (CITY, {"holidays": "2024-02-01..2024-01-01"}, "run forwards"),
        (CITY, {"capacity": 1001}, "up to 1,000 bikes"),
    ],
)
def test_bad_input_names_its_cause(city, settings, message):
    with pytest.raises(InputError, match=message):
        solve(city, objective="riders", **QUICK, **settings)


def test_a_truck_that_keeps_bikes_is_refused_and_the_advice_works():
    plan = Plan([["1"]], [[-1]])
    with pytest.raises(InputError, match=r"leaves with 0 bikes and comes home with 1.*--recourse fixed"):
        evaluate(CITY, plan, objective="riders")
    assert evaluate(CITY, plan, objective="riders", recourse="fixed").stops[0] == 1


def test_a_run_keeps_its_flows_and_is_another_run_on_other_flows(caplog):
    run = solve(CITY, objective="riders", out="run", **QUICK)
    assert (load_run("run").record["format"], load_run("run").plans) == (2, run.plans)
    assert evaluate("run", "run", objective="riders").equals(run.front)
    evaluate("run", "run")
    assert "made for riders, but are scored by imbalance" in caplog.text
    with pytest.raises(InputError, match="has other flows"):
        solve(with_flows(CITY, 0), objective="riders", out="run", **QUICK)
    assert solve(CITY, out="plain", **QUICK).instance.flows is None
    assert load_run("plain").record["format"] == 1
