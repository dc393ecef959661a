"""A history counts only bikes."""

import json
from pathlib import Path

import pandas as pd
import pytest

from tests.ingest.town import STATUS_HEADER, build, demand, epoch, morning, snapshot, write

DAY = "2024-03-04"


def collected(scooter):
    """Write a morning on which 5 bikes leave and 40 scooters come, as `collect` would."""
    for hour, bikes, scooters in (("07", 12, 1), ("08", 7, 41)):
        groups = [{"vehicle_type_id": "bike", "count": bikes}, {"vehicle_type_id": scooter, "count": scooters}]
        station = {"station_id": "007", "num_bikes_available": bikes + scooters, "vehicle_types_available": groups}
        write(f"feed/{DAY}/status_{hour}.json", snapshot(epoch(f"{DAY} {hour}:00"), [station]))


@pytest.mark.parametrize("given", ["feed", f"feed/{DAY}", [f"feed/{DAY}/status_{hour}.json" for hour in ("07", "08")]])
def test_a_feed_s_vehicle_types_tell_which_are_bikes(given):
    collected("x7")
    assert demand(build(status=given)[0]) == {(DAY, "007"): -35}
    assert "these types were taken as bikes" in Path("out/build.json").read_text(encoding="utf-8")
    types = [{"vehicle_type_id": "x7", "form_factor": "scooter_standing"}]
    write("feed/vehicle_types.json", json.dumps({"data": {"vehicle_types": types}}))
    instance, record = build(status=given)
    assert demand(instance) == {(DAY, "007"): 5}
    assert record["warnings"]["Vehicles of these types are not bikes, and were not counted"] == ["x7"]


def test_an_id_tells_of_scooters_in_json_lines():
    collected("eScooter")
    lines = [path.read_text().strip() for path in sorted(Path("feed", DAY).iterdir())]
    assert demand(build(status=write("status.jsonl", *lines))[0]) == {(DAY, "007"): 5}


@pytest.mark.parametrize("form", ["json", "python", "parquet"])
def test_scooters_in_a_cell_are_not_bikes(form):
    def row(station, hour, groups, total):
        cell = {"json": json.dumps, "python": repr}.get(form, lambda same: same)(groups) if groups else None
        return station, epoch(f"{DAY} {hour}:00"), total, cell

    def mixed(bikes, scooters):
        return [{"vehicle_type_id": 'a "bike"', "count": bikes}, {"vehicle_type_id": "scooter", "count": scooters}]

    rows = [row("007", "07", mixed(12, 1), 13), row("NA", "07", None, 4)]
    rows += [row("007", "08", mixed(7, 21), 28), row("NA", "08", mixed(3, 0), 3)]
    table = pd.DataFrame(rows, columns=[*STATUS_HEADER.split(","), "Vehicle Types Available"])
    save = table.to_parquet if form == "parquet" else table.to_csv
    save("status", index=False)
    instance, record = build(status="status", inventory="status")
    assert demand(instance) == {(DAY, "007"): 5, (DAY, "NA"): 1}
    assert instance.stations.bikes.tolist() == [7, 3]
    assert not any("every type" in text for text in record["warnings"])
    assert demand(build(status="status", columns={"bikes": "num_bikes_available"})[0])[DAY, "007"] == -15


def test_types_that_cannot_be_read_are_pointed_out():
    status = write("status.csv", f"{STATUS_HEADER},vehicle_types_available", *(f"{row},some" for row in morning(DAY)))
    assert any("every type were taken as bikes" in text for text in build(status=status)[1]["warnings"])
