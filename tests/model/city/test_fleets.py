from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from dockshift import InputError, evaluate, load_instance, load_run, save_instance, solve, synthetic_city
from dockshift.model.city.depots import with_fleet
from dockshift.model.city.geography import great_circle
from dockshift.store.fleet_file import fleet_from

CITY = synthetic_city(24, days=10)
FLEET = """
[[depots]]
name = "north"
lat = 0.008
lon = 0.0

[[depots]]
name = "south"
lat = -0.008
lon = 0.001

[[trucks]]
name = "van"
count = 2
capacity = 6
depot = "north"
shift_minutes = 40
speed_kmh = 18
minutes_per_stop = 2
minutes_per_bike = 1
start_time = 22:30:00

[[trucks]]
name = "lorry"
capacity = 20
depot = "south"
shift_minutes = 70
speed_kmh = 12
start_load = 2
spare_bikes = 5
"""


def fleet_file(text=FLEET):
    Path("fleet.toml").write_text(text)
    return "fleet.toml"


@pytest.mark.parametrize("objective", ["imbalance", "riders"])
def test_a_saved_run_keeps_which_truck_drives_which_route(objective, caplog):
    options = {"objective": objective, "iterations": 3000, "out": "run", "tracking": False}
    run = solve(CITY, fleet=fleet_file(), **options)
    again = load_run("run")
    assert (again.plans, again.instance.fleet, again.record["format"]) == (run.plans, fleet_from("fleet.toml"), 2)
    assert any(len(plan.routes) == 3 and not plan.routes[1] for plan in run.plans)  # the lorry, but not both vans
    assert evaluate("run", "run", objective=objective).equals(run.front)
    assert "longer than" not in caplog.text
    assert solve(CITY, out="run", tracking=False, **again.settings).record == again.record
    with pytest.raises(InputError, match="another fleet"):
        solve(CITY, fleet=fleet_file(FLEET.replace("count = 2", "count = 3")), **options)


def test_the_instances_own_depot_may_be_an_array():
    city = with_fleet(replace(CITY, depot=np.array([0.008, 0.0])), fleet_from(fleet_file()))
    assert city.other_depots == ((-0.008, 0.001),)


@pytest.mark.parametrize("parquet", [False, True])
def test_an_instance_keeps_its_depots_weights_and_broken_bikes(parquet):
    stations = replace(CITY.stations, weights=np.linspace(0, 2, 24), broken=np.arange(24) % 3)
    city = with_fleet(replace(CITY, stations=stations), fleet_from(fleet_file()))
    save_instance(city, "city", parquet=parquet)
    loaded = load_instance("city")
    assert (loaded.digest, loaded.other_depots) == (city.digest, ((0.008, 0), (-0.008, 0.001)))
    assert (loaded.stations.weights == stations.weights).all()
    assert (loaded.stations.broken == stations.broken).all()
    assert loaded.subset(np.array([3, 5])).distances.shape == (5, 5)
    assert Path("city/instance.toml").read_text().startswith("format = 2")


def test_a_column_of_weights_that_means_something_else_is_ignored(caplog):
    save_instance(CITY, "city")
    lines = Path("city/stations.csv").read_text().splitlines()
    Path("city/stations.csv").write_text("\n".join([f"{lines[0]},Weight", *(f"{line},heavy" for line in lines[1:])]))
    assert load_instance("city").stations.weights is None
    assert "the column weight is ignored" in caplog.text


def test_a_new_depot_has_great_circle_distances_or_else_estimates():
    straight = with_fleet(replace(CITY, road_distances=None), fleet_from(fleet_file()))
    assert straight.distances[25, 1:25] == pytest.approx(great_circle(np.array([0.008, 0]), CITY.stations.coordinates))
    by_road = with_fleet(CITY, straight.fleet).distances
    assert (by_road[:25, :25] == CITY.distances).all()
    assert 0.99 <= np.median(by_road[25, 1:25] / straight.distances[25, 1:25]) < 1.6


def test_fleet_keys_change_every_kind_and_a_count_of_zero_stays_at_home():
    fleet = solve(CITY, fleet=fleet_file(), shift_minutes=20, iterations=10, tracking=False).instance.fleet
    assert [kind.shift_minutes for kind in fleet.kinds] == [20, 20]
    assert [kind.name for kind in fleet_from(fleet_file(FLEET.replace("count = 2", "count = 0"))).kinds] == ["lorry"]


def test_an_algorithm_that_cannot_says_so_and_one_kind_at_the_own_depot_suits_any():
    quick = {"algorithm": "nsga2", "population": 8, "generations": 2, "tracking": False}
    with pytest.raises(InputError, match=r"nsga2 cannot handle .*several kinds of truck\. Use --algorithm lns"):
        solve(CITY, fleet=fleet_file(), out="run", **quick)
    assert not Path("run").exists()
    alike = solve(CITY, fleet=fleet_file('[[trucks]]\nname = "van"\ncount = 2\ncapacity = 9'), **quick)
    assert alike.plans == solve(CITY, trucks=2, capacity=9, **quick).plans


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('depot = "north"', 'depot = "nort"', "trucks 'van': Unknown depot 'nort'. Did you mean 'north'"),
        ('depot = "north"', "", "Say which depot they use: north, south"),
        ('name = "van"', 'name = ""', "name = '': it should have at least 1 character"),
        ("count = 2", "cuont = 2", "Did you mean 'count'"),
        ("count = 2", "count = 1.5", "as count"),
        ("capacity = 6", "", "capacity is missing"),
        ('"lorry"', '"van"', "are named 'van'"),
        ("spare_bikes = 5", "spare_bikes = 19", "add up to at most 20"),
        ("shift_minutes = 70\nspeed_kmh = 12", "", "for every kind of truck, or for none"),
        ("22:30:00", '"late"', "24-hour clock"),
        ("lat = 0.008", "lat = 98", "depot 'north': lat = 98"),
        ("[[trucks]]", "[[lorries]]", "Unknown key 'lorries'"),
    ],
)
def test_a_bad_fleet_file_is_refused_by_cause(old, new, message):
    with pytest.raises(InputError, match=f"fleet.toml: .*{message}"):
        fleet_from(fleet_file(FLEET.replace(old, new)))


def test_what_does_not_fit_the_city_is_refused():
    with pytest.raises(InputError, match="right way round"):
        solve(CITY, fleet=fleet_file(FLEET.replace("lon = 0.0\n", "lon = 40\n")), tracking=False)
    with pytest.raises(InputError, match="Edit count in its file"):
        solve(CITY, fleet=fleet_file(), trucks=5, tracking=False)
