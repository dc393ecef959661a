from dockshift import backtest
from tests.ingest.test_days_and_stations import DAYS, NO_DOCKS, built_from, tidal, trip
from tests.ingest.town import write


def replayed():
    crew = {"policy": "nothing", "speed_kmh": 15, "shift_minutes": 60}
    return backtest("out", trips="trips.csv", nights=2, out="replay", workers=1, tracking=False, **crew)


def test_bikes_that_are_left_away_from_any_station_empty_the_one_they_came_from():
    built_from([trip(f"{day} {hour:02}:10:00", ends="007,") for day in DAYS for hour in range(7, 22)])
    assert replayed().nights["no_bike"].tolist() == [5, 15]


def test_the_notes_say_that_capacities_were_inferred():
    built_from([row for day in DAYS for row in tidal(day, 9)], stations=write("list.csv", *NO_DOCKS))
    assert "inferred the capacities of 2 stations" in " ".join(replayed().record["notes"])
