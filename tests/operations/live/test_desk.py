import csv
import gc
import io
import random
import sqlite3
from contextlib import suppress
from dataclasses import replace
from datetime import date

import pytest

from dockshift import InputError
from dockshift.model.city.fleet import changed_fleet
from dockshift.model.live.state import Order, RecordedStop, Truck
from dockshift.operations.live.desk import DISPATCHER
from dockshift.operations.live.levels.work import Move
from dockshift.store.live.database import Database
from tests.operations.live.office import Office, fleet, moment, street
from tests.timed_cities import Erratic


@pytest.fixture
def office(tmp_path):
    office = Office(tmp_path)
    yield office
    office.desk.close()


def rows_of(data):
    return list(csv.DictReader(io.StringIO(data.decode())))


def test_secrets_survive_a_restart_and_a_renewed_one_stops_working(office):
    old = office.desk.secrets()
    office.tap(1, "start")
    office.command("renew", truck=1)
    office.undo(1)
    office.restart()
    assert [office.desk.holder_of(secret) for secret in old.values()] == [DISPATCHER, None, 2]
    assert office.desk.holder_of(office.desk.secrets()[1]) == 1
    assert [office.desk.holder_of(text) for text in ("", "é\ud800", old[2][:-1])] == [None] * 3


def test_an_added_truck_counts_once_works_and_survives_a_restart(office):
    office.restart(street(fleet(van=2, bike=1)))
    for _ in range(2):
        office.command("add", id="same")
    truck = office.tap(4, "start")
    secrets = office.desk.secrets()
    office.restart()
    assert (office.truck(4), office.desk.secrets(), len(secrets)) == (truck, secrets, 5)
    assert (truck.kind, office.confirm(4).order.station.id) == ("van", "b")
    with pytest.raises(InputError, match="Did you mean 'bike'"):
        office.command("add", kind="bikes")


def test_a_changed_fleet_keeps_each_trucks_number_link_and_load(office):
    office.tap(2, "load", bikes=12)
    secrets = office.desk.secrets()
    office.restart(street(fleet(bike=1, van=2)))
    assert [truck.kind for truck in office.desk.dispatcher_view().trucks] == ["van", "van", "bike"]
    office.restart(street(changed_fleet(fleet(lorry=2), {"capacity": 8})))
    truck = office.truck(2)
    assert (office.desk.secrets(), truck.kind, truck.load) == (secrets, "lorry", 8)
    assert "Count the bikes on board" in truck.notice


def test_a_fleet_that_lacks_a_truck_on_duty_is_refused_until_it_is_taken_out(office):
    office.tap(2, "start")
    with pytest.raises(InputError, match=r"Truck 2 is on a shift.*take it out"):
        office.restart(street(fleet(van=1)))
    office.restart(street())
    secret = office.desk.secrets()[2]
    office.command("take_out", truck=2)
    office.restart(street(fleet(van=1)))
    assert (len(office.desk.dispatcher_view().trucks), office.desk.holder_of(secret)) == (1, None)


@pytest.mark.parametrize("how", ["running", "restarted"])
def test_a_rebuilt_city_may_have_other_stations_in_another_order(office, how):
    office.tap(1, "start")
    office.confirm(1)
    lost = office.tap(2, "start").order
    office.command("close", station="h")
    city = office.city.subset([7, 5, 4, 3, 1, 0])
    if how == "running":
        office.desk.take_city(city)
    else:
        office.restart(city)
    office.step(0)
    assert (office.goal(1), office.level("a"), office.goal(2)[0]) == (("b", -5), 10, "d")
    assert office.truck(2).notice == "Station c is no longer in the city."
    assert [station.id for station in office.desk.dispatcher_view().stations if station.closed] == ["h"]
    office.tap(2, "done", station="c", order=lost.number, moved=-7)
    assert [(stop.station.id, stop.moved) for stop in office.stops()] == [("a", -10), ("c", -7)]


def test_a_tap_that_cannot_be_stored_does_not_count(office, monkeypatch):
    def full(*_):
        raise sqlite3.OperationalError("database or disk is full")

    tap = {"id": "same", "station": "a", "moved": -3}
    with monkeypatch.context() as patch:
        patch.setattr(Database, "save_slot", full)
        with pytest.raises(sqlite3.OperationalError):
            office.tap(1, "done", **tap)
    assert (office.truck(1).load, office.level("a"), office.stops()) == (0, 20, [])
    assert office.tap(1, "done", **tap).load == 3


@pytest.mark.parametrize("day", [date(2024, 3, 30), date(2024, 10, 26)])
def test_a_day_runs_from_four_to_four_over_a_change_of_clocks(office, day):
    after = day.replace(day=day.day + 1)
    for time in (f"{day} 03:59", f"{day} 04:00", f"{after} 03:59", f"{after} 04:00"):
        office.time = moment(time)
        office.tap(1, "done", station="a", moved=-1)
    office.step(0)
    assert ([stop.load for stop in office.desk.stops(day)], office.desk.dispatcher_view().day) == ([2, 3], after)
    times = [row["time"] for row in rows_of((office.folder / f"stops/{day}/stops.csv").read_bytes())]
    assert [time[11:16] for time in times] == ["04:00", "03:59"]
    assert times[0][-6:] != times[1][-6:]


def test_the_days_file_follows_stops_and_undos_and_keeps_names_as_text(office):
    names = ('=1+1, "Å"', *office.city.stations.names[1:])
    office.restart(replace(office.city, stations=replace(office.city.stations, names=names)))
    office.tap(1, "start")
    office.confirm(1, moved=-8, broken=1)
    office.tap(1, "skip", order=office.truck(1).order.number)
    office.tap(1, "done", station="g", moved=2)
    office.restart()
    office.step(0)
    path = office.folder / "stops/2024-02-05/stops.csv"
    assert path.read_bytes() == office.desk.stops_csv()
    assert path.read_text(encoding="utf-8").splitlines() == [
        "time,truck,station_id,name,outcome,ordered,moved,broken,load",
        '2024-02-05T07:13:00+01:00,1,a,"\'=1+1, ""Å""",done,-10,-8,1,8',
        "2024-02-05T07:13:00+01:00,1,b,B Street,skipped,-6,0,0,8",
        "2024-02-05T07:13:00+01:00,1,g,G Street,done,,2,0,6",
    ]
    office.undo(1)
    office.step(0)
    assert len(rows_of(path.read_bytes())) == 2
    assert [office.desk.stops_csv(day).count(b"\n") for day in (date.min, date(2024, 2, 4), date.max)] == [1] * 3


def test_a_file_that_cannot_be_written_is_a_warning_and_is_written_later(office):
    (office.folder / "stops").touch()
    office.tap(1, "done", station="a", moved=-1)
    office.step(0)
    assert "stops.csv cannot be written" in office.desk.dispatcher_view().warnings[0]
    (office.folder / "stops").unlink()
    office.step(0)
    assert (office.folder / "stops/2024-02-05/stops.csv").exists()
    assert office.desk.dispatcher_view().warnings == []


def test_memory_does_not_grow_with_the_days(office):
    def held_after(days):
        for _ in range(days):
            start = office.time
            office.tap(1, "load", bikes=0)
            office.tap(1, "start")
            office.confirm(1)
            office.confirm(1)
            office.step(24 * 60 - (office.time - start) / 60)
        gc.collect()
        records = sum(type(one) in (Truck, Order, RecordedStop, Move) for one in gc.get_objects())
        plain = [
            value for value in vars(office.desk._keeper).values() if isinstance(value, dict | list | set | frozenset)
        ]
        return records + sum(map(len, plain))

    early = held_after(4)
    assert held_after(12) <= early


def act_at_random(office, rng, made):
    """Tap or command, and keep `made`, the moves that should be on record, by truck and tap."""
    number = rng.choice(office.desk.dispatcher_view().trucks).number
    view = office.desk.driver_view(number)
    order = view.truck.order
    station = rng.choice("abcdefgh")
    tap = f"{rng.randrange(400)}"  # so some are repeats
    action = rng.choice(["done"] * 4 + ["undo", "start", "command"] * 2 + ["skip", "level", "load", "duty"])
    if action == "done":
        given = {"station": station, "moved": rng.randint(-9, 9), "broken": rng.choice([0, 0, 0, 3])}
        if order and rng.random() < 0.8:
            given = {"station": order.station.id, "moved": order.quantity, "order": order.number}
        office.tap(number, "done", id=tap, seconds_ago=rng.choice([0, 0, 200]), **given)
        made.setdefault((number, tap), given["moved"])
    elif action == "undo" and view.undo:
        office.undo(number)
        made[number, view.undo.id] = None
    elif action == "skip" and order:
        office.tap(number, "skip", order=order.number)
    elif action == "level":
        office.tap(number, "level", station=order.station.id if order else station, bikes=rng.randint(0, 25))
    elif action == "load":
        office.tap(number, "load", bikes=rng.randint(0, 16), broken=rng.choice([None, 0]))
    elif action in ("start", "duty"):
        office.tap(number, "start" if action == "start" else rng.choice(["break", "resume", "end"]))
    elif action == "command":
        commands = [{"action": name, "truck": number} for name in ("take_out", "put_back", "put_back", "renew")]
        commands += [{"action": name, "station": station} for name in ("close", "open")]
        commands += [{"action": "send", "truck": number, "station": station, "quantity": bikes} for bikes in (None, -2)]
        office.command(**rng.choice([*commands, {"action": "add"}] if number < 2 else commands))


@pytest.mark.parametrize("seed", range(4))
def test_random_taps_commands_and_restarts_keep_every_promise(tmp_path, seed):
    rng = random.Random(seed)
    office = Office(tmp_path, street(fleet(van=2, bike=1)), [Erratic, "reactive"][seed % 2], "2024-03-30 22:00")
    made = {}
    driving = 0
    for _ in range(200):
        with suppress(InputError):
            act_at_random(office, rng, made)
        if rng.random() < 0.3:
            office.step(rng.choice([0.5, 3, 30]), **{rng.choice("abcdefgh"): rng.choice([0, 7, 20])})
        view = office.desk.dispatcher_view()
        if rng.random() < 0.1:
            secrets = office.desk.secrets()
            office.restart()
            after = office.desk.dispatcher_view()
            assert (after.trucks, after.stops, office.desk.secrets()) == (view.trucks, view.stops, secrets)
        goals = [truck.order.station.id for truck in view.trucks if truck.order]
        driving += len(goals)
        assert len(goals) == len(set(goals))
        assert not any(station.closed and station.id in goals for station in view.stations)
        for truck in view.trucks:
            room = truck.capacity - truck.load - truck.broken
            assert min(room, truck.load, truck.broken) >= 0
            assert (truck.order is not None) == (truck.status == "driving")
            assert truck.order is None or -room <= truck.order.quantity <= truck.load
    stops = office.desk.stops(date(2024, 3, 30)) + office.desk.stops(date(2024, 3, 31))
    expected = sorted((truck, moved) for (truck, _), moved in made.items() if moved is not None)
    assert sorted((stop.truck, stop.moved) for stop in stops if stop.outcome == "done") == expected
    assert driving > 50
    office.desk.close()
