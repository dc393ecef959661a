from dataclasses import replace
from datetime import datetime, time, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pytest
from hypothesis import given, settings

from dockshift import Fleet, InputError, TruckOrder
from dockshift.model.city.crews import crews_of
from dockshift.model.city.flows import Trips, day_start
from tests.simulation.clock_twin import PlainClock
from tests.small_cities import seeds
from tests.timed_cities import CREW, FIRST, Erratic, awkward_job, crews, stops_of, usual_job

POLICIES = [Erratic, "reactive", "lookahead", "sheets"]


@pytest.mark.parametrize("policy", [Erratic, "reactive"])
@given(seeds)
def test_the_clock_equals_its_plain_twin(policy, seed):
    job = awkward_job(seed, policy)
    ours = job.run()
    plain = PlainClock(job.city, job.trips, job.days, job.policy.make(), job.closed).run()
    assert (ours.lost.tolist(), stops_of(ours), ours.replay.levels.tolist()) == plain


@pytest.mark.parametrize("policy", POLICIES)
@settings(max_examples=20)
@given(seeds)
def test_no_bike_is_made_or_lost(policy, seed):
    job = awkward_job(seed, policy)
    replay, shifts, *_ = job.run()
    # Each station's level, rebuilt from the riders and the stops alone, stays within its docks.
    served = np.flatnonzero(replay.changed >= 0)
    moves = [(replay.events.time[at], 0, at, replay.changed[at], 2 * replay.events.is_return[at] - 1) for at in served]
    moves += [(visit.arrival, 1, shift.truck, *visit[1:]) for shift in shifts for visit in shift.visits]
    levels = job.city.stations.bikes.copy()
    for *_, station, change in sorted(moves):
        levels[station] += change
        assert 0 <= levels[station] <= job.city.stations.capacity[station]
    assert levels.tolist() == replay.levels.tolist()
    trips = replay.events.trip[served]
    is_return = replay.events.is_return[served]
    assert set(trips[is_return]) <= set(trips[~is_return])


@pytest.mark.parametrize("policy", POLICIES)
@settings(max_examples=20)
@given(seeds)
def test_no_truck_is_too_fast_too_full_or_late(policy, seed):
    job = awkward_job(seed, policy)
    shifts = job.run().shifts
    for truck, crew in enumerate(crews_of(job.city)):
        kind, load = crew.kind, crew.first_load
        own = [shift for shift in shifts if shift.truck == truck]
        assert [shift.day for shift in own] == list(job.days)[: max(len(own), 1)]
        for shift in own:
            clock = time.fromisoformat(kind.start_time or "22:00")
            day = shift.day + timedelta(clock < time(4))
            start = free = datetime.combine(day, clock, ZoneInfo(job.city.flows.timezone)).timestamp()
            place = crew.depot
            for arrival, station, quantity in shift.visits:
                assert arrival >= free + 3.6 * float(job.city.distances[place, station + 1]) / kind.speed_kmh - 1e-4
                load -= quantity
                assert 0 <= load <= kind.capacity
                assert not job.closed[station] or quantity == 0
                place = station + 1
                free = arrival + 60 * (kind.minutes_per_stop + kind.minutes_per_bike * abs(quantity))
            home = free + 3.6 * float(job.city.distances[place, crew.depot]) / kind.speed_kmh
            assert home <= start + 60 * kind.shift_minutes + 1e-4
            assert not shift.visits or free - 1e-4 <= shift.home <= start + 60 * kind.shift_minutes + 1e-4


@pytest.mark.parametrize("policy", POLICIES)
@pytest.mark.parametrize("hour", [5, 30, 34.5])
def test_later_trips_and_later_flows_cannot_change_an_earlier_decision(policy, hour):
    job = usual_job(policy)
    cut = day_start(FIRST, "UTC") + 3600 * hour
    start, end, origin, destination = job.trips
    # The trips that are yet to start or to end go elsewhere, and the flows lose today and every later day.
    origin = np.where(start > cut, origin[::-1], origin)
    other = Trips(start, end, origin, np.where(end > cut, destination[::-1], destination))
    forgetful = replace(job.city, flows=job.city.flows.before(FIRST + timedelta(int(hour // 24))))
    ours, theirs = stops_of(job.run()), stops_of(replace(job, city=forgetful, trips=other).run())
    earlier = [stop for stop in ours if stop[0] <= cut]
    assert earlier
    assert theirs[: len(earlier)] == earlier
    assert theirs != ours


def test_a_policy_sees_only_days_that_have_ended_and_cannot_change_the_levels():
    class Curious(Erratic):
        def next_stop(self, state, truck):
            assert state.city.flows.days[-1] == max(state.city.train.days) == str(state.day - timedelta(1))
            assert state.city.validation is None
            assert not state.levels.flags.writeable
            asked.add(state.day)
            return TruckOrder.home()

    asked = set()
    job = usual_job(Curious)
    assert all(shift.minutes == shift.metres == 0 for shift in job.run().shifts)
    assert asked == set(job.days)


def test_riders_of_the_same_second_come_first_and_bikes_stay_on_the_truck():
    class Greedy:
        def next_stop(self, state, truck):
            return TruckOrder.go(0) if state.trucks[truck].station is None else TruckOrder.home()

        def quantity(self, state, truck):
            return -99 if state.day == FIRST else 99

    job = usual_job(Greedy, crews("07:00"), days=2)
    metres = np.full((41, 41), 1001)  # 240.24 seconds
    stations = replace(job.city.stations, bikes=np.full(40, 5))
    arrival = day_start(FIRST, "UTC", 3) + 241
    trips = Trips(np.array([arrival, arrival + 1]), np.full(2, arrival + 600), np.zeros(2, int), np.ones(2, int))
    replayed = replace(job, city=replace(job.city, stations=stations, road_distances=metres), trips=trips).run()
    assert stops_of(replayed) == [(arrival, 0, 0, -4), (arrival + 86_400, 0, 0, 4)]
    assert replayed.lost.tolist() == [1, 0]
    assert (replayed.shifts[0].metres, replayed.shifts[0].minutes) == (2002, (241 + 300 + 241) / 60)


@pytest.mark.parametrize(
    ("order", "quantity", "message"),
    [
        (3, 0, "next_stop returned 3, not a TruckOrder"),
        (TruckOrder.go(40), 0, "from 0 to 39"),
        (TruckOrder.go(-1), 0, "from 0 to 39"),
        (TruckOrder.go("7"), 0, "Give a position"),
        (TruckOrder(wait_minutes=float("nan")), 0, "cannot wait nan"),
        (TruckOrder.go(1), 1.5, "not a whole number"),
        (TruckOrder.go(1), None, "not a whole number"),
    ],
)
def test_a_senseless_answer_is_refused(order, quantity, message):
    policy = type("Odd", (), {"next_stop": lambda *_: order, "quantity": lambda *_: quantity})
    with pytest.raises(InputError, match=message):
        usual_job(policy).run()


@pytest.mark.parametrize(
    ("changes", "advice"),
    [
        ({"speed_kmh": None, "shift_minutes": None}, "--speed-kmh"),
        ({"shift_minutes": None}, "--shift-minutes"),
        ({"shift_minutes": 1441}, "at most 1,440"),
    ],
)
def test_a_fleet_that_cannot_keep_to_time_is_refused(changes, advice):
    with pytest.raises(InputError, match=advice):
        usual_job("reactive", Fleet(trucks=1, **CREW | changes)).check()
    assert stops_of(usual_job("reactive", Fleet(trucks=1, **CREW)).run())
