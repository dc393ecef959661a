"""Two drivers and a dispatcher work a shift through their pages."""

import csv

import pytest
from playwright.sync_api import expect

from dockshift.operations.live.desk import DISPATCHER
from tests.server.pages.phones import DESKTOP, PHONE, done_label

pytestmark = pytest.mark.slow


class Shift:
    """The people, and the stops that they have really made."""

    def __init__(self, rig, open_phone, device):
        self.rig = rig
        self.drivers = {1: open_phone(1, device), 2: open_phone(2, device | {"color_scheme": "dark"})}
        self.dispatcher = open_phone(DISPATCHER, device)
        self.made = []

    def drive(self, truck):
        """Drive to the truck's stop, and return its order on arrival."""
        view = self.rig.view(truck)
        self.rig.jump(max((view.truck.order.arrival - view.time).total_seconds(), 0) + 300)
        self.drivers[truck].refresh()
        return self.rig.view(truck).truck.order

    def work(self, truck, stop):
        self.drivers[truck].shows_stop(stop)
        self.rig.move(stop.station.id, stop.quantity)
        self.drivers[truck].press(done_label(stop.quantity))
        self.made.append((truck, stop.station.id, stop.quantity))

    def make_stop(self, truck):
        if order := self.drive(truck):
            self.work(truck, order)
        return self.drivers[truck].is_answered()

    def dispatcher_opens(self, tab):
        self.dispatcher.refresh()
        expect(self.dispatcher.page.locator("#panes")).to_be_visible()
        if self.dispatcher.page.locator("#tabs").is_visible():
            self.dispatcher.page.locator("#tabs").get_by_text(tab).click()


def lose_the_connection(shift):
    driver = shift.drivers[1]
    order = shift.drive(1)
    likely = shift.rig.view(1).truck.likely[0]
    driver.shows_stop(order)
    driver.lose_signal()
    shift.work(1, order)
    driver.shows("Likely stop")
    driver.looks_right("no-signal")
    shift.rig.jump(600)
    shift.work(1, likely)
    driver.shows("2 taps kept")
    assert len(shift.rig.overview().stops) == len(shift.made) - 2
    driver.find_signal()
    driver.is_answered()


def break_down(shift):
    shift.dispatcher_opens("Trucks")
    shift.dispatcher.page.get_by_role("listitem", name="Truck 2").get_by_text("Take out").click()
    shift.dispatcher.shows("Truck 2 is out of service.")
    shift.drivers[2].refresh()
    shift.drivers[2].shows("Out of service")
    expect(shift.drivers[2].page.locator("#confirm")).to_be_disabled()
    shift.drivers[2].looks_right("breakdown")
    shift.dispatcher.looks_right("dispatcher-breakdown")


def restart(shift):
    driver = shift.drivers[1]
    order = shift.drive(1)
    driver.shows_stop(order)
    before = shift.rig.view(2).truck
    shift.rig.stop()
    shift.work(1, order)
    driver.shows("1 tap kept")
    shift.dispatcher.refresh()
    expect(shift.dispatcher.page.locator("#out-of-touch")).to_be_visible()
    shift.rig.start()
    driver.refresh()
    driver.is_answered()
    assert shift.rig.view(2).truck == before
    shift.dispatcher.refresh()
    expect(shift.dispatcher.page.locator("#out-of-touch")).to_be_hidden()


def work_until_home(shift):
    for _ in range(100):
        truck = shift.rig.view(1).truck
        if truck.status == "home":
            break
        if truck.order is None:
            shift.rig.jump(600)
        else:
            shift.make_stop(1)
    driver = shift.drivers[1]
    driver.refresh()
    driver.shows("Drive to the depot")
    driver.looks_right("home")
    driver.press("End shift")
    assert driver.is_answered().status == "off"


@pytest.mark.parametrize("device", [PHONE, DESKTOP], ids=["phone", "desktop"])
def test_a_whole_shift_loses_no_stop_and_counts_none_twice(rig, open_phone, device):
    rig.feed.lag_seconds = 60
    rig.jump(2 * 3600)  # which leaves two hours
    shift = Shift(rig, open_phone, device)
    for number, driver in shift.drivers.items():
        driver.shows(f"Truck {number}", "h1")
        driver.shows("Off duty")
        driver.looks_right(f"off-duty-{number}")
    first, second = [driver.start_shift() for driver in shift.drivers.values()]
    assert first.order.station != second.order.station
    for number, driver in shift.drivers.items():
        driver.looks_right(f"stop-{number}")
        shift.make_stop(number)

    lose_the_connection(shift)
    break_down(shift)
    restart(shift)
    work_until_home(shift)

    shift.dispatcher_opens("Stops")
    expect(shift.dispatcher.page.locator("#stops tr")).to_have_count(len(shift.made))
    shift.dispatcher.looks_right("dispatcher-stops")
    with shift.dispatcher.page.expect_download() as download:
        shift.dispatcher.press("Download stops.csv")
    rows = csv.DictReader(download.value.path().read_text("utf-8-sig").splitlines())
    assert sorted((int(row["truck"]), row["station_id"], int(row["moved"])) for row in rows) == sorted(shift.made)
    assert rig.view(1).truck.last_tap > first.due_home.replace(hour=11)
