import csv
import json
from dataclasses import replace
from pathlib import Path

import pytest

from dockshift import Fleet, InputError, load_instance, save_instance, solve
from dockshift.model.city.default_rules import DefaultRules
from tests.benchmark_files import BRP, DISTANCES, STOCHASTIC, brp_file, stochastic_file


def test_a_brp_file_is_one_day_on_which_nothing_may_be_unmet():
    city = load_instance(brp_file())
    assert (city.name, city.stations.ids, city.validation) == ("plain", ("1", "2", "3"), None)
    assert city.need(city.train.demand).tolist() == [[-4, 3, -1]]
    assert city.fleet == Fleet(trucks=3, capacity=5, start_load="best")
    assert city.distances[:2].tolist() == [[0, 700, 900, 3000], [750, 0, 400, 2500]]
    assert city.rules == DefaultRules(nothing_unmet=True)


def test_a_stochastic_file_keeps_its_probabilities_and_clips_no_need():
    city = load_instance(stochastic_file())
    assert city.need(city.train.demand).tolist() == [[-4, 3, 0], [6, 2, 0]]
    assert (city.train.probabilities.tolist(), city.validation) == ([0.25, 0.75], None)
    assert city.fleet == Fleet(trucks=3, capacity=5, start_load="best")
    assert city.distances[3].tolist() == [3100, 2600, 2300, 0]
    assert city.rules == DefaultRules(visit_all=True)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le"])
@pytest.mark.parametrize("text", [STOCHASTIC, json.dumps(BRP, indent=1)], ids=["stochastic", "brp"])
def test_the_content_tells_the_kind_however_it_is_saved(text, encoding):
    Path("plain").write_text(text)
    Path("saved.csv").write_text(f"\n {text}\n\n", encoding, newline="\r\n")
    assert load_instance("saved.csv").digest == load_instance("plain").digest


@pytest.mark.parametrize("text", [STOCHASTIC[:-3], json.dumps(BRP)], ids=["stochastic", "brp"])
def test_a_file_that_is_cut_anywhere_is_refused(text):
    for length in range(len(text)):
        with pytest.raises(InputError, match=r"cut\.txt.*(cut short|not an instance|not a number|add up)"):
            load_instance(stochastic_file("cut.txt", text[:length]))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"demands": None}, "no demands"),
        ({"num_vertices": 5}, "demands should be a list of 5"),
        ({"num_vertices": 1}, "num_vertices.*at least 2"),
        ({"demands": [0, 1.5, 1, 1]}, "whole number of bikes"),
        ({"demands": [0, True, 1, 1]}, "holds True"),
        ({"demands": [0, 10**400, 1, 1]}, "whole number of bikes"),
        ({"vehicle_capacity": 2.5}, "2.5 for vehicle_capacity"),
        ({"distance_matrix": DISTANCES[:3]}, "4 rows"),
        ({"distance_matrix": [*DISTANCES[:3], [1, 2]]}, "Row 3"),
        ({"distance_matrix": [*DISTANCES[:3], [1, -2, 3, 0]]}, "from '3' to '1' is -2"),
    ],
)
def test_a_malformed_brp_file_is_refused(changes, message):
    with pytest.raises(InputError, match=f"plain.json: .*{message}"):
        load_instance(brp_file(**changes))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("0.25", "0,25", "Line 5 holds '0,25'"),
        ("0.25", "0.5", "add up to 1.25"),
        ("0.25\n0.75", "-0.25 1.25", "not negative"),
        ("0 4 -3 0", "0 4 -3 0 7", "more numbers"),
        ("0 4 -3 0", "0 4 nan 0", "Line 7 holds 'nan'"),
        ("4\n999999", "40000000000\n999999", "more than the limit"),
    ],
)
def test_a_malformed_stochastic_file_is_refused(old, new, message):
    with pytest.raises(InputError, match=f"risky.txt.*{message}"):
        load_instance(stochastic_file(text=STOCHASTIC.replace(old, new)))


@pytest.mark.parametrize("text", ["station_id,name\n1,Hill", '{"plans": []}', "[1]"])
def test_another_file_is_no_instance(text):
    with pytest.raises(InputError, match="is not an instance"):
        load_instance(stochastic_file(text=text))


def test_the_diagonal_may_hold_anything():
    distances = [[None, *DISTANCES[0][1:]], *DISTANCES[1:3], [*DISTANCES[3][:3], float("inf")]]
    assert load_instance(brp_file(distance_matrix=distances)).digest == load_instance(brp_file()).digest


def test_a_demand_at_the_depot_is_not_dropped_in_silence(caplog):
    load_instance(brp_file(demands=[-2, 4, -3, 1]))
    assert "gives the depot a demand" in caplog.text


@pytest.mark.parametrize("file", [brp_file, stochastic_file])
def test_only_an_instance_with_rules_is_saved_as_format_3(file):
    city = load_instance(file())
    save_instance(city, "with")
    save_instance(replace(city, rules=DefaultRules()), "without")
    assert (load_instance("with").rules, load_instance("with").digest) == (city.rules, city.digest)
    assert Path("with/instance.toml").read_text().startswith("format = 3")
    assert Path("without/instance.toml").read_text().startswith("format = 1")


def test_every_real_file_has_the_size_that_its_table_or_its_name_gives(real_data):
    for table in real_data.glob("*brp/**/*.csv"):
        for row in csv.DictReader(table.read_text().splitlines()):
            city = load_instance(table.parent / row["file"])
            assert len(city.stations) + 1 == int(row.get("n_vertices") or city.name.split("_")[1])
            assert city.fleet.capacity == int(row.get("Q", city.fleet.capacity))


def test_real_files_give_their_published_values(real_data):
    short = {"iterations": 20_000, "tracking": False}
    assert solve(real_data / "brp" / "6ReggioEmilia10.json", **short).front.distance_m.tolist() == [32_500]
    run = solve(real_data / "sbrp" / "Chicago_20_1.txt", price=73, **short)
    assert run.front.priced_cost[0] == pytest.approx(36_920.5, rel=0.02)
