"""Days and stations that a build must neither invent nor drop, and the docks that it infers."""

from datetime import date, datetime, timedelta
from pathlib import Path

import pytest
from typer.testing import CliRunner

from dockshift import InputError, load_instance
from dockshift.cli.app import app
from dockshift.ingest.capacities import capacity_notes
from tests.ingest.town import STATIONS, STATUS_HEADER, ZONE, build, demand, epoch, write

HEADER = "start_time,end_time,start_station_id,end_station_id"
DAYS = tuple(f"2024-05-{day}" for day in (13, 14, 15, 16))
NO_DOCKS = ("station_id,lat,lon", "007,41.401,2.181", "NA,41.402,2.183")


def trip(start, minutes=10, ends="007,NA"):
    return f"{start},{datetime.fromisoformat(start) + timedelta(minutes=minutes)},{ends}"


def steady(days=DAYS, an_hour=10, silent=("", "")):
    """Return trips from 06:00 to 23:00, but for a silence."""
    minutes = [360 + 60 * step / an_hour for step in range(17 * an_hour)]
    starts = [str(datetime.fromisoformat(day) + timedelta(minutes=minute)) for day in days for minute in minutes]
    return [trip(start) for start in starts if not silent[0] <= start < silent[1]]


def built_from(rows, **options):
    return build(trips=write("trips.csv", HEADER, *rows), **options)


@pytest.mark.parametrize(
    "early",
    [
        [f"2024-04-{day} 15:00:00,2024-05-13 12:00:00,NA,NA" for day in (10, 15, 20, 25, 30)],
        [f"2024-05-{day:02} 06:{n:02}:00,2024-05-13 12:00:00,NA,NA" for day in range(1, 13) for n in range(20)],
        [trip(f"2024-04-{day} 15:00:00") for day in (10, 15, 20, 25, 30)],
        ["2024-05-12 06:00:00,2024-05-13 12:00:00,NA,NA", *steady(["2024-05-12"])[140:]],
    ],
    ids=["long rentals", "on every day", "test rides", "and a cut in UTC"],
)
def test_trips_from_before_a_log_begins_make_no_days(early):
    instance, _ = built_from(early + steady())
    assert instance.train.days == instance.flows.days == DAYS


def test_where_rentals_are_long_as_a_rule_they_make_days():
    instance, _ = built_from([trip(f"{day} {hour}:30:00", 480) for day in DAYS for hour in ("07", "12", "17")])
    assert instance.train.days == instance.flows.days == DAYS


@pytest.mark.parametrize(
    ("silent", "an_hour", "lost"),
    [
        (("16 19", "16 21"), 10, None),
        (("14 20", "14 23"), 10, None),
        (("16 20", "16 23"), 10, DAYS[3]),
        (("15 10", "15 16"), 10, DAYS[2]),
        (("15 19", "15 21"), 120, DAYS[2]),
    ],
    ids=["a shower", "a wet night", "the log ends", "too long for a storm", "too busy for a storm"],
)
def test_a_storm_is_told_from_a_hole(silent, an_hour, lost):
    instance, _ = built_from(steady(an_hour=an_hour, silent=[f"2024-05-{time}" for time in silent]))
    assert instance.flows.days == tuple(day for day in DAYS if day != lost)


def reports(**levels):
    pairs = [(station.lstrip("_"), *pair.split("=")) for station, text in levels.items() for pair in text.split()]
    rows = [f"{station},{epoch(f'{DAYS[0]} {time}')},{bikes}" for station, time, bikes in pairs]
    return write("status.csv", STATUS_HEADER, *rows)


QUIET = "05:01=4 05:22=5 07:29=6 10:01=6 10:33=7"


def test_a_quiet_station_in_a_log_of_reports_keeps_its_level():
    status = reports(_007="05:52=11 06:31=10 06:53=10 07:11=9 07:27=8 07:48=7 08:09=7 08:31=8", NA=QUIET)
    assert demand(build(status=status)[0]) == {(DAYS[0], "007"): 3, (DAYS[0], "NA"): -1}


def test_no_level_is_held_through_a_silence_of_every_station():
    busy = "05:52=11 06:31=10 06:53=10 07:11=9 07:27=8 11:48=7 12:09=7 12:31=8"
    status = reports(_007=busy, NA=QUIET)
    assert demand(build(status=status, window="06:40-07:20")[0])[DAYS[0], "NA"] == 0
    with pytest.raises(InputError, match="no station has readings within 90 minutes"):
        build(status=status)


def test_a_station_that_polls_miss_is_not_taken_for_a_quiet_one():
    times = ["05:01", "05:22", "06:10", "06:15", "06:55", "07:29", "07:35", "08:20", "10:01", "10:33"]
    polls = [f"{time}=5" for time in times]
    status = reports(_007=" ".join(polls), NA=" ".join(polls[:2] + polls[-2:]))
    assert build(status=status)[0].stations.ids == ("007",)


@pytest.mark.parametrize(("shown", "ids"), [(range(16, 20), ("007", "NA")), (range(10, 14), ("007",))])
def test_a_new_station_is_judged_on_its_own_days_and_one_that_is_gone_is_dropped(shown, ids):
    cells = [("007", day) for day in range(10, 20)] + [("NA", day) for day in shown]
    rows = [f"{at},{epoch(f'2024-05-{day} 0{hour}:00')},{hour}" for at, day in cells for hour in (7, 8)]
    assert build(status=write("status.csv", STATUS_HEADER, *rows))[0].stations.ids == ids


def tidal(day, bikes):
    out = [trip(f"{day} 09:{minute:02}:00") for minute in range(bikes - 1)]
    back = [trip(f"{day} 18:{minute:02}:00", ends="NA,007") for minute in range(5)]
    return [trip(f"{day} 07:10:00"), *out, *back]


def test_inferred_docks_hold_the_widest_swing_of_a_day_and_a_replay_is_told():
    rows = tidal(DAYS[0], 9) + tidal(DAYS[1], 12) + tidal(DAYS[2], 7)
    instance, _ = built_from(rows, stations=write("list.csv", *NO_DOCKS))
    assert instance.stations.capacity.tolist() == [12, 12]
    assert "inferred the capacities of 2 stations" in capacity_notes(Path("out"))[0]
    built_from(rows)
    assert capacity_notes(Path("out")) == capacity_notes(None) == []


def test_levels_tell_more_of_the_docks_than_swings_do():
    status = reports(_007="07:00=8 08:00=7")
    instance, _ = built_from(tidal(DAYS[0], 12), stations=write("list.csv", *NO_DOCKS), status=status)
    assert instance.stations.capacity.tolist() == [8, 12]


@pytest.mark.parametrize("flag", ["--capacity", "--truck-capacity"])
def test_a_truck_s_capacity_has_two_flags(flag):
    write("stations.csv", STATIONS)
    write("trips.csv", HEADER, *tidal(DAYS[0], 3))
    command = f"build --stations stations.csv --trips trips.csv --depot 41.4,2.18 --timezone {ZONE} --out out {flag} 7"
    assert CliRunner().invoke(app, command.split()).exit_code == 0
    assert load_instance("out").fleet.capacity == 7


def test_repeated_weekdays_add_up():
    write("stations.csv", STATIONS)
    write("trips.csv", HEADER, *(row for day in DAYS[:3] for row in tidal(day, 3)))
    flags = [f"--weekdays={date.fromisoformat(day):%a}" for day in (DAYS[0], DAYS[2])]
    command = f"build --stations stations.csv --trips trips.csv --depot 41.4,2.18 --timezone {ZONE} --out out"
    assert CliRunner().invoke(app, [*command.split(), *flags]).exit_code == 0
    assert list(load_instance("out").train.days) == [DAYS[0], DAYS[2]]


def test_a_station_that_never_reports_again_was_offline_and_not_quiet():
    busy = "05:52=11 06:31=10 06:53=10 07:11=9 07:27=8 07:48=7 08:09=7 08:31=8"
    status = reports(_007=busy, NA="03:02=4 03:09=5 03:44=5 04:50=6")
    assert build(status=status)[0].stations.ids == ("007",)
