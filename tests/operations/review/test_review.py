import json
import os
from pathlib import Path

import pandas as pd
import pytest

import dockshift
from dockshift import InputError
from dockshift.store.lock import locked
from dockshift.store.review_folder import load_review
from tests.operations.review.status_town import ZONE, Row, at, build_town, polled, write_status

ROWS = polled("2024-05-06", "2024-05-08", lambda station, time: 0 if station == "a" and time.hour == 8 else 3)


def minutes_empty(status, **options):
    review = dockshift.review("town", status, out="out", **options)
    return review.stations.set_index("station_id")["minutes_empty"].to_dict()


def test_the_command_prints_the_totals_and_writes_the_tables(cli):
    Path("contract.toml").write_text('hours = "07:00-08:30"\nempty_per_minute = 2')
    done = cli("review", build_town(), "--status", write_status(ROWS), "--contract", "contract.toml", "--out", "out")
    assert "30.0 minutes empty" in done.stdout
    assert "60.0 in penalties" in done.stdout
    assert pd.read_csv("out/stations.csv")["minutes_empty"].tolist() == [30, 0]
    assert Path(done.stdout.splitlines()[-1]).read_text("utf-8").lower().startswith("<!doctype html")


def test_the_builds_choices_are_remembered():
    def write(path, rows):
        lines = [f"{pd.Timestamp(row.time, unit='s'):%d/%m/%Y %H:%M};{row.station};{row.bikes};1" for row in rows]
        Path(path).write_text("\n".join(["time;station_id;x;y", *lines]))
        return path

    build_town(status=write("old.csv", ROWS), columns={"bikes": "x"}, date_order="dmy", file_timezone="UTC")
    assert minutes_empty(write("new.csv", ROWS), first_day="2024-05-07", hours="08:30-09:30") == {"a": 30, "b": 0}


@pytest.mark.parametrize("folder", ["live/feed", "live"])
def test_a_folder_of_snapshots_is_read_and_of_a_server_only_its_feed(folder):
    build_town()
    Path("live/feed").mkdir(parents=True)
    Path("live/desk.sqlite").touch()
    write_status([Row(at("2024-05-06 08:15"), "a", 5, 1)], "live/other.csv")
    for time in range(at("2024-05-06 08:00"), at("2024-05-06 09:00"), 600):
        stations = [{"station_id": row.station, "num_bikes_available": row.bikes} for row in ROWS if row.time == time]
        Path(f"live/feed/{time}.json").write_text(json.dumps({"last_updated": time, "data": {"stations": stations}}))
    assert minutes_empty(folder) == {"a": 60, "b": 0}


def test_an_unknown_station_is_named_at_whatever_hour_it_shows():
    rows = [*ROWS, Row(at("2024-05-07 15:00"), "new", 0, 4)]
    review = dockshift.review(build_town(), write_status(rows), out="out")
    assert review.record["unknown_stations"] == ["new"]
    assert "Left out 1 station that the city lacks: new." in review.record["notes"]


def test_text_stays_text_and_the_folder_opens_as_it_was_written():
    ids = ["007", "=1+1", "NA"]
    rows = polled("2024-05-06", "2024-05-08", lambda *_: 0, ids)
    review = dockshift.review(build_town(ids), write_status(rows), out="out")
    assert "\n'=1+1," in Path("out/stations.csv").read_text()
    opened = load_review("out")
    assert opened.record == review.record
    for name in ("stations", "by_hour", "by_day"):
        pd.testing.assert_frame_equal(getattr(opened, name), getattr(review, name), check_dtype=False)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"days": 0}, "--days is 0"),
        ({"hours": "noon"}, "24-hour clock"),
        ({"first_day": "01/02/2024"}, "one way only"),
        ({"first_day": "2024-06-01"}, "runs from 2024-05-06 00:00 to 2024-05-07 23:50"),
        ({"hours": "6-22", "contract": {"hours": "7-21"}}, "the contract counts 07:00-21:00"),
        ({"max_gap": 0}, "--max-gap is 0"),
        ({"columns": {"bikes": "velos"}}, "velos"),
        ({"night": "town"}, "no night of `tonight`"),
    ],
)
def test_bad_input_is_refused_and_leaves_no_folder(options, message):
    with pytest.raises(InputError, match=message):
        dockshift.review(build_town(), write_status(ROWS), out="out", **options)
    assert not Path("out").exists()


@pytest.mark.parametrize("end", ["2024-05-06 16:00", "2024-05-08"])
def test_another_citys_status_is_refused(end):
    with pytest.raises(InputError, match="are not those of the stations"):
        dockshift.review(build_town(), write_status(polled("2024-05-06 14:00", end, lambda *_: 1, "xy")), out="out")


def test_a_folder_that_holds_something_else_or_is_in_use_is_refused():
    build_town()
    Path("mine").mkdir()
    status = write_status(ROWS, "mine/stations.csv")
    for out, message in {"town": "has instance.toml", "mine": "but is not a review"}.items():
        with pytest.raises(InputError, match=message):
            dockshift.review("town", status, out=out)
    with pytest.raises(InputError, match="would be read as status"):
        dockshift.review("town", "mine", out="mine/out")
    with locked(Path("out")), pytest.raises(InputError, match="is working in out"):
        dockshift.review("town", status, out="out")
    assert os.listdir("mine") == ["stations.csv"]


def test_an_earlier_review_is_replaced_but_not_by_one_that_fails():
    build_town()
    minutes_empty(write_status(ROWS))
    Path("out/stops.csv").write_text("of an earlier night")
    Path("out/mine.txt").touch()
    with pytest.raises(InputError):
        minutes_empty("status.csv", first_day="2025-01-01")
    assert load_review("out").record["timezone"] == ZONE.key
    assert minutes_empty("status.csv", hours="08:30-12:00") == {"a": 30, "b": 0}
    assert not Path("out/stops.csv").exists()
    assert Path("out/mine.txt").exists()
