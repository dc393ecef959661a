import os
import signal
import subprocess
import sys
from dataclasses import replace
from datetime import timedelta

import numpy as np
import pytest
import requests

from dockshift import review
from dockshift.jobs.replay import ReplayJob
from dockshift.model.city.flows import Trips
from dockshift.model.errors import InputError
from dockshift.policies.table import PolicyChoice
from dockshift.server.demo.feed import SimulatedFeed
from dockshift.server.demo.run import serve_demo
from dockshift.server.demo.synthetic import FIRST_DAY, MORNING, demo_instance, endless_trips, simulated
from dockshift.server.demo.traffic import STEP_SECONDS, Traffic
from dockshift.server.listener import Address
from tests.server.proof import lost_live
from tests.server.rig import Rig

DAY = 86_400


def backtest_of(instance, days, policy):
    logs = endless_trips(instance)
    trips = Trips(*map(np.concatenate, zip(*(next(logs) for _ in range(days)), strict=True)))
    return ReplayJob(instance, trips, tuple(FIRST_DAY + timedelta(day) for day in range(days)), PolicyChoice(policy))


def run(traffic, minutes):
    for _ in range(60 * minutes // STEP_SECONDS):
        traffic.step()


def test_riders_keep_to_the_backtests_rules_beyond_the_weeks_of_the_history():
    instance = demo_instance(10, 1, 60)
    replayed = backtest_of(instance, 30, "nothing").run()
    city = simulated(instance, MORNING - 4 * 3600 + 30 * DAY - 1)
    assert replayed.lost[-1] > 0
    assert city.lost == replayed.lost.sum()
    assert city.levels.tolist() == replayed.replay.levels.tolist()


def test_the_feed_shows_old_levels_under_a_fresh_stamp():
    city = simulated(demo_instance(30, 1, 60))
    earlier = city.levels.tolist()
    city.advance(MORNING + 120)
    with SimulatedFeed(city, lag_seconds=120) as feed:
        status = feed.document("/station_status.json")
    assert status["last_updated"] == MORNING + 120
    assert [station["num_bikes_available"] for station in status["data"]["stations"]] == earlier != city.levels.tolist()


def test_the_live_service_keeps_the_backtests_saving(tmp_path):
    job = backtest_of(demo_instance(30, 2, 120), 1, "lookahead")
    idle = replace(job, policy=PolicyChoice("nothing")).run().lost.sum()
    saved = idle - job.run().lost.sum()
    assert saved > 30
    # On so few riders, luck is worth more than the benchmark's margin.
    assert idle - sum(lost_live(job, tmp_path / "live", counts=True)) >= 0.85 * saved


def test_an_opened_truck_waits_for_its_person_whose_taps_move_bikes(rig, monkeypatch):
    traffic = Traffic(rig.city, rig.service)
    traffic.step()
    station = rig.view(1).truck.order.station
    run(traffic, 20)
    order = rig.view(1).truck.order
    assert order.station == station
    assert {stop.truck for stop in rig.overview().stops} == {2}

    monkeypatch.setattr("dockshift.server.demo.traffic.STEP_SECONDS", 0)  # so that no rider comes
    before = rig.city.levels.copy()
    position = rig.city.instance.stations.index[station.id]
    view = rig.tap(1, "done", station=station.id, order=order.number, moved=-100)
    traffic.step()
    assert (before - rig.city.levels).nonzero()[0].tolist() == [position]
    assert rig.city.levels[position] == 0
    rig.tap(1, "undo", tap=view.undo.id)
    traffic.step()
    assert rig.city.levels.tolist() == before.tolist()

    rig.command("take_out", truck=2)
    rig.command("add")
    traffic.step()
    assert [truck.status for truck in rig.overview().trucks] == ["driving", "out", "driving"]


def test_the_night_is_hurried_and_the_next_shift_starts_on_time(tmp_path, monkeypatch):
    with Rig(tmp_path / "live", simulated(demo_instance(30, 1, 30)), policy="reactive") as rig:
        for chore in ("poll", "tick"):  # a day of them would be slow
            monkeypatch.setattr(rig.service, chore, lambda: None)
        traffic = Traffic(rig.city, rig.service)
        steps = 0
        while rig.city.now() < MORNING + DAY:
            traffic.step()
            steps += 1
        assert steps < DAY / STEP_SECONDS / 10
        assert rig.overview().trucks[0].last_tap.timestamp() == MORNING + DAY


def test_the_demo_refuses_a_folder_in_use(tmp_path):
    (tmp_path / "notes.txt").touch()
    with pytest.raises(InputError, match="not empty"):
        serve_demo(Address(), print, tmp_path)


@pytest.mark.slow
def test_the_demos_folder_can_be_reviewed(tmp_path, monkeypatch):
    monkeypatch.setattr("dockshift.server.demo.run.serve_forever", lambda *_: None)
    serve_demo(Address(port=0), print, tmp_path / "demo")
    result = review(tmp_path / "demo" / "city", tmp_path / "demo", out=tmp_path / "review")
    assert result.record["period"]["first_day"] == str(FIRST_DAY)
    assert result.stations["days_observed"].all()


def test_the_command_has_work_at_once_and_leaves_no_files(tmp_path):
    command = [sys.executable, "-m", "dockshift", "serve", "--demo", "--port", "0"]
    environment = os.environ | {"TMPDIR": str(tmp_path)}
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, env=environment) as process:
        try:
            url, _, secret = process.stdout.readline().split()[-1].partition("/page/")
            with requests.Session() as session:
                session.trust_env = False
                view = session.get(f"{url}/api/city", headers={"Authorization": f"Bearer {secret}"}).json()
        finally:
            process.send_signal(signal.SIGTERM)
    assert process.returncode == 0
    assert view["city"] == "Synthetic city"
    assert all(truck["last_tap"] for truck in view["trucks"])
    assert any(truck["order"] for truck in view["trucks"])
    assert list(tmp_path.iterdir()) == []
