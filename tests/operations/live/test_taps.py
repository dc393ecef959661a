import pytest

from dockshift import InputError
from tests.operations.live.office import Office, moment


@pytest.fixture
def office(tmp_path):
    office = Office(tmp_path)
    office.tap(1, "start")
    yield office
    office.desk.close()


def test_a_confirmed_stop_changes_load_and_level_and_brings_the_next_order(office):
    assert office.goal(1) == ("a", -10)
    truck = office.confirm(1, moved=-9)
    assert (truck.load, truck.at.id, office.level("a"), office.goal(1)) == (9, "a", 11, ("b", -6))
    assert [(stop.ordered, stop.moved, stop.load) for stop in office.stops()] == [(-10, -9, 9)]
    assert office.desk.driver_view(1).undo.text == "Picked up 9 bikes at A Street"


def test_a_tap_counts_once_also_after_a_restart_or_an_undo(office):
    tap = {"id": "same", "station": "g", "moved": -3}
    office.tap(1, "done", **tap)
    office.tap(1, "done", **tap)
    office.restart()
    assert (office.tap(1, "done", **tap).load, office.level("g"), len(office.stops())) == (3, 7, 1)
    office.undo(1)
    assert office.tap(1, "done", **tap).load == 0
    assert office.tap(2, "done", **tap).load == 3  # another truck's ids are its own


def test_an_order_is_confirmed_once_even_from_two_phones(office):
    number = office.truck(1).order.number
    office.confirm(1)
    with pytest.raises(InputError, match="A Street has been confirmed already"):
        office.tap(1, "done", station="a", order=number, moved=-10)
    assert office.truck(1).load == 10


def test_undo_restores_load_level_and_order_after_the_next_was_given(office):
    before = office.truck(1)
    office.confirm(1, broken=2)
    office.restart()
    after = office.undo(1)
    assert (after.load, after.broken, after.order, after.at) == (0, 0, before.order, before.at)
    assert (office.level("a"), office.stops(), office.desk.driver_view(1).undo) == (20, [], None)
    assert office.tap(2, "start").order.station.id == "b"  # which the undone successor had taken
    assert office.confirm(1, moved=-4).load == 4


def test_only_the_last_tap_is_taken_back(office):
    office.confirm(1, id="first")
    office.confirm(1)
    with pytest.raises(InputError, match="Only the last tap"):
        office.tap(1, "undo", tap="first")


def test_undo_does_not_bring_back_a_station_that_another_has_taken(office):
    office.tap(1, "break")
    assert office.tap(2, "start").order.station.id == "a"
    truck = office.undo(1)
    assert (truck.order.station.id, truck.notice) == ("b", "Truck 2 is now going to A Street.")


def test_undo_does_not_take_back_what_the_dispatcher_did_since(office):
    office.confirm(1)
    office.command("send", truck=1, station="b", quantity=2)
    assert office.undo(1).order.station.id == "a"
    assert office.tap(2, "start").order.station.id == "c"
    office.confirm(1)
    assert office.goal(1) == ("b", 2)
    office.command("take_out", truck=1)
    truck = office.undo(1)
    assert (truck.status, truck.load, truck.order) == ("out", 0, None)


@pytest.mark.parametrize("meanwhile", [{"action": "close", "station": "a"}, {"action": "take_out", "truck": 1}])
def test_a_stop_is_recorded_though_its_order_was_withdrawn(office, meanwhile):
    number = office.truck(1).order.number
    office.command(**meanwhile)
    before = office.truck(1)
    truck = office.tap(1, "done", station="a", order=number, moved=-10)
    assert (truck.load, truck.status) == (10, before.status)
    assert [(stop.station.id, stop.ordered) for stop in office.stops()] == [("a", -10)]
    if before.order:
        assert (truck.order.number, truck.order.quantity) == (before.order.number, -5)


@pytest.mark.parametrize(("moved", "load"), [(4, 0), (-18, 15)])
def test_a_stop_that_does_not_fit_the_load_is_recorded_with_a_notice(office, moved, load):
    truck = office.confirm(1, moved=moved)
    assert (truck.load, office.stops()[0].moved) == (load, moved)
    assert "Count the bikes on board" in truck.notice
    assert office.tap(1, "load", bikes=5).notice is None


def test_a_stop_at_another_trucks_goal_sends_that_one_elsewhere(office):
    office.tap(2, "done", station="a", moved=-2)
    office.step(0)
    assert (office.goal(1)[0], office.truck(1).notice) == ("b", "Truck 2 has just served A Street.")


def test_broken_bikes_take_room_and_are_left_at_the_depot(office):
    truck = office.confirm(1, moved=-2, broken=9)
    assert (truck.load, truck.broken, office.goal(1)) == (2, 9, ("b", -4))
    truck = office.tap(1, "end")
    assert (truck.load, truck.broken, truck.status, truck.at) == (2, 0, "off", truck.depot)


def test_a_truck_full_of_broken_bikes_is_sent_home_and_can_go_on(office):
    truck = office.confirm(1, moved=0, broken=15)
    assert (truck.status, "full of broken" in truck.notice) == ("home", True)
    assert office.tap(1, "load", bikes=0, broken=0).status == "driving"


def test_broken_bikes_at_a_station_are_reported_until_they_are_taken(office):
    office.tap(1, "level", station="a", bikes=17, broken=3)
    assert office.desk.dispatcher_view().warnings == ["Drivers report 3 broken bikes at A Street (3)."]
    office.confirm(1, broken=3)
    assert office.desk.dispatcher_view().warnings == []


def test_a_count_asks_again_and_can_be_undone(office):
    office.step(8)
    office.tap(1, "level", station="a", bikes=14)
    office.restart()
    assert (office.goal(1), office.level("a")) == (("a", -4), 14)
    office.undo(1)
    assert (office.goal(1), office.level("a")) == (("a", -10), 20)
    office.tap(1, "load", bikes=12)
    assert office.goal(1) == ("a", -3)


def test_no_truck_is_sent_to_a_skipped_station_for_an_hour(office):
    office.tap(1, "skip", order=office.truck(1).order.number)
    office.restart()
    assert (office.goal(1)[0], office.tap(2, "start").order.station.id) == ("b", "c")
    assert [(stop.outcome, stop.ordered, stop.moved) for stop in office.stops()] == [("skipped", -10, 0)]
    office.tap(2, "break")
    office.step(61)
    assert office.tap(2, "resume").order.station.id == "a"


@pytest.mark.parametrize(
    ("truck", "tap", "words"),
    [
        (1, {"action": "done", "station": "nowhere", "moved": 1}, "no station 'nowhere'"),
        (1, {"action": "level", "station": "nowhere", "bikes": 1}, "no station 'nowhere'"),
        (1, {"action": "load", "bikes": 10, "broken": 6}, "holds 15"),
        (1, {"action": "skip", "order": 10**30}, "no order"),
        (2, {"action": "skip", "order": 1}, "no order 1"),
        (2, {"action": "break"}, "not started"),
        (3, {"action": "start"}, "no truck 3"),
    ],
)
def test_a_refused_tap_changes_nothing_and_is_refused_again(office, truck, tap, words):
    before = office.desk.dispatcher_view()
    for _ in range(2):
        with pytest.raises(InputError, match=words):
            office.tap(truck, id="same", **tap)
    assert office.desk.dispatcher_view() == before


@pytest.mark.parametrize(
    ("start", "end"), [("05:00", "09:00"), ("06:30", "11:00"), ("10:00", "11:00"), ("11:00", "15:00")]
)
def test_a_shift_ends_with_the_scheduled_one_if_that_is_near(office, start, end):
    office.time = moment(f"2024-02-06 {start}")
    assert office.tap(2, "start").due_home.timestamp() == moment(f"2024-02-06 {end}")


def test_a_forgotten_shift_ends_by_itself_and_a_late_tap_still_counts(office):
    number = office.truck(1).order.number
    office.step(5 * 60)
    assert office.truck(1).status == "driving"
    office.step(60)
    assert (office.truck(1).status, office.truck(1).order) == ("off", None)
    truck = office.tap(1, "done", station="a", order=number, moved=-10, seconds_ago=5.5 * 3600)
    assert (truck.status, truck.load, truck.at) == ("off", 10, truck.depot)
    assert office.stops()[0].time.timestamp() == moment("2024-02-05 07:30")


def test_undo_does_not_bring_back_a_station_that_another_has_served_since(office):
    office.tap(1, "break")
    office.tap(2, "start")
    office.confirm(2, moved=-2)
    truck = office.undo(1)
    assert truck.order.station.id != "a"
    assert truck.notice == "Truck 2 has served A Street since."


def test_a_dispatchers_order_outlasts_a_break(office):
    office.command("send", truck=1, station="h", quantity=-3)
    office.tap(1, "break")
    office.undo(1)
    assert office.goal(1) == ("h", -3)
    office.tap(1, "break")
    assert office.tap(1, "resume").order.by_dispatcher
    assert office.goal(1) == ("h", -3)
    office.confirm(1)
    assert not office.truck(1).order.by_dispatcher
