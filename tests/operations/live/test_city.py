"""Loading the live service's city, and taking it up again."""

from dataclasses import replace
from pathlib import Path

import pytest

from dockshift import InputError, save_instance, synthetic_city
from dockshift.ingest.conditions import met_service
from dockshift.model.settings import Settings
from dockshift.model.weather import Weather, WeatherUnavailableError
from dockshift.operations.live import city as loading
from dockshift.operations.live.city import CityWatch
from tests.ingest.town import epoch

CITY = synthetic_city(6, days=8)
GROWN = synthetic_city(8, days=8)
SHIFT = Settings(trucks=3, shift_minutes=300, speed_kmh=20)


@pytest.fixture
def watch():
    save_instance(CITY, "city")
    return CityWatch("city", lambda: 0, SHIFT, start="07:00")


def test_a_rebuilt_city_is_taken_up_once_with_the_same_fleet(watch):
    fleet = watch.city.fleet
    assert (fleet.trucks, fleet.kinds[0].start_time) == (3, "07:00")
    Path("city/serve.log").write_text("no part of it")
    assert watch.poll() is None
    save_instance(GROWN, "city", overwrite=True)
    assert watch.poll() is watch.city
    assert (len(watch.city.stations), watch.city.fleet, watch.poll()) == (8, fleet, None)


@pytest.mark.parametrize("name", ["instance.toml", "stations.csv", "flows.parquet", "flows_clock.parquet"])
@pytest.mark.parametrize("is_missing", [False, True])
def test_a_half_written_city_leaves_the_old_one_in_use(watch, name, is_missing, caplog):
    old = watch.city
    save_instance(GROWN, "city", overwrite=True)
    path = Path("city", name)
    whole = path.read_bytes()
    path.write_bytes(whole[: len(whole) // 3])
    if is_missing:
        path.unlink()
    assert (watch.poll(), watch.poll(), watch.city) == (None, None, old)
    assert "earlier ones stay in use" in watch.warnings[0]
    assert caplog.text.count("stay in use") == 1
    path.write_bytes(whole)
    assert (len(watch.poll().stations), watch.warnings) == (8, [])


def test_stations_that_are_deleted_by_hand_go_at_a_restart(watch):
    path = Path("city/stations.csv")
    path.write_text("".join(path.read_text().splitlines(keepends=True)[:-1]))
    assert watch.poll() is None
    assert "restart" in watch.warnings[0]
    assert len(CityWatch("city", lambda: 0, SHIFT).city.stations) == 5


def test_a_city_that_changes_while_it_is_read_waits_for_the_next_poll(watch, monkeypatch):
    def overtaken(source):
        save_instance(GROWN, source, overwrite=True)
        return CITY

    save_instance(replace(CITY, name="renamed"), "city", overwrite=True)
    with monkeypatch.context() as patch:
        patch.setattr(loading, "instance_from", overtaken)
        assert watch.poll() is None
    assert len(watch.poll().stations) == 8


def test_a_fleet_with_no_shift_is_refused():
    with pytest.raises(InputError, match="--shift-minutes"):
        CityWatch(CITY, lambda: 0, Settings(speed_kmh=20))


def test_edited_weather_is_taken_up_and_a_failing_service_leaves_the_last_forecast(monkeypatch):
    path = Path("weather.csv")
    path.write_text("date,temperature_c\n2024-01-09,5\n")
    watch = CityWatch(CITY, lambda: epoch("2024-01-10 12:00"), SHIFT, weather=path)
    first = watch.city.weather
    assert "does not cover 2024-01-10" in watch.warnings[0]
    path.write_text("date,temperature_c\n2024-01-10,15\n")
    assert watch.poll().weather.digest != first.digest
    assert watch.warnings == []

    def failing(_) -> Weather:
        raise WeatherUnavailableError("It is down.")

    times = [0]
    monkeypatch.setattr(met_service, "fetch_weather", lambda _: first)
    watch = CityWatch(CITY, lambda: times[-1], SHIFT, weather="met.no")
    monkeypatch.setattr(met_service, "fetch_weather", failing)
    assert watch.poll() is None
    times.append(3 * 3600)
    assert watch.poll().weather.digest == first.digest
    assert watch.warnings[0].startswith("It is down.")
