from pathlib import Path

import numpy as np
import pytest
from typer.testing import CliRunner

from dockshift import load_instance
from dockshift.cli.app import app
from tests.ingest.flows.plain import changes_of
from tests.ingest.flows.test_from_trips import saved, synthetic_log
from tests.ingest.town import STATUS_HEADER, ZONE, build, epoch, write

DAYS = [f"2024-05-{day}" for day in range(13, 18)]
STEPS = {"07:30": -2, "07:35": -1, "12:00": 2, "18:00": 1}  # merged: -3, 3


def readings(days=DAYS, steps=STEPS, minutes=5, station="007", level=8):
    """Return (station, time, bikes) for whole calendar days. A step is a time of day, or a day and a time."""
    rows = []
    for day in days:
        for minute in range(1440):
            clock = f"{minute // 60:02}:{minute % 60:02}"
            level += steps.get(clock, 0) + steps.get(f"{day} {clock}", 0)
            if minute % minutes == 0:
                rows.append((station, epoch(f"{day} {clock}"), level))
    return rows


def history(rows, header=STATUS_HEADER, name="status.csv"):
    return write(name, header, *(",".join(map(str, row)) for row in rows))


def seen(rows, header=STATUS_HEADER, **options):
    instance, record = build(status=history(rows, header), lost_demand=False, **options)
    return [instance.flows and changes_of(instance.flows, day, "007") for day in DAYS], record


def within(row, start, end):
    return epoch(start) <= row[1] < epoch(end)


def test_changes_between_readings_in_any_order_and_repeated():
    rows = readings(steps=STEPS | {"2024-05-15 03:00": 1, "2024-05-16 04:00": -1})
    changes, record = seen(rows[::-1] + rows[::7])
    assert changes == [[-3, 3], [-3, 4], [-3, 3], [-4, 3], [-3, 3]]
    assert (record["flows"]["days_in_part"], record["warnings"]) == (["2024-05-12"], {})


def test_a_sudden_jump_is_a_truck_unless_the_readings_are_far_apart():
    steps = STEPS | {"2024-05-15 14:00": 8}
    changes, record = seen(readings(steps=steps))
    assert (changes[2], record["flows"]["truck_jumps"], record["flows"]["truck_bikes"]) == ([-3, 3], 1, 8)
    assert "Left 1 sudden jump in level (8 bikes) out" in " ".join(record["notes"])
    changes, record = seen(readings(steps=steps, minutes=60))
    assert (changes[2], record["flows"]["truck_jumps"]) == ([-3, 11], 0)
    assert any("60 minutes apart, too far" in warning for warning in record["warnings"])


def test_the_same_jump_is_riders_where_that_is_usual():
    busy = {f"14:{minute:02}": 4 if minute % 10 else -4 for minute in range(0, 60, 5)}
    changes, record = seen(readings(steps=busy | {"2024-05-15 14:55": 4}))
    assert (changes[2][-1], record["flows"]["truck_jumps"]) == (8, 0)


def test_holes_and_closures_are_not_known_but_a_night_off_is():
    rows = [(*row, int(not within(row, "2024-05-16 09:00", "2024-05-16 13:00"))) for row in readings()]
    rows = [row for row in rows if not within(row, "2024-05-14 10:00", "2024-05-14 13:00")]
    rows = [row for row in rows if not within(row, "2024-05-15 00:00", "2024-05-15 06:00")]
    rows += [(*row, 1) for row in readings(DAYS[1:], station="NA")]
    assert seen(rows, STATUS_HEADER + ",is_installed")[0] == [[-3, 3], None, [-3, 3], None, [-3, 3]]
    assert load_instance("out").flows.level_changes.known[:, 1].tolist() == [False, True, True, True, True]


def test_an_overtaken_report_makes_no_swing_and_a_silent_station_is_not_known():
    rows = [(*row, row[1] - 20) for row in readings()]
    late = next(at for at, row in enumerate(rows) if row[1] == epoch("2024-05-13 12:05"))
    rows[late] = ("007", rows[late][1], *rows[late - 2][2:])
    rows = [(*row[:2], 8, rows[0][1]) if row[1] >= epoch("2024-05-17 04:00") else row for row in rows]
    assert seen(rows, STATUS_HEADER + ",last_reported")[0] == [[-3, 3]] * 4 + [None]


def test_a_history_of_changes_only_holds_its_levels():
    rng = np.random.default_rng(0)
    times = epoch("2024-05-13 04:00") + 60 * np.cumsum(rng.integers(1, 40, 400))
    rows = readings(steps=STEPS | {"06:30": -1}, minutes=1)
    rows = [row for before, row in zip([(0, 0, 0), *rows], rows, strict=False) if row[2] != before[2]]
    changes, _ = seen(rows + [("NA", time, 3 + at % 2) for at, time in enumerate(times)])
    assert changes == [[-4, 3]] * 5


def test_readings_too_far_apart_give_no_flows_until_the_gap_is_raised():
    rows = [row for row in readings(minutes=60) if row[1] // 3600 % 24 in (5, 6) or row[1] // 3600 % 3 == 0]
    changes, record = seen(rows)
    assert changes == [None] * 5
    assert "(--max-gap)" in " ".join(record["notes"])
    assert seen(rows, max_gap=180)[0] == [[-3, 3]] * 5


def busy_levels(days):
    """Return the readings of two synthetic stations that often run empty, and are refilled by a truck."""
    rng, rows = np.random.default_rng(1), []
    for station in ("007", "NA"):
        level = 5
        for _, time, _ in readings(days, {}):
            level = (
                10
                if level == 0 and rng.random() < 0.05
                else np.clip(level + rng.poisson(0.3) - rng.poisson(0.6), 0, 10)
            )
            rows.append((station, time, level))
    return rows


@pytest.mark.parametrize("with_trips", [False, True])
def test_later_days_change_no_earlier_one(with_trips):
    rows, trips, cut = busy_levels(DAYS), synthetic_log(DAYS), epoch("2024-05-16 04:00")
    builds = []
    for until in (cut, np.inf):
        log = [saved("trips.csv", [trip for trip in trips if trip[0] < until])] * with_trips
        instance, record = build(status=history([row for row in rows if row[1] < until]), trips=log)
        assert (record["flows"]["source"], record["flows"]["departures_added"] > 0) == (
            ["status", "both"][with_trips],
            True,
        )
        builds.append([changes_of(instance.flows, day, station) for day in DAYS[:3] for station in ("007", "NA")])
    assert builds[0] == builds[1]
    assert all(builds[0])


def test_the_riders_added_are_reported_and_a_flag_turns_that_off():
    instance, record = build(status=history(busy_levels(DAYS)))
    command = f"build --stations stations.csv --status status.csv --depot 41.4,2.18 --timezone {ZONE} --out plain"
    assert CliRunner().invoke(app, [*command.split(), "--no-lost-demand"]).exit_code == 0
    plain = load_instance("plain")
    corrected, observed = (-np.minimum(city.flows.level_changes.changes, 0).sum() for city in (instance, plain))
    assert (observed, corrected - observed) == (record["flows"]["departures"], record["flows"]["departures_added"])
    assert corrected > observed
    assert f"Added {corrected - observed:,} departures" in " ".join(record["notes"])
    assert Path("plain/demand.csv").read_bytes() == Path("out/demand.csv").read_bytes()
