import random

import numpy as np
import pandas as pd
import pytest

import dockshift
from tests.operations.review.status_town import (
    DOCKS,
    Row,
    at,
    build_town,
    polled,
    slow_count,
    states_by_minute,
    write_status,
)

HOURS = {"06:00-22:00": (360, 1320), "22:10-05:20": (1330, 1760), "00:00-24:00": (0, 1440), "03:45-04:15": (225, 255)}
AROUND_CLOCK_CHANGES = [("2024-03-28", "2024-03-29"), ("2024-10-24", "2024-10-25")]


def reviewed(rows, ids="ab", **options):
    review = dockshift.review(build_town(ids), write_status(rows), out="out", **options)
    return review, review.stations.set_index("station_id")


def empty_mornings(station, time):
    return 0 if station == "a" and time.hour in (8, 9) else 3


def random_row(rng, time, station, bikes):
    free = max(DOCKS - bikes - (rng.random() < 0.2) * 6, 0)  # docks break, too
    return Row(time, station, bikes, free, int(rng.random() > 0.03))


def assert_as_the_twin(rows, ids, first_day, hours, hold):
    review, table = reviewed(rows, ids, first_day=first_day, days=4, hours=hours)
    for station in ids:
        states = states_by_minute(sorted(row for row in rows if row.station == station), hold)
        expected = slow_count(states, first_day, 4, *HOURS[hours])
        assert table.loc[station, list(expected)].to_dict() == pytest.approx(expected, abs=1e-3)
    minutes = ["minutes_empty", "minutes_full", "minutes_out_of_service", "minutes_no_readings"]
    by_hour = review.by_hour.groupby("station_id")[minutes].sum()
    np.testing.assert_allclose(by_hour, table.loc[by_hour.index, minutes], atol=0.02)
    total = (table["minutes_empty"] * table["days_observed"]).sum()
    assert review.by_day["minutes_empty"].sum() == pytest.approx(total, abs=0.02)


@pytest.mark.parametrize("hours", HOURS)
@pytest.mark.parametrize(("start", "first_day"), AROUND_CLOCK_CHANGES)
def test_polls_with_gaps_count_as_a_slow_twin_does(start, first_day, hours):
    rng = random.Random(f"{start} {hours}")
    rows = []
    for station in "abc":
        time = at(start) + 420
        bikes = 0
        while time < at(start) + 7 * 86400:
            if rng.random() < 0.15:
                bikes = rng.choice([0, 0, 2, DOCKS])
            rows.append(random_row(rng, time, station, bikes))
            time += 600 * (rng.choice([3, 9, 10, 30]) if rng.random() < 0.02 else 1)
    rng.shuffle(rows)
    assert_as_the_twin(rows, "abc", first_day, hours, lambda gap, _: gap if gap <= 5400 else 600)


@pytest.mark.parametrize("hours", HOURS)
@pytest.mark.parametrize(("start", "first_day"), AROUND_CLOCK_CHANGES)
def test_a_log_of_changes_counts_as_a_slow_twin_does(start, first_day, hours):
    rng = random.Random(f"{start} {hours}")
    rows = [Row(at(start) - 4 * 86400 + 7200 * 6, "f", 0, DOCKS)]  # empty since long before
    for station in "abcde":
        time = at(start) - 4 * 86400
        bikes = 1
        while time < at(start) + 7 * 86400:
            bikes = rng.choice([level for level in (0, 2, 3, DOCKS) if level != bikes])
            rows.append(Row(time, station, bikes, DOCKS - bikes))
            time += 60 * rng.randint(1, rng.choice([30, 400]))
    end = max(row.time for row in rows)
    assert_as_the_twin(sorted(rows), "abcdef", first_day, hours, lambda gap, time: min(gap, end - time))


def test_the_silence_of_a_whole_log_of_changes_is_a_gap():
    rng = random.Random(0)
    rows = []
    for station in "abcde":
        times = sorted(rng.sample(range(at("2024-05-06"), at("2024-05-09"), 60), 300))
        times = [time for time in times if not at("2024-05-07 10:00") < time < at("2024-05-07 15:00")]
        rows += [Row(time, station, 1 + number % 2, 3) for number, time in enumerate(times)]
    review, _ = reviewed(sorted(rows), "abcde", first_day="2024-05-07", days=1)
    assert review.stations["minutes_no_readings"].between(300, 360).all()


def test_the_default_is_the_last_seven_whole_days_and_the_seven_before():
    review, table = reviewed(polled("2024-05-01", "2024-05-20 09:00", empty_mornings))
    assert review.record["period"] == {"first_day": "2024-05-13", "last_day": "2024-05-19", "days": 7}
    assert review.record["before"]["first_day"] == "2024-05-06"
    assert "2024-05-20 is left out" in review.record["notes"][0]
    assert table.loc["a", ["minutes_empty", "longest_spell_start"]].tolist() == [120, "2024-05-13 08:00"]
    assert table.loc["a", "lon"] == 2.18765


def test_a_short_history_is_reviewed_as_far_as_it_goes_whatever_a_stray_row_says():
    rows = [*polled("2024-04-30 18:00", "2024-05-04", empty_mornings), Row(at("2024-09-01 12:00"), "a", 1, 1)]
    review, table = reviewed(rows)
    assert review.by_day["day"].tolist() == ["2024-05-01", "2024-05-02", "2024-05-03"]
    assert table.loc["a", "minutes_empty"] == 120
    assert review.record["change"]["compared_share"] == pytest.approx(4 / 48, abs=1e-4)
    assert "covers 3 days, not 7" in review.record["notes"][0]


def test_an_outage_does_not_look_like_a_better_week():
    def bikes(station, time):
        if time.day >= 13 and time.hour in (6, 7, 8):
            return None
        return 0 if station == "a" and time.hour in (8, 9, 15 if time.day >= 13 else 9) else 3

    review, table = reviewed(polled("2024-05-06", "2024-05-20", bikes))
    assert review.record["change"]["minutes_empty"] == {"before": 60, "now": 120}
    assert table.loc["a", ["minutes_no_readings", "change_minutes_empty"]].tolist() == [180, 60]
    assert any("may be too few (2): a, b" in note for note in review.record["notes"])


def test_days_unseen_do_not_lower_a_mean_and_a_station_unseen_is_not_fine():
    rows = polled("2024-05-06", "2024-05-13", lambda station, time: 0 if station == "b" or time.day > 10 else None)
    review, table = reviewed(rows, "abc")
    assert table.loc["a", ["minutes_empty", "days_observed"]].tolist() == [960, 2]
    assert table.loc["c", ["minutes_empty", "longest_spell_minutes", "riders_turned_away"]].isna().all()
    assert table.loc["c", "minutes_no_readings"] == 960
    assert review.by_hour.query("station_id == 'c'")["minutes_empty"].isna().all()
    assert review.record["change"] is None


def test_full_goes_by_the_free_docks_even_all_day_long():
    rows = polled("2024-05-06", "2024-05-08", lambda *_: 3)
    _, table = reviewed([row._replace(free=0) if row.station == "a" else row for row in rows])
    assert table["minutes_full"].to_dict() == {"a": 960, "b": 0}


def test_a_feed_that_repeats_an_old_status_has_no_readings():
    lines = ["last_updated,station_id,num_bikes_available,last_reported"]
    for row in polled("2024-05-06", "2024-05-08", lambda *_: 3, "abcde"):
        stuck = at("2024-05-07 10:00") < row.time < at("2024-05-07 16:00")
        lines.append(f"{row.time},{row.station},3,{at('2024-05-07 10:00') if stuck else row.time}")
    with open("stuck.csv", "w") as file:
        file.write("\n".join(lines))
    review = dockshift.review(build_town("abcde"), "stuck.csv", days=1, out="out")
    assert review.stations["minutes_no_readings"].tolist() == [270] * 5


def test_a_contracts_grace_runs_on_from_before_the_period():
    rows = polled("2024-05-06", "2024-05-09", lambda station, time: 3 * (station == "b" or time.hour not in (23, 0)))
    contract = {"grace_minutes": 90, "empty_per_minute": 2, "empty_per_spell": 100}
    _, table = reviewed(rows, first_day="2024-05-07", days=1, contract=contract)
    assert table.loc["a", ["minutes_empty", "breaches", "penalty"]].tolist() == [120, 1, 160]


def test_a_day_on_which_a_station_was_closed_costs_nothing():
    rows = polled("2024-05-06", "2024-05-10", empty_mornings)
    rows = [row._replace(installed=int(row.station == "b" or row.time < at("2024-05-07"))) for row in rows]
    rows = [row for row in rows if not at("2024-05-08") <= row.time < at("2024-05-09")]  # nothing is known of this day
    review, table = reviewed(rows, days=4, contract={"hours": "06:00-22:00", "empty_per_minute": 1})
    assert review.by_day["penalty"].dropna().tolist() == [120, 0, 0]
    assert table.loc["a", ["breaches", "penalty"]].tolist() == [0.333, 40]
    assert review.record["totals"]["penalty"] == 40


def test_the_riders_turned_away_are_near_the_truth():
    rng = np.random.default_rng(0)
    ids = "abcdefgh"
    bikes = np.full(len(ids), 3)
    rows = []
    lost = np.zeros(2)
    for time in range(at("2024-05-06"), at("2024-05-20"), 60):
        wanted = bikes - (rng.random(len(ids)) < 0.05) + (rng.random(len(ids)) < 0.035)
        bikes = wanted.clip(0, DOCKS)
        if time >= at("2024-05-13"):
            lost += (wanted < 0).sum(), (wanted > DOCKS).sum()
        if time % 300 == 0:
            rows += [Row(time, station, level, DOCKS - level) for station, level in zip(ids, bikes, strict=True)]
    review, _ = reviewed(rows, ids, hours="00:00-24:00")
    assert review.record["totals"]["no_bike"] == pytest.approx(lost[0] / 7, rel=0.2)
    assert review.record["totals"]["no_dock"] == pytest.approx(lost[1] / 7, rel=0.35)


def test_oslo_agrees_with_a_plain_count(real_data):
    source = real_data / "oslo_2016" / "autumn"
    files = {"stations": source / "stations.csv", "status": source / "status.parquet"}
    dockshift.build_instance(**files, depot=(59.92, 10.75), timezone="Europe/Oslo", last_day="2016-10-02", out="oslo")
    review = dockshift.review("oslo", files["status"], first_day="2016-10-18", out="out")
    status = pd.read_parquet(files["status"]).drop_duplicates(["time_local", "id"])
    minutes = pd.date_range("2016-10-18", "2016-10-25", freq="min", inclusive="left")
    minutes = minutes[minutes.indexer_between_time("06:00", "21:59")]
    wide = status.pivot(index="time_local", columns="id").reindex(minutes, method="ffill")
    bikes, free = wide["availableBikes"], wide["availableLocks"]
    counted = pd.DataFrame(
        {"minutes_empty": ((bikes == 0) & (free > 0)).sum(), "minutes_full": ((free == 0) & (bikes > 0)).sum()}
    )
    table = review.stations.set_index("station_id")
    np.testing.assert_allclose(table[counted.columns], counted.loc[table.index.astype(int)] / 7, atol=1e-3)
