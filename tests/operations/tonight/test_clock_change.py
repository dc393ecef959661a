from dataclasses import replace
from datetime import time

import pytest

import dockshift
from dockshift.operations.dispatch import choose_schedule
from tests.operations.tonight.test_tonight import CITY, status


@pytest.mark.parametrize(
    ("day", "start", "minutes", "shown"),
    [("03-31", "01:50", 19, time(3, 9)), ("10-27", "23:00", 270, time(2, 30)), ("03-30", "01:50", 19, time(2, 9))],
)
def test_a_sheet_shows_what_the_clocks_do(day, start, minutes, shown):
    city = replace(CITY, flows=replace(CITY.flows, timezone="Europe/Paris"))
    run = dockshift.tonight(city, status(), out="night", date=f"2024-{day}", iterations=50, tracking=False)
    schedule = choose_schedule(run, start=start)
    assert schedule.time_after(schedule.itineraries[0], minutes) == shown
