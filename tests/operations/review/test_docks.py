"""Where docks would help, on days small enough to work out by hand."""

from dataclasses import replace
from itertools import chain

import numpy as np
import pytest

from dockshift.model.city.flows import Flows, LevelChanges
from dockshift.model.city.stations import Stations
from dockshift.operations.review.docks import dock_table
from tests.report.cities import city

DAYS = 8
# Each station has ten docks, and the same changes of level every day.
CHANGES = {"calm": [3, -3], "drain": [-30], "tide": [20, -20], "idle": []}


def town(known_days=DAYS, **stations):
    ids = tuple(CHANGES)
    lengths = [len(changes) for changes in CHANGES.values()] * DAYS
    known = np.ones((DAYS, len(ids)), bool)
    known[known_days:, ids.index("tide")] = False
    content = LevelChanges(known, np.cumsum([0, *lengths]), list(chain(*CHANGES.values())) * DAYS)
    flows = Flows(ids, [f"2024-01-{day + 1:02}" for day in range(DAYS)], "UTC", "trips", content)
    instance = city(len(ids))
    stations = Stations(ids, ids, [10] * 4, [0] * 4, instance.stations.coordinates, **stations)
    return replace(instance, stations=stations, flows=flows)


def estimates(instance, fewest_free=(10, 10, 10, 10)):
    return dock_table(instance, np.array(fewest_free, float)).set_index("station_id")


def test_more_docks_save_riders_where_bikes_come_and_not_where_they_only_leave():
    saved = estimates(town())["riders_saved"]
    # At the tide, five more riders dock and five more then find a bike. The calm overflows from 8, 9 and 10 bikes.
    assert saved.to_dict() == pytest.approx({"tide": 10, "calm": (1 + 2 + 3) / 11, "drain": 0, "idle": 0}, abs=0.005)
    assert list(saved.index[:2]) == ["tide", "calm"]


def test_docks_are_spare_if_the_days_fit_without_them_and_one_is_always_kept():
    assert estimates(town())["spare_docks"].to_dict() == {"calm": 7, "drain": 0, "tide": 0, "idle": 9}


def test_no_dock_that_was_seen_in_use_or_never_seen_is_spare():
    spare = estimates(town(), (2, 10, 10, np.nan))["spare_docks"]
    assert (spare["calm"], spare["idle"]) == (2, 0)


def test_days_that_are_not_known_do_not_dilute_the_saving():
    assert estimates(town(known_days=7)).loc["tide", "riders_saved"] == 10


def test_valet_stations_and_those_with_under_a_week_are_not_judged():
    assert set(estimates(town(known_days=6, nominal_docks=[0, 0, 0, 5])).index) == {"calm", "drain"}
    assert dock_table(replace(town(), flows=None), np.zeros(4)) is None
