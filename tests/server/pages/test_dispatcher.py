"""The dispatcher's page on a real service."""

import csv

from playwright.sync_api import expect

from tests.server.pages.dispatcher_views import DESKTOP
from tests.server.rig import Rig


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def answered(page, text):
    expect(page.locator("#answer")).to_contain_text(text, timeout=60_000)


def send_and_close(rig, page):
    rig.tap(1, "start")
    station = next(one for one in rig.overview().stations if one.bikes >= 3)
    page.get_by_label("Find a station").fill(station.name)
    page.keyboard.press("Enter")
    page.get_by_label("Truck to send").select_option("1")
    page.get_by_label("What to do there").select_option("Pick up")
    page.get_by_label("Bikes to move").fill("2")
    press(page, "Send truck")
    answered(page, f"Truck 1 is sent to {station.name}.")
    order = rig.view(1).truck.order
    assert (order.station.id, order.quantity) == (station.id, -2)
    expect(page.locator("#station-facts")).to_contain_text(f"Truck 1 due at {order.arrival:%H:%M}, to pick up 2")
    rig.tap(1, "done", station=station.id, order=order.number, moved=-2)

    press(page, "Close station")
    answered(page, "is closed")
    assert [one.id for one in rig.overview().stations if one.closed] == [station.id]
    press(page, "Open station")
    answered(page, "is open")
    assert not any(one.closed for one in rig.overview().stations)

    expect(page.locator("#stops")).to_contain_text("Picked up 2")
    with page.expect_download() as download:
        press(page, "Download stops.csv")
    _, row = csv.reader(download.value.path().read_text("utf-8-sig").splitlines())
    assert station.name in row


def change_the_fleet(rig, page):
    press(page, "Take out truck 1")
    answered(page, "out of service")
    assert rig.view(1).truck.status == "out"
    press(page, "Put back truck 1")
    answered(page, "back in service")
    assert rig.view(1).truck.status != "out"
    press(page, "Add a truck")
    answered(page, "Truck 3 is added")

    old = rig.link(3)
    press(page, "Link for truck 3")
    expect(page.locator("#link-url")).to_have_value(old)
    expect(page.locator("#link-local")).to_be_visible()
    press(page, "Renew link")
    assert rig.link(3) == old
    press(page, "Yes, renew")
    expect(page.locator("#link-answer")).to_contain_text("has a new link")
    expect(page.locator("#link-url")).to_have_value(rig.link(3))
    assert rig.link(3) != old
    press(page, "Done")


def lose_the_feed_and_the_server(rig, page):
    assert page.is_hidden("#feed-down")
    rig.feed.is_down = True
    rig.jump(1200)
    page.evaluate("refresh()")
    expect(page.locator("#feed-down")).to_be_visible()
    assert "Feed 20 min old" in page.inner_text("#facts")

    rig.stop()
    page.evaluate("refresh()")
    expect(page.locator("#out-of-touch")).to_contain_text("Out of touch")
    press(page, "Take out truck 2")
    answered(page, "No answer came")
    rig.start()
    expect(page.locator("#out-of-touch")).to_be_hidden(timeout=60_000)  # by its own polling


def test_a_dispatchers_day(tmp_path, browser):
    problems = []
    with Rig(tmp_path / "live", policy="reactive") as rig, browser.new_context(**DESKTOP) as context:
        page = context.new_page()
        page.on("pageerror", lambda error: problems.append(error.stack))
        page.on("request", lambda request: rig.url in request.url or problems.append(request.url))
        page.goto(rig.link())
        send_and_close(rig, page)
        change_the_fleet(rig, page)
        lose_the_feed_and_the_server(rig, page)
    assert problems == []
