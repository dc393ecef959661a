import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from dockshift import Fleet, InputError, Instance, Scenarios, Stations, load_instance, save_instance
from dockshift.model.city.geography import Streets
from tests.ingest.town import write

FILES = {
    "instance.toml": "format = 1\n[fleet]\ntrucks = 2\ncapacity = 10",
    "stations.csv": "bikes,station_id,capacity\n3,007,10\n4,NA,12",
    "demand.csv": "NA,day,007\n-2,first,1\n0,second,5",
    "distances.csv": "from,NA,depot,007\n007,12,10,\ndepot,2,0,1\nNA,0,20,21",
}
TEXT = st.text("aB07 ,;\"'=+-@.é\n", max_size=6).map(str.strip)
IDS = st.one_of(
    TEXT.filter(bool), st.sampled_from(["007", "7", "NA", "day", "Weight", "split", "from", "Depot", "date"])
)


def folder(**changes):
    for name, text in (FILES | {name.replace("_", "."): text for name, text in changes.items()}).items():
        write(f"city/{name}", text)
    return "city"


@st.composite
def instances(draw):
    ids = draw(st.lists(IDS, min_size=1, max_size=5, unique=True))
    rng, count = np.random.default_rng(draw(st.integers(0, 99))), len(ids)

    def days():
        labels = draw(st.lists(TEXT, min_size=1, max_size=7))
        weights = rng.random(len(labels)) if draw(st.booleans()) else np.ones(len(labels))
        return Scenarios(tuple(labels), rng.integers(-9, 9, (len(labels), count)), weights)

    names = tuple(draw(TEXT) for _ in ids)
    streets = Streets(rng.random((4, 2)), rng.integers(0, 4, (6, 2)), rng.random(6), rng.integers(0, 4, count + 1))
    return Instance(
        name=draw(TEXT),
        stations=Stations(tuple(ids), names, np.full(count, 9), rng.integers(0, 9, count), rng.random((count, 2))),
        fleet=Fleet(trucks=2, capacity=9, start_load=draw(st.sampled_from([0, 3, "best"])), speed_kmh=20),
        train=days(),
        validation=days() if draw(st.booleans()) else None,
        depot=tuple(rng.random(2)),
        road_distances=rng.random((count + 1, count + 1)) * 1e4 if draw(st.booleans()) else None,
        streets=streets if draw(st.booleans()) else None,
        synthetic=draw(st.booleans()),
    )


@given(instances(), st.booleans())
def test_round_trip_is_exact(instance, parquet):
    save_instance(instance, "city", overwrite=True, parquet=parquet)
    loaded = load_instance("city")

    def facts(city):
        streets = city.streets and [array.tolist() for array in vars(city.streets).values()]
        days = city.train.days, city.validation and city.validation.days
        return city.digest, city.name, city.stations.names, days, city.synthetic, city.points.tolist(), streets

    assert facts(loaded) == facts(instance)


def test_a_minimal_folder_in_any_order_is_matched_by_id():
    instance = load_instance(folder())
    assert (instance.name, instance.stations.ids, instance.validation) == ("city", ("007", "NA"), None)
    assert instance.train.demand.tolist() == [[1, -2], [5, 0]]
    assert instance.distances.tolist() == [[0, 1, 2], [10, 0, 12], [20, 21, 0]]


def test_a_spreadsheet_s_copy_gives_the_same_instance():
    clean = load_instance(folder()).digest
    Path("city/demand.csv").write_bytes(
        "Demand\r\n\r\n NA ;DAY;7\r\n-2,0;first;1\r\n0;second;5\r\n;;\r\n".encode("utf-16")
    )
    assert load_instance("city").digest == clean


def test_parquet_from_pandas_with_numbers_for_ids():
    folder(stations_csv="station_id,capacity,bikes\n1,5,2", distances_csv="from,depot,1\ndepot,0,3\n1,4,0")
    Path("city/demand.csv").unlink()
    pd.DataFrame({"day": pd.date_range("2024-01-01", periods=10), "1": range(10)}).set_index("day").to_parquet(
        "city/demand.parquet"
    )
    instance = load_instance("city")
    assert (len(instance.train), len(instance.validation)) == (8, 2)
    assert min(instance.train.days + instance.validation.days) == "2024-01-01"


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"instance_toml": "format = 99"}, "format = 99.*Upgrade"),
        ({"instance_toml": "[fleet]\ntruks = 2\ntrucks = 1\ncapacity = 1"}, r"\[fleet\]: Unknown setting 'truks'"),
        ({"stations_csv": "station_id,capacity\na,1"}, "no column called bikes"),
        ({"stations_csv": "station_id,capacity,bikes\n007,1,2"}, "stations.csv: Station '007'"),
        ({"stations_csv": "station_id,capacity,bikes\n" + "a,1,1\n" * 10_001}, "limit of 10,000"),
        ({"demand_csv": "day,007\nx,1"}, "no column for 'NA'"),
        ({"demand_csv": "day,007,NA,NA\nx,1,1,1"}, "more than one column for 'NA'"),
        ({"demand_csv": "day,007,NA\nx,1,1\n\ny,1,1.5"}, "row 4: column 'NA' is '1.5'"),
        ({"demand_csv": "day,007,NA\nx,,1"}, "row 2: column '007' is empty"),
        ({"demand_csv": "day,split,007,NA\nx,test,1,1"}, "train or validation"),
        ({"demand_csv": "day,007,NA\n" + "x,1,1\n" * 100_001}, "limit of 100,000"),
        ({"demand_csv": "day,007,NA\nx,1,2\ny,1,3\nTotal,2,5"}, "sum of the others"),
        ({"demand_csv": "day,007,NA"}, "no rows"),
        ({"demand_parquet": ""}, "both demand.csv and demand.parquet"),
        ({"distances_csv": "from,depot,007,NA\ndepot,0,1,1\n007,1,0,1"}, "no row from 'NA'"),
        ({"distances_csv": "from,depot,007,NA\ndepot,0,-1,1"}, "row 2: column '007' is '-1'"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_fault_is_named(change, message):
    with pytest.raises(InputError, match=message):
        load_instance(folder(**change))


def test_other_content_is_replaced_only_on_request():
    instance = load_instance(folder())
    other = replace(instance, name="other")
    save_instance(instance, "copy")
    save_instance(instance, "copy")
    notes = write("copy/notes.txt", "mine")
    with pytest.raises(InputError, match="--overwrite"):
        save_instance(other, "copy")
    assert load_instance("copy").name == "city"
    save_instance(other, "copy", overwrite=True, parquet=True)
    assert (load_instance("copy").name, notes.read_text()) == ("other", "mine\n")


def test_a_name_cannot_become_a_formula():
    instance = load_instance(folder(stations_csv="station_id,name,capacity,bikes\n007,=1+1,9,1\nNA,b,9,1"))
    save_instance(instance, "copy")
    assert "007,'=1+1," in Path("copy/stations.csv").read_text()


def test_loading_and_saving_do_not_import_pandas():
    code = "import dockshift as d, sys; d.save_instance(d.load_instance('city'), 'copy', parquet=True); "
    code += "d.load_instance('copy'); sys.exit('pandas' in sys.modules)"
    folder()
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
