import shutil
from dataclasses import replace
from datetime import UTC, date, datetime, timedelta
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from dockshift import InputError, load_instance, load_run, review, synthetic_city
from dockshift.operations.review.bikes_moved import bikes_moved_a_day
from dockshift.operations.review.carried.carried import carried_out
from dockshift.operations.review.carried.night import read_nights
from tests.operations.review.carried_history import history_of

STORED = Path(__file__).parents[2] / "compatibility"
UNTIMED = STORED / "format-2" / "night"
TIMED = STORED / "format-3" / "timed-night"
CITY = load_instance(UNTIMED / "instance")
DAY = date(2024, 1, 13)
EVENING = datetime(2024, 1, 12, 22, tzinfo=UTC)
SHEET = "truck,order,station_id,name,quantity,arrival_minutes,arrival_time\n"
SERVED = "time,truck,station_id,name,outcome,ordered,moved,broken,load\n"


def levels(changes, *, city=CITY, every=5, start=EVENING, level=12):
    """Return three days of readings. `changes` are (minutes from the start, station, bikes)."""
    minutes = np.arange(-42 * 60, 30 * 60, every)
    rows = []
    for station in city.stations.ids:
        bikes = level + sum((minutes >= at) * change for at, where, change in changes if where == station) + 0 * minutes
        times = pd.Timestamp(start) + pd.to_timedelta(minutes, "min")
        columns = {"time": times, "station_id": station, "num_bikes_available": bikes}
        rows.append(pd.DataFrame(columns | {"num_docks_available": 24 - bikes, "is_renting": 1}))
    return pd.concat(rows).sort_values("time", kind="stable")


def judged(tmp_path, folder, status, *, city=CITY, first=DAY, last=DAY):
    status.to_csv(tmp_path / "status.csv", index=False)
    with history_of(city, tmp_path / "status.csv") as history:
        return carried_out(read_nights(folder, city.stations, "UTC"), city, history, first, last)


def sheet(tmp_path, stops):
    """Return a night whose truck leaves at 22:00. `stops` are (minutes, station, bikes)."""
    folder = shutil.copytree(UNTIMED, tmp_path / "night")
    rows = [
        f"1,{order},{station},Station {station},{bikes},{minutes},{EVENING + timedelta(minutes=minutes):%H:%M}\n"
        for order, (minutes, station, bikes) in enumerate(stops, 1)
    ]
    (folder / "stops.csv").write_text(SHEET + "".join(rows))
    return folder


def served(tmp_path, *rows, day="2024-01-12"):
    path = tmp_path / "live" / "stops" / day / "stops.csv"
    path.parent.mkdir(parents=True)
    path.write_text(SERVED + "".join(f"{row}\n" for row in rows))
    return tmp_path / "live"


ROUTE = [(10, "1", -8), (30, "2", 8), (50, "3", -8), (70, "4", 8), (130, "1", -4)]


@pytest.mark.parametrize(("every", "delay"), [(1, 0), (5, 50), (15, -25)])
def test_a_crew_is_followed_early_or_late_and_past_midnight(tmp_path, every, delay):
    made = [(10, "1", -8), (30, "2", 4), (70, "4", 8), (130, "1", -4)]
    status = levels([(at + delay, station, bikes) for at, station, bikes in made], every=every)
    stops = judged(tmp_path, sheet(tmp_path, ROUTE), status).stops
    assert list(stops.verdict) == ["done", "partly done", "missed", "done", "done"]
    assert list(stops.moved) == list(stops.bikes_after - stops.bikes_before) == [-8, 4, 0, 8, -4]
    assert stops.due[4] == "2024-01-13T00:10+00:00"


def test_one_change_does_not_count_for_two_visits(tmp_path):
    route = [(10, "1", -5), (30, "2", 8), (50, "3", -8), (70, "1", -5), (90, "4", 8)]
    stops = judged(tmp_path, sheet(tmp_path, route), levels(route[1:])).stops
    assert list(stops.verdict) == ["missed", "done", "done", "done", "done"]


def test_another_trucks_move_hours_later_is_not_taken_for_the_crews(tmp_path):
    stops = judged(tmp_path, sheet(tmp_path, ROUTE), levels([(230, "3", -8)])).stops
    assert "done" not in set(stops.verdict)


def test_a_crew_that_gives_up_keeps_its_first_stop(tmp_path):
    stops = judged(tmp_path, sheet(tmp_path, ROUTE), levels(ROUTE[:1])).stops
    assert list(stops.verdict) == ["done", "missed", "missed", "missed", "missed"]


def test_visits_that_cancel_between_two_readings_are_not_knowable(tmp_path):
    route = [(2, "1", -6), (10, "1", 6)]
    result = judged(tmp_path, sheet(tmp_path, route), levels(route, every=15))
    assert set(result.stops.verdict) == {"not knowable"}
    assert result.riders_saved is None


@pytest.mark.parametrize("moved", [0, 2])
def test_a_small_move_drowns_among_riders(tmp_path, moved):
    riders = [(at, "1", 2 if at % 10 else -2) for at in range(-300, 300, 5)]
    stops = judged(tmp_path, sheet(tmp_path, [(30, "1", 2)]), levels([*riders, (30, "1", moved)])).stops
    assert list(stops.verdict) == ["not knowable"]


@pytest.mark.parametrize("cause", ["hole", "out of service"])
def test_a_station_that_was_not_seen_is_not_knowable(tmp_path, cause):
    status = levels(ROUTE[:2])
    unseen = (status.station_id == "3") & status.time.between(EVENING, EVENING + timedelta(hours=3))
    status = status[~unseen] if cause == "hole" else status.assign(is_renting=1 - unseen)
    stops = judged(tmp_path, sheet(tmp_path, ROUTE[:3]), status).stops
    assert list(stops.verdict) == ["done", "done", "not knowable"]


def test_crews_are_seen_while_the_whole_system_is_closed(tmp_path):
    status = levels(ROUTE)
    status["is_renting"] = status.time.dt.hour.between(6, 21).astype(int)
    assert set(judged(tmp_path, sheet(tmp_path, ROUTE), status).stops.verdict) == {"done"}


def test_a_log_of_changes_gives_the_same_verdicts(tmp_path):
    times = np.cumsum(np.tile([5, 5, 20, 30], 70)) - 2400
    riders = [(at, station, (-1) ** turn) for turn, at in enumerate(times) for station in "678"]
    status = levels([*ROUTE[:2], *ROUTE[3:], *riders])
    status = status[status.groupby("station_id").num_bikes_available.diff() != 0]
    status = status.assign(time=status.time + pd.to_timedelta(7 * status.station_id.astype(int), "s"))
    stops = judged(tmp_path, sheet(tmp_path, ROUTE), status).stops
    assert list(stops.verdict) == ["done", "done", "missed", "done", "done"]


@pytest.mark.parametrize("start", [-120, 240])
def test_a_night_of_format_2_has_no_times_of_day(tmp_path, start):
    given = pd.read_csv(UNTIMED / "stops.csv", dtype={"station_id": str})
    made = [(start + stop.arrival_minutes, stop.station_id, stop.quantity) for stop in given.itertuples()]
    stops = judged(tmp_path, UNTIMED, levels(made[1:])).stops
    assert list(stops.verdict[:3]) == ["missed", "done", "done"]
    assert set(stops.due) == {""}


def test_a_timed_night_is_read_with_its_own_times():
    run = load_run(TIMED)
    (night,) = read_nights(TIMED, run.instance.stations, "UTC")
    assert [stop.due for stop in night.stops] == [stop.arrival for stop in run.timed_routes[0].stops]
    assert [stop.quantity for stop in night.stops] == list(pd.read_csv(TIMED / "stops.csv").quantity)


def test_the_riders_saved_are_those_who_needed_the_moves(tmp_path):
    route = [(10, "1", 6), (30, "2", -6), (50, "3", 6)]
    riders = [(600 + 10 * rider, "1", -1) for rider in range(17)]  # 12 bikes were there
    riders += [(600 + 10 * rider, "2", 1) for rider in range(14)]  # and 12 docks
    riders += [(600 + 10 * rider, "3", -1) for rider in range(12)]
    result = judged(tmp_path, sheet(tmp_path, route), levels(route + riders))
    assert result.riders_saved == 5 + 2


@pytest.mark.parametrize("days", [7, 120], ids=["on the last day", "long before it"])
def test_a_pickup_that_empties_a_station_costs_its_usual_riders(tmp_path, days):
    city = synthetic_city(8, days=days)
    start = datetime.fromisoformat(city.flows.days[6]).replace(hour=23, tzinfo=UTC)
    folder = served(tmp_path, f"{start.isoformat()},1,1,Station 1,done,-12,-12,0,12", day=str(start.date()))
    status = levels([(-3, "1", -12)], city=city, start=start)
    result = judged(tmp_path, folder, status, city=city, first=start.date(), last=start.date())
    assert -12 <= result.riders_saved < -1


def test_a_drivers_word_is_checked_and_no_other_file_is_read(tmp_path):
    folder = served(
        tmp_path,
        "2024-01-12T22:15:00+00:00,1,1,Station 1,done,-8,-8,0,8",
        "2024-01-12T22:35:00+00:00,1,2,Station 2,done,8,8,0,0",
        "2024-01-12T22:40:00+00:00,1,3,Station 3,skipped,5,0,0,0",
        "2024-01-12T22:55:00+00:00,2,4,Station 4,done,,6,0,0",
    )
    served(tmp_path, "2024-01-02T22:15:00+00:00,1,1,Station 1,done,-8,-8,0,8", day="2024-01-02")
    for secret in ("links.txt", "desk.sqlite"):
        (folder / secret).mkdir()  # so that reading it would fail
    status = levels([(10, "1", -8), (50, "4", 6)])
    for given in (folder, folder / "stops" / "2024-01-12"):
        stops = judged(tmp_path, given, status, first=date(2024, 1, 10)).stops
        assert list(stops.verdict) == ["done", "missed", "missed", "done"]
        assert list(stops.reported) == [-8, 8, 0, 6]


def test_each_day_of_a_server_in_the_period_is_judged(tmp_path):
    served(tmp_path, "2024-01-11T22:15:00+00:00,1,1,Station 1,done,-8,-8,0,8", day="2024-01-11")
    folder = served(tmp_path, "2024-01-13T22:15:00+00:00,1,1,Station 1,done,8,8,0,0", day="2024-01-13")
    result = judged(tmp_path, folder, levels([(-1430, "1", -8), (1450, "1", 8)]), first=date(2024, 1, 10))
    assert result.verdicts["done"] == 2
    assert "until the history ends, 6 h after" in result.method


def test_a_night_outside_the_period_is_refused_with_a_day_that_works(tmp_path):
    folder = sheet(tmp_path, ROUTE)
    with pytest.raises(InputError, match=r"outside the period.*--first-day 2024-01-12"):
        judged(tmp_path, folder, levels(ROUTE), first=date(2024, 1, 11), last=date(2024, 1, 11))
    assert (
        judged(tmp_path, folder, levels(ROUTE), first=date(2024, 1, 12), last=date(2024, 1, 12)).verdicts["done"] == 5
    )


def test_a_night_outside_the_history_is_refused(tmp_path):
    with pytest.raises(InputError, match="but the status history runs from 2024-01-20"):
        judged(tmp_path, UNTIMED, levels([], start=EVENING + timedelta(days=9)))


def test_another_citys_stops_are_refused_though_the_ids_are_the_same(tmp_path):
    elsewhere = replace(CITY.stations, coordinates=CITY.stations.coordinates + 1)
    with pytest.raises(InputError, match="another city"):
        read_nights(UNTIMED, elsewhere, "UTC")
    with pytest.raises(InputError, match="another city"):
        read_nights(served(tmp_path, "2024-01-12T22:15:00+00:00,1,1,Bastille,done,-8,-8,0,8"), CITY.stations, "UTC")


@pytest.mark.parametrize("row", ["2024-01-12 22:15,1,1,Station 1,done,8,8,0,8", "2024-01-12T22:15Z,1,1", "x,1,1"])
def test_an_edited_file_is_refused_by_its_line(tmp_path, row):
    with pytest.raises(InputError, match="line 2"):
        read_nights(served(tmp_path, row), CITY.stations, "UTC")


@pytest.mark.parametrize("text", ["", "truck;order;station_id\n1;1;1\n"])
def test_a_sheet_without_its_header_is_not_taken_for_a_night_off(tmp_path, text):
    folder = sheet(tmp_path, ROUTE)
    (folder / "stops.csv").write_text(text)
    with pytest.raises(InputError, match=r"line 1.*between commas"):
        read_nights(folder, CITY.stations, "UTC")


def test_rows_that_a_spreadsheet_cleared_are_passed_over(tmp_path):
    folder = served(tmp_path, ",,,,,,,,", "2024-01-12T22:15Z,1,1,Station 1,done,8,8,0,8", " ")
    [night] = read_nights(folder, CITY.stations, "UTC")
    assert [stop.quantity for stop in night.stops] == [8]


def test_a_review_writes_the_verdicts(tmp_path):
    levels(ROUTE[:4]).to_csv(tmp_path / "status.csv", index=False)
    night = sheet(tmp_path, ROUTE)
    result = review(CITY, status=tmp_path / "status.csv", night=night, out=tmp_path / "review")
    assert list(pd.read_csv(result.folder / "stops.csv").verdict) == ["done"] * 4 + ["missed"]


def test_a_folder_without_stops_is_refused(tmp_path):
    with pytest.raises(InputError, match="no night of `tonight`"):
        read_nights(tmp_path, CITY.stations, "UTC")


def test_the_operators_bikes_count_once_and_riders_not_at_all(tmp_path):
    levels([(-600, "1", -10), (-570, "2", 10), (-500, "3", 2)]).to_csv(tmp_path / "status.csv", index=False)
    with history_of(CITY, tmp_path / "status.csv") as history:
        history.learn(date(2024, 1, 11), date(2024, 1, 12))
        assert bikes_moved_a_day(history, date(2024, 1, 11), date(2024, 1, 12)) == 5
        assert bikes_moved_a_day(history, date(2024, 2, 1), date(2024, 2, 2)) is None
