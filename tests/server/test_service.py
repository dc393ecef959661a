import csv
import gc
import threading
from dataclasses import replace
from datetime import date
from itertools import count
from logging import Logger
from types import FunctionType, ModuleType

import pytest

from dockshift.model.city.fleet import starting_at
from dockshift.model.city.flows import day_start
from dockshift.model.errors import InputError
from dockshift.operations.live import background
from dockshift.operations.live.city import CityWatch
from dockshift.operations.live.service import held, open_service
from dockshift.policies.table import PolicyChoice
from dockshift.server.demo.city import SimulatedCity
from dockshift.server.demo.feed import SimulatedFeed
from dockshift.server.demo.synthetic import demo_instance, endless_trips, simulated
from dockshift.store.instance.folder import save_instance
from tests.server.rig import Rig

HOUR = 3_600


@pytest.mark.filterwarnings("ignore::pytest.PytestUnhandledThreadExceptionWarning")
def test_health_outlives_an_error_in_the_background_but_not_its_death(tmp_path, caplog, monkeypatch):
    rounds = count()
    recovered = threading.Event()

    def stumble():
        if next(rounds) < 3:
            raise KeyError("a slip")
        recovered.set()

    with Rig(tmp_path, policy="reactive") as rig:
        rig.service.repeat("Stumbling", stumble, 0.001)
        assert recovered.wait(60)
        assert caplog.text.count("Stumbling failed") == 1
        assert rig.call(1, "/health").status_code == 200

        with monkeypatch.context() as patch:
            patch.setattr(background, "_STALL_SECONDS", -1)
            assert rig.call(1, "/health").status_code == 503

        def die():
            threads.append(threading.current_thread())
            dying.set()
            raise SystemExit

        threads = []
        dying = threading.Event()
        rig.service.repeat("Dying", die, 0.001)
        assert dying.wait(60)
        threads[0].join()
        assert rig.call(1, "/health").status_code == 503


def test_a_folder_that_holds_something_else_is_left_alone(tmp_path):
    (tmp_path / "run.json").write_text("{}")
    with pytest.raises(InputError, match=r"holds run\.json"), held(tmp_path):
        pass
    assert [path.name for path in tmp_path.iterdir()] == ["run.json"]


def test_a_rebuilt_city_is_taken_up_and_avoided_stations_stay_closed(tmp_path):
    city = simulated(demo_instance(stations=12, trucks=1, shift_minutes=60))
    save_instance(city.instance, "city")
    cities = CityWatch("city", city.now)
    with (
        SimulatedFeed(city) as feed,
        open_service(tmp_path / "live", cities, feed.url, PolicyChoice("reactive"), city.now, avoid=["3"]) as service,
    ):
        save_instance(replace(city.instance, name="Rebuilt"), "city", overwrite=True)
        service.poll()
        view = service.dispatcher_view()
    assert view.city == "Rebuilt"
    assert [station.id for station in view.stations if station.closed] == ["3"]


def references_from(service):
    """Count all that it holds, but for code and the simulated city, which is its clock."""
    seen = {}
    waiting = [service]
    references = 0
    while waiting:
        one = waiting.pop()
        references += 1
        if id(one) not in seen and not isinstance(one, type | ModuleType | FunctionType | Logger | SimulatedCity):
            seen[id(one)] = one
            waiting += gc.get_referents(one)
    return references


@pytest.mark.slow
def test_nights_pass_midnight_and_a_clock_change_with_no_growth(tmp_path):
    instance = demo_instance(stations=12, trucks=1, shift_minutes=360)
    flows = replace(instance.flows, timezone="Europe/Oslo")
    instance = replace(instance, flows=flows, fleet=starting_at(instance.fleet, "22:00"))
    city = SimulatedCity(instance, endless_trips(instance), day_start(date(2024, 3, 29), "Europe/Oslo") + 18 * HOUR)
    sizes = []
    with Rig(tmp_path, city, policy="reactive") as rig:
        for _ in range(5):  # the clocks go forward in the second night
            rig.tap(1, "start")
            for stop in range(10):
                rig.jump(HOUR / 2)
                rig.tap(1, "done", station=instance.stations.ids[stop], moved=(-1) ** stop)
            rig.tap(1, "end")
            for hours in (6, 6, 7):
                rig.jump(hours * HOUR)
            sizes.append(references_from(rig.service))
    assert sizes[4] - sizes[2] < 10, sizes  # over 20 stops and 26 polls

    days = [list(csv.DictReader(file.read_text().splitlines())) for file in sorted(tmp_path.glob("stops/*/stops.csv"))]
    assert [len(stops) for stops in days[:3]] == [10, 9, 10]  # the second night's last stop is at 04:00
    assert sum(map(len, days)) == 50
    assert [stop["time"] for stop in days[1][6:8]] == ["2024-03-31T01:30:00+01:00", "2024-03-31T03:00:00+02:00"]
