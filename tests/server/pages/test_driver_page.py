"""The driver's page on a real server, with thumbs, signals and proxies that misbehave."""

import pytest
from playwright.sync_api import expect

from tests.server.pages.phones import HOST, PHONE, done_label

pytestmark = pytest.mark.slow

TAPS = "**/api/taps"
NO_STORAGE = "Object.defineProperty(window, 'localStorage', {get() { throw new Error('refused'); }})"


def made(rig):
    return [(stop.station.id, stop.moved) for stop in reversed(rig.overview().stops)]


def planned(*stops):
    return [(stop.station.id, stop.quantity) for stop in stops]


def from_loopback(route):
    """Return the server's answer. Only the browser knows the made-up name."""
    return route.fetch(url=route.request.url.replace(HOST, "127.0.0.1"))


def test_a_thumb_confirms_once_and_corrects_undisturbed(rig, open_phone):
    phone = open_phone(1)
    page = phone.page
    first = phone.start_shift().order
    phone.shows(f"about {first.arrival:%H:%M}")
    box = page.locator("#confirm").bounding_box()
    assert box["y"] + box["height"] <= PHONE["viewport"]["height"]

    # The second tap comes when the next stop is already on the screen.
    phone.context.clock.pause_at(page.evaluate("new Date(Date.now() + 8000).toISOString()"))
    phone.press(done_label(first.quantity))
    page.locator("#confirm").click(force=True)
    while page.inner_text("#confirm") == "Sending…":
        phone.context.clock.run_for(1)
    second = rig.view(1).truck.order
    phone.shows_stop(second)
    page.locator("#confirm").click(force=True)
    phone.context.clock.resume()
    phone.is_answered()
    assert made(rig) == planned(first)

    phone.press("Other")
    phone.looks_right("choices")
    phone.press("I moved another number")
    page.get_by_label("Bikes picked up").fill("0")
    page.get_by_label("Bikes dropped").fill("1")
    page.get_by_label("Broken bikes taken").fill("2")
    phone.looks_right("correction")
    rig.command("close", station=second.station.id)
    phone.refresh()
    phone.shows(f"The dispatcher has closed {second.station.name}.", "#task")
    expect(page.get_by_label("Broken bikes taken")).to_be_focused()
    assert page.locator("#confirm").bounding_box() == box
    phone.press("Confirm stop")
    phone.is_answered()
    assert made(rig)[1] == (second.station.id, 1)
    assert rig.overview().stops[0].broken == 2

    phone.press("Undo", "Undo it")
    assert phone.is_answered().broken == 0
    assert made(rig) == planned(first)


def test_counts_skips_breaks_and_refusals(rig, open_phone):
    phone = open_phone(1)
    page = phone.page
    order = phone.start_shift().order
    phone.press("Other", "Count the station")
    page.get_by_label("Working bikes").fill("7")
    phone.press("Save count")
    phone.is_answered()
    assert {station.id: station.bikes for station in rig.overview().stations}[order.station.id] == 7
    phone.press("Other", "Skip")
    phone.is_answered()
    assert rig.overview().stops[0].outcome == "skipped"

    phone.lose_signal()
    phone.press("Other", "Count the truck")
    page.get_by_label("Working bikes").fill("20")
    page.get_by_label("Broken bikes").fill("20")
    phone.press("Save count")
    phone.shows("1 tap kept")
    phone.press("Other", "Take a break")
    phone.find_signal()
    assert phone.is_answered().status == "break"
    page.reload()
    phone.shows("Not recorded: Counted 20 on the truck. This truck holds 20")
    phone.looks_right("refusal")
    phone.press("OK", "Resume")
    order = phone.is_answered().order
    phone.lacks("Not recorded")

    rig.command("close", station=order.station.id)
    phone.refresh()
    phone.shows(f"Your stop has changed. The dispatcher has closed {order.station.name}.")
    phone.looks_right("changed")
    phone.press("I already worked at", "Confirm stop")
    phone.is_answered()
    assert made(rig)[-1:] == planned(order)

    rig.feed.is_down = True
    rig.jump(1800)
    phone.refresh()
    phone.shows("The station feed is down.")
    phone.press("Other", "End the shift", "End it")
    assert phone.is_answered().status == "off"


def test_waiting_taps_outlast_their_tab_and_their_link_and_two_tabs_send_them_once(rig, open_phone):
    phone = open_phone(1)
    truck = phone.start_shift()
    began = rig.view(1).time
    phone.lose_signal()
    for stop in (truck.order, *truck.likely[:2]):
        phone.shows_stop(stop)
        phone.press(done_label(stop.quantity))
    phone.shows("3 taps kept")
    phone.press("Undo", "Undo it")
    phone.page.close()

    phone.open_tab()  # from the browser's cache
    phone.shows("2 taps kept")
    phone.shows_stop(truck.likely[1])
    rig.jump(600)
    phone.context.clock.set_system_time("2024-01-29T12:00:00Z")
    rig.command("renew", truck=1)
    phone.find_signal()
    phone.shows("This link no longer works. Ask the dispatcher for the new one. Open it in this browser")
    phone.looks_right("renewed")
    assert made(rig) == []

    phone.context.route(TAPS, lambda route: None)  # until both tabs have sent the first
    for _ in range(2):
        with phone.context.expect_event("request", lambda request: request.method == "POST"):
            phone.open_tab()
    phone.context.unroute(TAPS)
    phone.is_answered()
    assert made(rig) == planned(truck.order, truck.likely[0])
    assert [stop.time for stop in rig.overview().stops] == [began, began]


def test_a_tap_is_sent_until_the_service_itself_answers_even_with_no_storage(rig, open_phone):
    phone = open_phone(1, script=NO_STORAGE)
    page = phone.page
    truck = phone.start_shift()
    page.route(TAPS, lambda route: None)
    with page.expect_request(TAPS):
        phone.press(done_label(truck.order.quantity))
    phone.shows("Sending…")
    phone.context.clock.fast_forward(13_000)
    phone.shows("1 tap kept")

    faults = [
        lambda route: route.fulfill(status=429, json={"detail": "Too many."}),
        lambda route: route.fulfill(status=500, json={"detail": "It failed."}),
        lambda route: route.fulfill(status=403, body="<h1>Forbidden</h1>"),
        lambda route: route.fulfill(status=200, body="<h1>Log in to this network</h1>"),
        lambda route: from_loopback(route) and route.abort(),
    ]
    page.route(TAPS, lambda route: faults.pop(0)(route) if faults else route.abort())
    page.reload()
    while faults:
        with page.expect_request(TAPS):
            phone.refresh()
    phone.shows("1 tap kept")
    phone.shows_stop(truck.likely[0])
    with page.expect_event("requestfailed"):
        phone.refresh()
    assert made(rig) == planned(truck.order)

    # It arrived though no answer did, so forgetting it would not undo it.
    phone.press("Undo", "Undo it")
    phone.shows_stop(truck.order)
    page.unroute(TAPS)
    phone.refresh()
    assert phone.is_answered().load == truck.load
    assert made(rig) == []
    phone.lacks("Not recorded")

    phone.lose_signal()
    phone.press("Other", "Take a break")
    rig.command("renew", truck=1)
    phone.find_signal()
    phone.shows("Say what was not sent: Began a break.")


def test_names_stay_text_and_an_iphone_gets_its_own_map(rig, open_phone):
    name = "<img src=x onerror=alert(1)>" + "W" * 60
    phone = open_phone(1, PHONE | {"user_agent": "Mozilla/5.0 (iPhone; CPU iPhone OS 17_0 like Mac OS X)"})
    station = phone.start_shift().order.station
    view = rig.view(1).model_dump(mode="json")
    truck = view["truck"]
    view["city"] = truck["kind"] = truck["notice"] = view["undo"]["text"] = name
    for stop in (truck["order"], *truck["likely"]):
        stop["station"]["name"] = name
    phone.page.route("**/api/truck", lambda route: route.fulfill(json=view))
    phone.refresh()
    phone.shows(name, "#task h2")
    phone.looks_right("long-names")
    assert phone.page.locator("img").count() == 0

    phone.context.route("https://maps.apple.com/**", lambda route: route.fulfill(body=""))
    with phone.context.expect_event("request", lambda request: "maps" in request.url) as opened:
        phone.page.click("#navigate")
    assert opened.value.url == f"https://maps.apple.com/?daddr={station.lat:.6f},{station.lon:.6f}&dirflg=d"
    assert "referer" not in opened.value.headers


def test_a_long_name_leaves_the_move_in_sight(open_phone):
    phone = open_phone(1)
    phone.shows_stop(phone.start_shift().order)
    overhang = phone.page.evaluate(
        """() => {
            document.querySelector("#task h2").textContent = "Wergelandsveien ved Slottsparken ".repeat(8);
            const bottom = (selector) => document.querySelector(selector).getBoundingClientRect().bottom;
            return bottom("#task .move") - bottom("main");
        }"""
    )
    assert overhang < 0
