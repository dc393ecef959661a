"""A night of two vans with costs, one of which is too dear to go out. Never regenerate it."""

import json
import shutil
import tomllib
from dataclasses import replace
from pathlib import Path

import pytest

import dockshift
from dockshift.model.city.fleet_table import stored_fleet
from dockshift.model.settings import format_for


@pytest.fixture(autouse=True)
def stored(own_folder):
    shutil.copytree(Path(__file__).with_name("format-3") / "costs", "night")


def test_a_night_opens_with_its_costs_and_its_gain():
    run = dockshift.load_run("night")
    cheap, dear = run.instance.fleet.kinds
    assert (cheap.cost_per_hour, cheap.cost_per_km, cheap.cost_per_shift, dear.cost_per_shift) == (6, 0.5, 2, 900)
    night = run.record["tonight"]
    assert night["gain"] == pytest.approx(run.settings["rider_value"] * night["riders_saved"] - night["cost"])
    assert set(dockshift.dispatch(run).truck) == {1}
    assert dockshift.write_report(run).exists()


def test_whatever_holds_costs_is_marked_so_that_older_releases_refuse_it():
    city = dockshift.load_instance("night/instance")
    plain = replace(city, fleet=dockshift.Fleet(trucks=1, capacity=6))
    costly = replace(city, fleet=dockshift.Fleet(trucks=1, capacity=6, cost_per_km=1))
    for name, instance, version in (("plain", plain, 1), ("costly", costly, 3)):
        dockshift.save_instance(instance, name)
        assert tomllib.loads(Path(name, "instance.toml").read_text())["format"] == version
        dockshift.solve(instance, iterations=50, out=f"{name}-run", tracking=False)
        assert json.loads(Path(f"{name}-run/run.json").read_text())["format"] == version
    assert format_for({"fleet": stored_fleet(plain.fleet)}) == 2
    assert format_for({"fleet": stored_fleet(city.fleet)}) == 3
