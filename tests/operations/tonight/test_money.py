"""`tonight` with trucks that cost money."""

from pathlib import Path

import pytest

import dockshift
from dockshift import InputError
from dockshift.operations.tonight import timed as planning
from tests.operations.tonight.test_timed import DAY, UNTIMED, VANS, past, tonight
from tests.operations.tonight.test_tonight import CITY, lines, rows

COSTS = {"cost_per_hour": 30, "cost_per_km": 0.5, "cost_per_shift": 10}
CONTRACT = {"groups": [{"stations": ["1", "2"], "empty_per_minute": 1, "full_per_minute": 1}]}
either_way = pytest.mark.parametrize("way", [{}, UNTIMED], ids=["timed", "untimed"])


def said(run):
    return run.record["tonight"]


def trucks_out(run):
    return set(dockshift.dispatch(run).truck)


@either_way
def test_costs_without_a_value_change_no_stop_and_are_reported(way):
    free = tonight(**way)
    run = tonight(**way, cost_per_km=2, cost_per_shift=1000)
    assert dockshift.dispatch(run).equals(dockshift.dispatch(free))
    kilometres = float(lines(run)[1].split(" km")[0].split()[-1])
    assert said(run)["cost"] == pytest.approx(1000 * len(trucks_out(run)) + 2 * kilometres, abs=0.11)
    assert said(run)["gain"] is None
    assert "only reported. Give --rider-value" in lines(run)[-1]
    assert len(lines(free)) == 3
    assert not {"cost", "gain", *COSTS} & {*said(free), *free.settings}


@either_way
def test_a_value_without_costs_changes_nothing(way):
    assert dockshift.dispatch(tonight(**way, rider_value=0.01)).equals(dockshift.dispatch(tonight(**way)))


@either_way
def test_less_work_is_done_for_cheaper_riders_and_it_gains_more(way):
    everything = said(tonight(**way, **COSTS))
    value = 1.1 * everything["cost"] / everything["riders_saved"]
    night = said(tonight(**way, **COSTS, rider_value=value))
    assert 0 < night["cost"] < 0.9 * everything["cost"]
    assert night["gain"] == pytest.approx(value * night["riders_saved"] - night["cost"])
    assert night["gain"] > value * everything["riders_saved"] - everything["cost"]


@either_way
def test_a_truck_must_earn_its_shift(way):
    fleet = {"trucks": [VANS | {"name": "dear", "cost_per_shift": 1e4}, VANS | {"name": "cheap", "cost_per_shift": 1}]}
    assert trucks_out(tonight(**way, fleet=fleet)) == {1, 2}
    run = tonight(**way, fleet=fleet, rider_value=5)
    assert trucks_out(run) == {2}
    assert lines(run)[-1].startswith("Cost: 1. Estimated gain: ")
    assert "Truck 1 stays at home: no route was found that both pays" in lines(run)[-1]


@either_way
def test_no_truck_goes_out_if_nothing_pays(way):
    run = tonight(**way, **COSTS, trucks=2, rider_value=0.001)
    assert (said(run)["cost"], said(run)["gain"]) == (0, 0)
    assert "Trucks 1, 2 stay at home" in lines(run)[-1]


def test_a_visit_that_was_asked_for_is_made_at_a_loss():
    run = tonight(**UNTIMED, **COSTS, rider_value=0.001, visit="3")
    assert "3" in set(dockshift.dispatch(run).station_id)
    assert said(run)["gain"] < 0


def test_a_route_that_promises_most_but_does_not_pay_when_replayed_is_left_out(monkeypatch):
    fleet = {"trucks": [VANS | {"name": "dear", "cost_per_shift": 1e4}, VANS | {"name": "cheap", "cost_per_shift": 1}]}
    first, second = tonight(fleet=fleet).timed_routes
    monkeypatch.setattr(planning, "plan_shifts", lambda *_: [first._replace(saved=1e6), second])
    run = tonight(fleet=fleet, rider_value=5)
    assert trucks_out(run) == {2}
    assert "Truck 1 stays at home: its route would cost 10,000, and save about " in lines(run)[-1]


def test_hours_are_paid_from_leaving_the_depot(monkeypatch):
    (route,) = tonight(trucks=1, **VANS).timed_routes
    later = route._replace(stops=tuple(stop._replace(arrival=stop.arrival + 3600) for stop in route.stops))
    nights = []
    for given in (route, later):
        monkeypatch.setattr(planning, "plan_shifts", lambda *_, given=given: [given])
        nights.append(said(tonight(trucks=1, cost_per_hour=60, **VANS | {"shift_minutes": 200})))
    assert nights[1]["crew_hours"] == pytest.approx(nights[0]["crew_hours"] + 1)
    assert nights[1]["cost"] == pytest.approx(nights[0]["cost"])
    assert 0 < nights[0]["cost"] <= 60 * nights[0]["crew_hours"]


@either_way
def test_penalties_pay_for_a_truck_that_riders_would_not(way):
    money = {"cost_per_shift": 20, "rider_value": 0.01, "trucks": 1}
    assert not trucks_out(tonight(**way, **money))
    run = tonight(**way, **money, contract={"empty_per_minute": 1, "full_per_minute": 1})
    scores = run.record["summary"]
    avoided = scores["idle_penalty"] - scores["fixed_penalty"]
    assert avoided > 20
    assert 0 < said(run)["riders_saved"] < avoided / 2
    assert said(run)["gain"] == pytest.approx(avoided + 0.01 * said(run)["riders_saved"] - 20)
    assert "and penalties of" in lines(dockshift.load_run("night"))[-1]
    money["cost_per_shift"] = 3 * avoided
    assert not trucks_out(tonight(**way, **money, contract={"empty_per_minute": 1, "full_per_minute": 1}))


@either_way
@pytest.mark.parametrize("gone", [{"1"}, {"1", "2"}])
def test_a_night_goes_on_without_a_contracts_stations(way, gone):
    status = past(stations=[row for row in rows() if row["station_id"] not in gone])
    assert trucks_out(tonight(status, **way, contract=CONTRACT))


@either_way
def test_a_contract_with_an_unknown_station_is_refused(way):
    with pytest.raises(InputError, match="lacks: 'nowhere'"):
        tonight(**way, contract={"groups": [{"stations": ["nowhere"], "empty_per_minute": 1}]})


def test_the_command_takes_the_flags(cli):
    dockshift.save_instance(CITY, "city")
    Path("contract.toml").write_text("empty_per_minute = 0.1\n")
    night = ["--status", past(), "--date", DAY, "--timed", "--start", "22:00", "--out", "night", "--no-tracking"]
    money = ["--cost-per-hour", "6", "--cost-per-km", "0.1", "--rider-value", "5", "--contract", "contract.toml"]
    last = cli("tonight", "city", *night, *money).stdout.splitlines()[-1]
    assert last.startswith("Cost: ")
    assert "with riders at 5 each, and penalties of" in last
