import numpy as np
import pytest

from dockshift import InputError
from dockshift.ingest.conditions.events import read_events
from dockshift.ingest.conditions.given import Locale
from dockshift.ingest.history.window import parse_zone
from tests.ingest.town import ZONE, epoch, write

IDS = ("007", "NA")
TOWN = Locale(parse_zone(ZONE), None)
HOURS = epoch("2024-05-14 22:00") + 3600 * np.arange(4)


@pytest.mark.parametrize(
    "text",
    [
        "station_id,start,end,departures,returns\n007,2024-05-14 23:00,2024-05-15 01:00,40,",
        "Station;Date;From;To;Extra departures\n007;14.05.2024;23;1;40",
        "time,station_id,departures\n2024-05-14T21:00Z,007,20\n2024-05-15 00:00,007,20",
        "date,hour,station_id,departures\n2024-05-14,23,007,20\n2024-05-15,0,007,5\n2024-05-15,0,007,15",
    ],
)
def test_forty_riders_round_midnight(text):
    extra = read_events(write("e.csv", text), IDS, TOWN).hourly(IDS, HOURS)
    assert extra.departures.tolist() == [[0, 20, 20, 0], [0] * 4]
    assert not extra.returns.any()


def test_a_later_file_corrects_an_earlier_one():
    files = [write(f"{count}.csv", "station_id,start,returns", f"NA,2024-05-14 22:00,{count}") for count in (9, 4)]
    assert read_events(files, IDS, TOWN).hourly(IDS, HOURS).returns.sum() == 4


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("7,2024-05-14 20:00,2024-05-14 21:00,5", "row 2: station_id = '7' is not a station"),
        ("NA,tonight,2024-05-14 21:00,5", "start = 'tonight' is not a date"),
        ("NA,2024-05-14,2024-05-15,5", "has no time of day"),
        ("NA,2024-05-14 20:00,2024-05-14 20:00,5", "should be after the start"),
        ("NA,2024-03-31 02:30,2024-03-31 05:00,5", "clocks skip"),
        ("NA,2024-05-14 20:00,2024-05-14 21:00,-5", "from 0 to"),
        ("NA,2024-05-14 20:00,2024-05-14 21:00,many", "from 0 to"),
        ("NA,2024-05-14 20:00,2024-05-14 21:00,5\n" * 3, "limit of 2"),
    ],
)
def test_bad_rows(row, message, monkeypatch):
    monkeypatch.setattr("dockshift.ingest.conditions.events.MAX_EVENTS", 2)
    with pytest.raises(InputError, match=message):
        read_events(write("e.csv", "station_id,start,end,returns", row), IDS, TOWN)
