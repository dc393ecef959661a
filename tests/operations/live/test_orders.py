import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

from dockshift import InputError, TruckOrder
from dockshift.model.city.depots import with_fleet
from dockshift.operations.live import decisions
from dockshift.operations.live.adviser.messages import NoAdvice
from tests.operations.live.office import Office, fleet
from tests.timed_cities import town


@pytest.fixture
def office(tmp_path):
    office = Office(tmp_path)
    office.tap(1, "start")
    yield office
    office.desk.close()


class Stubborn:
    def next_stop(self, _state, _truck):
        return TruckOrder.go(0)

    def quantity(self, _state, _truck):
        return -99


class OneIsEnough(Stubborn):
    def next_stop(self, state, _truck):
        return TruckOrder.home() if state.closed[0] else TruckOrder.go(0)


def fail():
    raise NoAdvice("The policy failed.")


def test_the_quantity_follows_the_level_until_the_truck_is_about_to_arrive(office):
    number = office.truck(1).order.number
    office.step(2, a=14)
    assert (office.goal(1), office.truck(1).order.number) == (("a", -4), number)
    office.step(5, a=10)
    assert office.goal(1) == ("a", -4)


def test_an_order_that_has_become_useless_is_replaced_with_the_reason(office):
    office.step(1, a=10)
    assert (office.goal(1)[0], office.truck(1).notice) == ("b", "This truck has nothing left to move at A Street.")
    office.out_of_service = {"b"}
    office.step(1)
    assert (office.goal(1)[0], office.truck(1).notice) == ("c", "B Street is out of service.")
    office.command("close", station="c")
    assert (office.goal(1)[0], office.truck(1).notice) == ("d", "The dispatcher has closed C Street.")


def test_no_truck_follows_another_to_a_station_just_served(office):
    office.confirm(1, moved=-1)
    office.tap(1, "end")
    assert office.tap(2, "start").order.station.id == "b"


def test_a_policy_cannot_overfill_a_truck_or_send_two_to_one_station(tmp_path):
    office = Office(tmp_path, policy=Stubborn)
    assert office.tap(1, "start").order.quantity == -15
    assert office.tap(2, "start").status == "waiting"
    office.command("take_out", truck=1)
    assert office.goal(2) == ("a", -15)


def test_a_truck_goes_home_when_there_is_no_time_for_a_stop(office):
    office.step(230)
    truck = office.tap(2, "start")
    assert (truck.status, truck.order) == ("waiting", None)
    office.step(10)
    assert (office.truck(2).status, office.truck(2).notice) == ("home", "There is no time for another stop.")


def test_a_failing_policy_costs_one_decision(office):
    office.adviser.before_answer = fail
    truck = office.confirm(1)
    assert (truck.load, truck.status, truck.notice) == (10, "waiting", "The policy failed. It will be asked again.")
    assert office.desk.dispatcher_view().warnings == ["The policy failed."]
    office.adviser.before_answer = lambda: None
    office.step(1)
    assert (office.goal(1), office.truck(1).notice, office.desk.dispatcher_view().warnings) == (("b", -5), None, [])


def test_a_hung_policy_holds_up_no_view_and_no_commit_and_its_stale_answer_is_dropped(office, monkeypatch):
    monkeypatch.setattr(decisions, "_PATIENCE_SECONDS", 0)
    asked = threading.Event()
    released = threading.Event()
    office.adviser.before_answer = lambda: (asked.set(), released.wait(60))
    with ThreadPoolExecutor() as threads:
        hung = threads.submit(office.confirm, 1)
        assert asked.wait(60)
        try:
            assert office.truck(1).load == 10
            assert office.tap(2, "start").status == "waiting"
            office.command("take_out", truck=1)
            assert not hung.done()
        finally:
            released.set()
        assert (hung.result().status, hung.result().order) == ("out", None)
    office.step(0)
    assert office.goal(2)[0] == "b"


def test_a_crash_between_a_tap_and_its_order_loses_nothing(office):
    office.adviser.before_answer = lambda: 1 / 0
    with pytest.raises(ZeroDivisionError):
        office.confirm(1)
    office.restart()
    office.step(0)
    assert (office.truck(1).load, office.level("a"), office.goal(1)) == (10, 10, ("b", -5))


def test_a_dispatchers_order_takes_the_station_from_another_truck_and_stays(office):
    office.tap(2, "start")
    replans = office.adviser.replans
    office.command("send", truck=2, station="a")
    assert (office.goal(2), office.truck(2).order.by_dispatcher, office.goal(1)[0]) == (("a", -10), True, "b")
    assert office.truck(1).notice == "The dispatcher has sent truck 2 to A Street instead."
    assert office.adviser.replans > replans
    office.step(1, a=10)
    assert office.goal(2) == ("a", 0)


def test_a_dispatchers_order_waits_for_the_end_of_a_break_and_needs_no_policy(office):
    office.tap(1, "break")
    office.command("send", truck=1, station="g", quantity=-3)
    assert office.truck(1).status == "break"
    office.adviser.before_answer = fail
    office.tap(1, "resume")
    assert office.goal(1) == ("g", -3)


def test_the_advice_in_refusals_works(office):
    office.command("close", station="g")
    office.command("take_out", truck=2)
    office.restart()
    with pytest.raises(InputError, match="Ask the dispatcher to put it back"):
        office.tap(2, "start")
    with pytest.raises(InputError, match="Put it back first"):
        office.command("send", truck=2, station="g")
    office.command("put_back", truck=2)
    with pytest.raises(InputError, match="start the shift first"):
        office.command("send", truck=2, station="g")
    office.tap(2, "start")
    with pytest.raises(InputError, match="Open it first"):
        office.command("send", truck=2, station="g")
    office.command("open", station="g")
    with pytest.raises(InputError, match="drop at most 0 there, or pick up 15"):
        office.command("send", truck=2, station="g", quantity=1)
    office.command("send", truck=2, station="g", quantity=-15)
    assert office.goal(2) == ("g", -15)


def test_a_truck_that_was_sent_home_early_is_asked_again_when_another_is_taken_out(tmp_path):
    office = Office(tmp_path, policy=OneIsEnough)
    office.tap(1, "start")
    assert office.tap(2, "start").status == "home"
    office.command("take_out", truck=1)
    assert office.goal(2) == ("a", -15)


def test_a_truck_that_is_put_back_goes_on_with_its_shift(office):
    due_home = office.confirm(1).due_home
    office.command("take_out", truck=1)
    office.command("put_back", truck=1)
    assert (office.goal(1), office.truck(1).due_home) == (("b", -5), due_home)


@pytest.mark.parametrize("policy", ["lookahead", "sheets"])
def test_a_planning_policy_gives_work_to_two_trucks_and_goes_on_after_a_breakdown(tmp_path, policy):
    office = Office(tmp_path, with_fleet(town(40), fleet(van=2)), policy, "2024-02-05 08:00")  # 07:00 in that city
    office.tap(1, "start")
    office.tap(2, "start")
    for minute in range(0, 240, 2):
        office.step(2)
        if minute == 60:
            office.command("take_out", truck=2)
            broke_down = office.time
        for truck in (office.truck(1), office.truck(2)):
            if truck.order and truck.order.arrival.timestamp() + 300 <= office.time:
                office.feed[truck.order.station.id] += truck.order.quantity
                assert office.confirm(truck.number).load == truck.load - truck.order.quantity
    stops = office.stops()
    assert {stop.truck for stop in stops} == {1, 2}
    assert {stop.truck for stop in stops if stop.time.timestamp() > broke_down} == {1}
    assert (office.truck(1).status, office.desk.dispatcher_view().warnings) == ("home", [])


class Foreseeing(Stubborn):
    def planned_stops(self, _truck):
        return [(station, -1, 2e9, 20) for station in range(4)]


def test_a_driver_with_no_signal_is_not_led_to_where_another_truck_works(tmp_path):
    office = Office(tmp_path, policy=Foreseeing)

    def likely():
        return [stop.station.id for stop in office.truck(1).likely]

    office.tap(1, "start")
    assert likely() == ["b", "c", "d"]
    office.tap(2, "start")
    office.command("send", truck=2, station="b", quantity=-4)
    assert likely() == ["c", "d"]
    office.confirm(2)
    assert likely() == ["c", "d"]
    office.desk.close()
