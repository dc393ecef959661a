"""A valet station, from its list to a night's plan and a backtest."""

import numpy as np

from dockshift import backtest, load_instance
from tests.ingest.town import build, snapshot, write


def office_city():
    """Each morning, 15 riders go from Hill to Office, which is listed with 8 docks. They ride back at night."""
    hill = {"station_id": "1", "name": "Hill", "lat": 41.4, "lon": 2.18, "capacity": 40}
    office = {"station_id": "2", "name": "Office", "lat": 41.41, "lon": 2.19, "capacity": 8, "is_valet_station": True}
    trips = [
        f"2024-03-{day:02} {hour}:{minute:02},2024-03-{day:02} {hour}:{minute + 9:02},{ends}"
        for day in range(4, 22)
        for hour, ends in (("07", "1,2"), ("18", "2,1"))
        for minute in range(15)
    ]
    log = write("trips.csv", "started_at,ended_at,start_station_id,end_station_id", *trips)
    build(stations=write("list.json", snapshot(0, [hill, office])), trips=log)
    return load_instance("out")


def test_it_starts_half_full_by_its_listed_docks():
    office = office_city().subset(np.array([1])).stations
    assert (office.capacity.tolist(), office.size.tolist(), office.bikes.tolist()) == ([500], [8], [4])


def test_a_backtest_turns_no_rider_away_and_does_not_stock_it():
    office_city()
    proof = backtest(
        "out", trips="trips.csv", out="proof", nights=2, trucks=1, iterations=20, tracking=False, ray=False
    )
    assert proof.nights.trips.min() == 30
    assert not proof.summary.lost.any()
    assert set(proof.stops.policy) <= {"imbalance"}  # which offsets demand, whatever the docks
