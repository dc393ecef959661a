import re
from dataclasses import replace
from datetime import date, timedelta

import numpy as np
import pytest

from dockshift import InputError, synthetic_city
from dockshift.ingest.flows.level_changes import day_changes, joined
from dockshift.model.city.flows import Flows, day_start
from dockshift.model.city.flows_clock import FlowsClock, TimedDay
from dockshift.simulation.drawn_riders import drawn_trips

MONDAY = date(2024, 1, 1)
CITY = synthetic_city(40, days=8)
DAYS = [date.fromisoformat(day) for day in CITY.flows.days]


def town(days):
    """Return four stations: 0 is near 1, and 2 near 3.

    A day, by its number from Monday, lists each station's (minute, change, unridden), or None if it is not known.
    """
    city = synthetic_city(4, days=3)
    position = np.array([0, 0, 300, 20_000, 20_300])
    timed, merged = [], []
    for stations in days.values():
        minutes, changes, unridden = np.array([one for own in stations for one in own or []], np.int16).reshape(-1, 3).T
        day = TimedDay(np.array([len(own or []) for own in stations]), minutes, changes, unridden > 0)
        timed.append(day)
        merged.append(day_changes(day.stations, changes, np.array([own is not None for own in stations])))
    labels = [str(MONDAY + timedelta(day)) for day in days]
    clock = FlowsClock(timed.__getitem__, 4, [0] * len(days))
    flows = Flows(city.stations.ids, labels, "UTC", "status", joined(merged), clock)
    return replace(city, flows=flows, road_distances=np.abs(position - position[:, None]))


def rides(city, day=0):
    """Return each trip's minute, origin and destination."""
    on = MONDAY + timedelta(day)
    trips = drawn_trips(city, [on], 0)
    assert (trips.end > trips.start).all()
    minutes = (trips.start - day_start(on, "UTC")) // 60
    return sorted(zip(minutes.tolist(), trips.origin.tolist(), trips.destination.tolist(), strict=True))


def test_the_trips_make_the_days_own_flows():
    trips = drawn_trips(CITY, DAYS[3:4], 0)
    since = day_start(DAYS[3], "UTC")
    counts = np.zeros((2, 40, 144), int)
    np.add.at(counts[0], (trips.origin, (trips.start - since).astype(int) // 600), 1)
    np.add.at(counts[1], (trips.destination, (trips.end - since).astype(int) // 600), 1)
    assert np.array_equal(counts, CITY.flows.counts(3))
    assert (trips.end > trips.start).all()


def test_a_day_depends_on_the_seed_and_on_no_other_day():
    alone = drawn_trips(replace(CITY, flows=CITY.flows.before(DAYS[4])), DAYS[3:4], 1)
    among = np.array(drawn_trips(CITY, DAYS[2:6], 1))
    assert np.array_equal(among[:, np.isin(among[0], alone.start)], alone)
    assert not np.array_equal(drawn_trips(CITY, DAYS[3:4], 2), alone)


def test_riders_go_to_the_near_station():
    city = town({0: [[(60, -9, 0)], [(70, 9, 0)], [(60, -9, 0)], [(70, 9, 0)]]})
    assert rides(city) == [(60, 0, 1)] * 9 + [(60, 2, 3)] * 9


def test_a_rider_who_found_no_bike_takes_no_return_that_was_seen():
    city = town({0: [[(60, -1, 0), (61, -5, 1)], [(70, 1, 0)], [(60, -9, 0)], [(70, 9, 0), (76, 5, 1)]]})
    assert rides(city) == [(60, 0, 1)] + [(60, 2, 3)] * 9 + [(61, 0, 1)] * 5


def test_no_bike_is_made_or_lost_and_none_arrives_before_it_left():
    assert rides(town({0: [[(60, -2, 0)], [(10, 5, 0)], [], []]})) == [(60, 0, 1)] * 2
    assert rides(town({0: [[(60, -2, 0), (61, -1, 1)], [], [], []]})) == []


def test_a_station_that_is_not_known_plays_its_latest_like_day():
    def day(minute):
        return [None if minute is None else [(minute, -1, 0)], [(500, 1, 0)], None, None]

    city = town({3: day(30), 4: day(40), 6: day(60), 7: day(None), 8: day(80)})
    assert rides(city, 7) == [(40, 0, 1)]  # Friday's, not Sunday's or Tuesday's


def test_stations_are_matched_by_id():
    part = CITY.subset(np.array([7, 3, 20]))
    trips = drawn_trips(part, DAYS[3:4], 0)
    held = CITY.flows.counts(3).departures[[CITY.flows.ids.index(station) for station in part.stations.ids]]
    assert len(trips.start)
    assert held[trips.origin, (trips.start - day_start(DAYS[3], "UTC")).astype(int) // 600].all()


@pytest.mark.parametrize(("first", "count", "advised"), [(1, 3, (4, 3)), (30, 2, (5, 2)), (0, 9, (4, 3))])
def test_days_that_are_not_held_are_refused_with_advice_that_works(first, count, advised):
    city = town({day: [[(60, -1, 0)], [(70, 1, 0)], [], []] for day in (0, 1, 2, 4, 5, 6)})
    with pytest.raises(InputError, match="these lack 2024-01") as refusal:
        drawn_trips(city, [MONDAY + timedelta(first + day) for day in range(count)], 0)
    start, nights = re.search(r"--first-day (\S+) --nights (\d+)", str(refusal.value)).groups()
    assert (date.fromisoformat(start), int(nights)) == (MONDAY + timedelta(advised[0]), advised[1])
    days = [date.fromisoformat(start) + timedelta(day) for day in range(int(nights))]
    assert len(drawn_trips(city, days, 0).start) == len(days)
