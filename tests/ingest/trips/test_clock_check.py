"""Logs whose times are in another zone than they seem. New York is four hours behind UTC in May."""

from datetime import datetime, timedelta

import pytest

from tests.ingest.town import advised, build, demand, refusal, write

CITY = {"timezone": "America/New_York"}
BY_HOUR = (4, 2, 1, 1, 1, 2, 6, 20, 24, 14, 10, 10, 12, 12, 12, 14, 20, 28, 24, 18, 14, 12, 10, 8)
STARTS = [
    datetime(2024, 5, day, hour, trip)
    for day in (13, 14)
    for hour, trips in enumerate(BY_HOUR)
    for trip in range(trips)
]
RIDE = 9 / 60
UTC = 4


def log(mark="", **clocks):
    """Write the trips, with a column of times for each of these hours after a trip's local start."""
    rows = (
        "007,NA," + ",".join(f"{start + timedelta(hours=hours)}{mark}" for hours in clocks.values()) for start in STARTS
    )
    return write("trips.csv", ",".join(["start_station_id,end_station_id", *clocks]), *rows)


def rush(**options):
    instance, record = build(**CITY, **options)
    return demand(instance)["2024-05-14", "007"], " ".join(record["warnings"])


def test_a_log_in_local_time_gets_no_warning():
    assert rush(trips=log(started_at=0, ended_at=RIDE)) == (20, "")


def test_a_city_that_sleeps_at_breakfast_is_advised_utc():
    trips = log(started_at=UTC, ended_at=UTC + RIDE)
    _, warnings = rush(trips=trips)
    assert "fewest trips start from 06:00 to 09:00" in warnings
    assert warnings.endswith("give --file-timezone UTC")
    assert rush(trips=trips, file_timezone="UTC") == (20, "")


def test_local_times_marked_as_utc_show_in_the_rhythm():
    assert "remove the marks" in rush(trips=log("Z", started_at=0, ended_at=RIDE))[1]


def test_utc_is_not_advised_if_it_would_not_help():
    warnings = rush(trips=log(started_at=12, ended_at=12 + RIDE))[1]
    assert "fewest trips start" in warnings
    assert "UTC" not in warnings


def test_a_rival_clock_is_named_with_advice_that_works():
    trips = log(started_at=1, ended_at=1 + RIDE, begin_here=0, return_here=RIDE)
    _, warnings = rush(trips=trips)
    assert "started_at and begin_here are always 1 h apart" in warnings
    assert rush(trips=trips, **advised(warnings)) == (20, "")


def test_a_rival_start_alone_is_not_advised():
    warnings = rush(trips=log(started_at=1, ended_at=1 + RIDE, begin_here=0))[1]
    assert "1 h apart" in warnings
    assert "--column" not in warnings


def test_ends_in_another_zone_than_the_starts():
    assert "100% of the trips last over an hour" in rush(trips=log(started_at=0, ended_at=UTC + RIDE))[1]


@pytest.mark.parametrize("decoy", [24 * 30, -1])
def test_an_end_is_offered_only_if_trips_would_last_a_while(decoy):
    trips = log(started_at=0, return_due=decoy, bike_returned=RIDE)
    message = refusal(**CITY, trips=trips)
    assert rush(trips=trips, **advised(message))[0] == 20
    assert message.endswith("Most likely: --column end_time=bike_returned")
