"""`visit="all"` on the nights that trucks really drive."""

import pandas as pd

from tests.operations.backtest.test_backtest import CITY as REPLAYED
from tests.operations.backtest.test_backtest import backtest
from tests.operations.tonight.test_tonight import CITY, rows, status, tonight


def test_tonight_visits_every_station_that_is_in_service_and_not_avoided():
    tonight(status(stations=rows(_1=None, _2={"is_installed": 0})), visit="all", avoid="2,3")
    visited = pd.read_csv("night/stops.csv", dtype=str).station_id
    assert set(visited) == set(CITY.stations.ids) - {"1", "2", "3"}


def test_a_backtest_visits_every_station_or_says_why_no_truck_drives(caplog):
    proof = backtest(visit="all", nights=1, trucks=2, shift_minutes=300)
    assert proof.stops.groupby("policy").size().tolist() == [len(REPLAYED.stations)] * 3
    assert backtest(visit="all", nights=1, trucks=1, shift_minutes=30, out="short").stops.empty
    assert "No truck drives for 2024-01-15 under riders. No plan was found that visits all" in caplog.text
