from datetime import date, datetime
from zoneinfo import ZoneInfo

import pytest

from dockshift.model.city.fleet import TruckKind
from dockshift.operations.tonight.coming_shifts import coming_shifts, day_served

ZONE = ZoneInfo("Europe/Madrid")


def at(moment):
    return datetime.fromisoformat(f"2024-03-{moment}").replace(tzinfo=ZONE).timestamp()


def trucks(*starts):
    return [TruckKind(trucks=1, capacity=9, speed_kmh=15, shift_minutes=360, start_time=start) for start in starts]


@pytest.mark.parametrize(
    ("now", "start", "leaves", "due_home", "day"),
    [
        ("12 21:30", "22:00", "12 22:00", "13 04:00", 13),
        ("12 22:19:30", "22:00", "12 22:20", "13 04:00", 13),
        ("12 23:01", "22:00", "13 22:00", "14 04:00", 14),
        ("13 00:10", "23:30", "13 00:10", "13 05:30", 13),
        ("12 21:30", "02:00", "13 02:00", "13 08:00", 13),
        ("13 04:10", "03:30", "13 04:10", "13 09:30", 13),
        ("12 12:30", "13:00", "12 13:00", "12 19:00", 12),
        ("12 21:30", "13:00", "13 13:00", "13 19:00", 13),
        ("13 03:30", "05:00", "13 05:00", "13 11:00", 13),
        ("30 21:30", "22:00", "30 22:00", "31 05:00", 31),  # the clocks go forward
    ],
)
def test_the_coming_shift_is_the_one_that_its_date_means(now, start, leaves, due_home, day):
    assert day_served(trucks(start), ZONE, at(now)) == date(2024, 3, day)
    for asked in (None, date(2024, 3, day)):
        shifts = coming_shifts(trucks(start), ZONE, asked, at(now) - 300, at(now))
        assert shifts.hours == {0: (at(leaves), at(due_home))}
        assert shifts.levels_at == at(now) - 300


def test_each_truck_has_its_next_shift_but_on_a_date_one_that_is_over_has_none():
    fleet = trucks("07:00", "15:00")
    coming = coming_shifts(fleet, ZONE, None, at("12 14:30"), at("12 14:30"))
    assert [hours.start for hours in coming.hours.values()] == [at("13 07:00"), at("12 15:00")]
    assert "03-13 07:00 starts long after the status" in coming.notes[0]
    today = coming_shifts(fleet, ZONE, date(2024, 3, 12), at("12 14:30"), at("12 14:30"))
    assert list(today.hours) == [1]
    assert "03-12 07:00 is over" in today.notes[0]


@pytest.mark.parametrize(("taken", "note"), [("20 12:00", "are over"), ("02 12:00", "over a day before")])
def test_a_status_of_quite_another_day_stands_for_the_levels_at_the_start(taken, note):
    shifts = coming_shifts(trucks("22:00"), ZONE, date(2024, 3, 13), at(taken), at(taken))
    assert shifts.levels_at == shifts.hours[0].start == at("12 22:00")
    assert note in shifts.notes[0]
