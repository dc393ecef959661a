"""Weather and events in an instance: built, refreshed, and laid over for a day."""

from datetime import date
from pathlib import Path

import pytest

from dockshift import InputError, load_instance, refresh_instance
from dockshift.jobs.conditions import with_conditions
from dockshift.model.city.past import known_before
from tests.ingest.town import STATIONS, ZONE, build, epoch, write

TRIPS = [f"007,NA,2024-05-{day} {hour:02}:10,2024-05-{day} {hour:02}:20" for day in range(13, 18) for hour in range(24)]


@pytest.fixture
def files():
    return {
        "trips": write("trips.csv", "start_station_id,end_station_id,started_at,ended_at", *TRIPS),
        "weather": write("past.csv", "date,temp_c,rain_mm", "2024-05-14,20,24", "2024-05-15,21,0", "2024-05-16,22,0"),
        "events": write("events.csv", "station_id,start,returns,name", "007,2024-05-14 20:00,30,=Fête"),
    }


def contents():
    return {file.name: file.read_bytes() for file in Path("out").iterdir() if file.name != "build.json"}


def rain(city, local):
    return city.weather.hourly("precipitation", [epoch(local)])[0]


def test_they_are_two_more_files_and_change_no_other(files):
    plain, _ = build(trips=files["trips"])
    before = contents()
    city, record = build(**files)
    assert contents().items() > before.items()
    assert len(contents()) == len(before) + 2
    loaded = load_instance("out")
    assert loaded.digest == plain.digest
    assert (loaded.weather.digest, loaded.weather.notes) == (city.weather.digest, city.weather.notes)
    assert loaded.weather.habits == {"temp_c": "°C", "rain_mm": "mm"}
    assert loaded.events.rows == city.events.rows
    assert known_before(loaded, date(2024, 5, 15)).weather is loaded.weather
    assert any("covers 3 of the history's" in note for note in record["notes"])
    build(trips=files["trips"])
    assert contents() == before


def test_refresh_keeps_them_and_adds_more(files):
    build(**files)
    refresh_instance("out", write("now.csv", "station_id,bikes", "007,3", "NA,4"), out="copy")
    refresh_instance("copy", weather=write("more.csv", "time,rain_mm", "2024-05-14 08:00,5"))
    city = load_instance("copy")
    assert [rain(city, f"2024-05-14 0{hour}:00") for hour in (7, 8, 9)] == [1, 5, 1]
    assert city.stations.bikes.tolist() == [3, 4]
    assert len(city.events.rows) == 1
    with pytest.raises(InputError, match="nothing to refresh"):
        refresh_instance("copy")


def test_a_damaged_file_is_named_with_advice_that_works(files):
    build(**files)
    Path("out/known_weather.parquet").write_text("PAR1")
    with pytest.raises(InputError, match=r"known_weather\.parquet cannot be read.*Delete it"):
        load_instance("out")
    Path("out/known_weather.parquet").unlink()
    assert refresh_instance("out", weather=files["weather"]).weather


def test_given_weather_must_cover_the_day(files):
    city, _ = build(**files)
    day = date(2024, 5, 16)
    tomorrow = with_conditions(city, weather=write("day.csv", "date,rain_mm", "2024-05-16,48"), day=day)
    assert [rain(tomorrow, f"2024-05-{number} 12:00") for number in (14, 16)] == [1, 2]
    assert tomorrow.weather.notes[1:] == ("That weather gives no temperature for 2024-05-16.",)
    morning = write("part.csv", "time,rain_mm", *(f"2024-05-16 {hour:02}:00,0" for hour in range(12)))
    with pytest.raises(InputError, match="not cover 2024-05-16: it runs from 2024-05-16 00:00 to 2024-05-16 12:00"):
        with_conditions(city, weather=morning, day=day)


def test_the_commands_say_what_they_took(files, cli):
    flags = [part for name, path in files.items() for part in (f"--{name}", path)]
    stations = write("stations.csv", STATIONS)
    built = cli("build", "--stations", stations, "--depot", "41.4,2.18", "--timezone", ZONE, "--out", "out", *flags)
    assert "precipitation from rain_mm (mm)" in built.stderr
    more = write("more.csv", "date,precip", "2024-05-13,1")
    assert "precip (in)" in cli("refresh", "out", "--weather", f"{more},units=us").stderr
