"""The policy in its own process."""

import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from time import sleep

import numpy as np
import psutil
import pytest

from dockshift import CityState, InputError, TruckOrder, TruckState
from dockshift.model.city.depots import with_fleet
from dockshift.model.city.past import known_before
from dockshift.operations.live.adviser.adviser import Adviser
from dockshift.operations.live.adviser.messages import NoAdvice, Situation
from dockshift.policies.table import PolicyChoice
from tests.timed_cities import crews, town

CITY = with_fleet(town(40), crews("07:00", "07:00"))
FREE = TruckState(5, None, 240)
MORNING = Situation(datetime(2024, 1, 15, 7, tzinfo=UTC), CITY.stations.bikes, (FREE, FREE))

# The first truck's load says what it does.
OWN = """
import os, pathlib, re
from dockshift import TruckOrder

class Moody:
    def __init__(self, note=None):
        self.note = note
        self.asked = 0

    def next_stop(self, state, truck):
        self.asked += 1
        self.load = state.trucks[0].load
        if self.load == 0:
            return 1 / 0
        if self.load == 1:
            return TruckOrder.go(40)
        if self.load == 2:
            os._exit(3)
        if self.load == 3:
            if self.note:
                pathlib.Path(self.note).write_text(str(os.getpid()))
            re.match("(a+)+b", "a" * 99)  # for ever, and no other thread runs meanwhile
        return TruckOrder.go(self.asked)

    def quantity(self, state, truck):
        return 0.5 if self.load == 4 else len(state.city.flows.days)

    def planned_stops(self, truck):
        return {6: ["soon"], 7: [(self.asked, -2, 1e9, 9), (8, 2, 2e9, 0)]}.get(self.load, [])
"""


def loaded(load):
    return MORNING._replace(trucks=(FREE._replace(load=load), FREE))


@pytest.fixture
def moody(tmp_path):
    (tmp_path / "own.py").write_text(OWN)
    return PolicyChoice.of(f"{tmp_path}/own.py:Moody")


def pid_in(note):
    for _ in range(1200):
        if note.exists() and note.read_text():
            return int(note.read_text())
        sleep(0.05)
    pytest.fail("The policy was never asked.")


@pytest.mark.parametrize("name", ["lookahead", "sheets", "reactive"])
def test_it_answers_as_the_backtests_policy_does_even_years_after_the_flows(name):
    choice = PolicyChoice.of(name)
    policy = choice.make()
    levels = np.where(np.arange(40) % 2, CITY.stations.capacity, 0)
    with closing(Adviser(CITY, choice)) as adviser:
        for time in (MORNING.time, MORNING.time + timedelta(days=1000)):
            state = CityState(known_before(CITY, time.date()), time, levels, MORNING.trucks)
            advice = adviser.next_stop(Situation(time, levels, MORNING.trucks), 0)
            assert advice.order == policy.next_stop(state, 0)
            assert advice.quantity
            assert bool(advice.likely) == (name != "reactive")

            bound = FREE._replace(station=advice.order.station, arrives_in=4)
            there = replace(state, trucks=(bound, FREE))
            asked = [adviser.quantity(Situation(time, levels, (bound, FREE)), 0).quantity for _ in range(2)]
            assert asked == [policy.quantity(there, 0)] * 2
        if name != "reactive":
            with pytest.raises(NoAdvice, match="no day before 2023-01-15"):
                adviser.warm(MORNING._replace(time=MORNING.time.replace(year=2023)))


def test_a_users_policy_sees_only_days_that_have_ended_and_may_tell_its_plans(moody):
    with closing(Adviser(CITY, moody)) as adviser:
        hours = [0, 20, 21, 9000]  # the day ends at 04:00
        later = [MORNING._replace(time=MORNING.time + timedelta(hours=hour)) for hour in hours]
        assert [adviser.next_stop(situation, 0).quantity for situation in later] == [14, 14, 15, 21]
        assert adviser.next_stop(loaded(7), 0) == (TruckOrder.go(5), -2, ((8, 2, 2e9, 0),))

        adviser.use(replace(CITY, name="refreshed"))
        assert adviser.next_stop(MORNING, 0).order.station == 6
        adviser.use(with_fleet(CITY, crews("07:00")))
        assert adviser.next_stop(MORNING._replace(trucks=(FREE,)), 0).order.station == 1


def test_a_failure_costs_one_decision_and_names_its_cause(moody):
    causes = {
        0: r"Moody failed: ZeroDivisionError: division by zero \(in next_stop, line 14\)\.",
        1: "chose station 40",
        2: "died, with exit code 3",
        4: "0.5, not a whole number",
        6: "planned_stops gave 'soon'",
    }
    with closing(Adviser(CITY, moody)) as adviser:
        for load, cause in causes.items():
            with pytest.raises(NoAdvice, match=cause):
                adviser.next_stop(loaded(load), 0)
            assert adviser.next_stop(MORNING, 0).quantity == 14


def test_a_hang_costs_one_decision(moody):
    with closing(Adviser(CITY, moody, deadline=1.5)) as adviser:
        with pytest.raises(NoAdvice, match=r"no answer within 1\.5 seconds"):
            adviser.next_stop(loaded(3), 0)
        assert adviser.next_stop(MORNING, 0).order.station == 1


def test_nothing_but_questions_waits_for_a_hung_policy(moody, tmp_path):
    note = tmp_path / "pid"
    with ThreadPoolExecutor(1) as pool:
        with closing(Adviser(CITY, moody.with_parameters({"note": str(note)}), deadline=600)) as adviser:
            hung = pool.submit(adviser.next_stop, loaded(3), 0)
            child = pid_in(note)
            adviser.use(CITY)
            adviser.replan()
        assert isinstance(hung.exception(), NoAdvice)
    assert not psutil.pid_exists(child)
    with pytest.raises(NoAdvice, match="stopping"):
        adviser.next_stop(MORNING, 0)


@pytest.mark.skipif(sys.platform != "linux", reason="elsewhere the policy must let a thread run")
@pytest.mark.usefixtures("moody")
def test_a_hung_policy_dies_with_its_parent(tmp_path):
    note = tmp_path / "pid"
    script = f"""
from tests.operations.live.test_adviser import *
choice = PolicyChoice.of({f"{tmp_path}/own.py:Moody"!r}).with_parameters({{"note": {str(note)!r}}})
Adviser(CITY, choice, deadline=600).next_stop(loaded(3), 0)
"""
    with subprocess.Popen([sys.executable, "-c", script], stdout=subprocess.PIPE) as parent:
        try:
            pid_in(note)
        finally:
            parent.kill()
        parent.communicate(timeout=60)  # the child holds the same pipe until it ends


def test_a_policy_that_cannot_start_is_refused(tmp_path):
    (tmp_path / "own.py").write_text(OWN.replace("self.asked = 0", "open('no such model')"))
    with pytest.raises(InputError, match=r"Moody failed: FileNotFoundError.*in __init__, line 8"):
        Adviser(CITY, PolicyChoice.of(f"{tmp_path}/own.py:Moody"))
    with pytest.raises(InputError, match="no flows"):
        Adviser(replace(CITY, flows=None), PolicyChoice.of("lookahead"))


def test_with_no_policy_trucks_wait_for_the_dispatcher():
    with closing(Adviser(CITY, PolicyChoice.of("nothing"))) as adviser:
        assert adviser.next_stop(MORNING, 0).order.wait_minutes
