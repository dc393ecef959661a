import json
from dataclasses import replace
from datetime import timedelta
from pathlib import Path

import pytest

import dockshift
from dockshift import InputError
from dockshift.jobs.conditions import with_conditions
from tests.ingest.town import epoch, serving, snapshot, write
from tests.operations.tonight.test_tonight import lines
from tests.rainy_city import DAYS, OWN_FORECASTS, WET_DAY, rainy_city, write_weather

KINDS = pytest.mark.parametrize(
    "kind", [{"iterations": 300}, {"timed": True, "start": "22:00"}], ids=["night", "timed"]
)


def status():
    city = rainy_city()
    docks = zip(city.stations.ids, city.stations.capacity.tolist(), strict=True)
    rows = [{"station_id": id_, "num_bikes_available": (3, size - 3)[int(id_) % 2]} for id_, size in docks]
    return write("status.json", snapshot(epoch("2024-02-12 21:30", city.flows.timezone), rows))


def tonight(city=None, **options):
    usual = {"out": "night", "date": WET_DAY, "tracking": False}
    return dockshift.tonight(city or rainy_city(), status(), **usual | options)


def promised(run):
    return run.record["tonight"]["riders_saved"]


@pytest.fixture
def met_no(monkeypatch, tmp_path):
    """Yield the answer of a mock of the service, to be changed in place."""
    step = {"instant": {"details": {"air_temperature": 15}}, "next_1_hours": {"details": {"precipitation_amount": 1}}}
    steps = [{"time": f"2024-02-{day}T{hour:02}:00:00Z", "data": step} for day in (12, 13, 14) for hour in range(24)]
    lat, lon = rainy_city().depot
    reply = {"geometry": {"coordinates": [lon, lat]}, "properties": {"meta": {"units": {}}, "timeseries": steps}}
    answer = [200, json.dumps(reply), {}]
    with serving(lambda _: answer) as address:
        monkeypatch.setenv("DOCKSHIFT_MET_URL", address)
        monkeypatch.setenv("DOCKSHIFT_CONTACT", "tests@example.org")
        monkeypatch.setenv("NO_PROXY", "127.0.0.1")
        monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
        yield answer


@KINDS
def test_rain_lowers_the_promise_and_keeps_crews_at_home_and_later_days_change_nothing(kind):
    usual = tonight(min_truck_saving=5, **kind)
    wet = tonight(weather=write_weather(), min_truck_saving=5, **kind)
    assert (len(lines(usual)), promised(usual) > 10) == (3, True)
    assert lines(wet)[1] == "Crew hours: 0. No truck goes out."
    assert " on a usual day (rain -" in lines(wet)[3]
    dry = tonight(weather=write_weather(wet=set(DAYS[3::4]) - {WET_DAY}), **kind)
    assert promised(dry) > 10
    assert "drawn scenarios" in lines(dry)[0]
    assert dockshift.dispatch("night").equals(dockshift.dispatch(dry))
    past = replace(rainy_city(), flows=rainy_city().flows.before(WET_DAY - timedelta("timed" in kind)))
    assert lines(tonight(past, weather="weather.csv", **kind))[1:] == lines(dry)[1:]


@KINDS
def test_met_norway_is_credited_and_if_it_fails_the_plan_is_the_usual_one(kind, met_no, caplog):
    city = with_conditions(rainy_city(), weather=write_weather(days=DAYS[:40]))
    reply = met_no[1]
    met_no[1] = "<html>Down for maintenance</html>"
    failed = tonight(city, weather="met.no", **kind)
    usual = tonight(city, **kind)
    assert (failed.settings, lines(failed)[:2]) == (usual.settings, lines(usual)[:2])
    assert "So the plan is for a usual day." in lines(failed)[2]
    assert "MET Norway" in caplog.text
    met_no[1] = reply
    fetched = tonight(city, weather="met.no", **kind)
    assert promised(fetched) < promised(usual) / 2
    for text in (lines(fetched)[3], Path("night/report.html").read_text("utf-8")):
        assert "MET Norway, under CC BY 4.0" in text


def test_a_reply_of_met_norway_for_other_days_is_a_failure_too(met_no):
    met_no[1] = met_no[1].replace("2024-02", "2024-01")
    run = tonight(weather="met.no", iterations=100)
    assert "does not cover 2024-02-13" in lines(run)[2]
    assert "So the plan is for a usual day." in lines(run)[2]


@KINDS
def test_a_users_forecast_is_planned_for(kind):
    Path("own.py").write_text(OWN_FORECASTS)
    run = tonight(forecast="own.py:nobody", **kind)
    assert (promised(run), run.record["tonight"]["crew_hours"]) == (0, 0)
    assert lines(run)[3].startswith("Your forecast: about 0 riders, against")
    assert "nobody@" in dockshift.load_run("night").settings["forecast"]


def test_weather_without_the_day_is_refused():
    with pytest.raises(InputError, match="does not cover 2024-02-13"):
        tonight(weather=write_weather(days=DAYS[:40]))


def test_the_command_prints_the_forecast(cli):
    dockshift.save_instance(rainy_city(), "city")
    flags = ("--date", WET_DAY, "--weather", write_weather(), "--holidays", "ES", "--iterations", 100)
    done = cli("tonight", "city", "--status", status(), "--out", "night", "--no-tracking", *flags)
    assert done.stdout.splitlines()[3].startswith("Forecast: about ")
