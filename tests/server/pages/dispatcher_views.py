"""The dispatcher's page on views made to order, which a real service would be slow to reach."""

import random
from datetime import datetime, timedelta, timezone

import segno

from dockshift.model.live.views import DispatcherView
from dockshift.server.pages.render import dispatcher_page

# Behind a prefix, and no secure context. Each request is answered in this process, and none leaves the browser.
BASE = "http://dispatch.test/bikes/"
NOW = datetime(2026, 6, 1, 14, 5, tzinfo=timezone(timedelta(hours=2)))
LINK = BASE + "page/" + "s" * 43
DESKTOP = {"viewport": {"width": 1280, "height": 800}}
PHONE = {"viewport": {"width": 360, "height": 700}, "has_touch": True, "is_mobile": True}


def later(minutes):
    return NOW + timedelta(minutes=minutes)


def site(station):
    return {field: station[field] for field in ("id", "name", "lat", "lon")}


def city_view(stations=40, trucks=2, stops=3):
    """Every fourth station runs out, a minute after the one before. Truck N is bound for the Nth of those."""
    draw = random.Random(1)
    places = [
        {"id": f"s{n}", "name": f"Street {n}", "lat": 59.9 + draw.random() / 20, "lon": 10.7 + draw.random() / 10}
        | {"docks": 20, "bikes": n % 19 + 1, "closed": False, "in_service": True}
        | {"runs": None if n % 4 else ("empty", "full")[n // 4 % 2], "runs_at": None if n % 4 else later(n // 4)}
        for n in range(stations)
    ]
    depot = {"id": "depot", "name": "Depot", "lat": 59.89, "lon": 10.75}
    stop = {"quantity": 5, "level": 1, "docks": 20, "arrival": later(10)}
    fleet = [
        {"number": n, "kind": "van", "capacity": 20, "load": 8, "broken": 0, "status": "driving", "notice": None}
        | {"at": site(places[n]), "depot": depot, "due_home": later(120), "last_tap": later(-3)}
        | {"order": stop | {"station": site(places[4 * n]), "number": n, "by_dispatcher": False}}
        | {"likely": [stop | {"station": site(places[4 * (n + trucks)]), "arrival": later(30)}]}
        for n in range(1, trucks + 1)
    ]
    made = {"truck": 1, "outcome": "done", "ordered": -4, "moved": -3, "broken": 0, "load": 8}
    return {
        "city": "Town",
        "policy": "lookahead",
        "time": NOW,
        "day": NOW.date(),
        "feed": {"age_seconds": 20, "is_down": False},
        "warnings": [],
        "kinds": ["van"],
        "trucks": fleet,
        "stations": places,
        "stops": [made | {"time": later(-n / 10), "station": site(places[n % stations])} for n in range(stops)],
    }


class Screen:
    """A page that is shown `view`, in a browser whose zone is not the city's."""

    def __init__(self, browser, view, device):
        self.view = view
        self.refusal = None
        self.commands = []
        self.problems = []
        self.context = browser.new_context(timezone_id="America/Denver", **device)
        self.context.route("**/*", self._answer)
        self.page = self.context.new_page()
        self.page.on("pageerror", lambda error: self.problems.append(error.stack))
        self.page.on("console", lambda line: "Failed to load" in line.text or self.problems.append(line.text))
        self.page.goto(BASE + "page/secret")
        self.page.wait_for_selector("#panes")
        self.settle()

    def settle(self):
        self.page.evaluate("new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done)))")

    def refresh(self):
        self.page.evaluate("refresh()")
        self.settle()

    def button(self, name):
        return self.page.get_by_role("button", name=name, exact=True)

    def _answer(self, route):
        path = route.request.url.removeprefix(BASE).partition("?")[0]
        if path == "api/commands":
            self.commands.append(route.request.post_data_json)
        if path == "page/secret":
            route.fulfill(body=dispatcher_page(), content_type="text/html")
        elif self.refusal:
            route.fulfill(status=self.refusal[0], json={"detail": self.refusal[1]})
        elif path in ("api/city", "api/commands"):
            route.fulfill(body=DispatcherView(**self.view).model_dump_json())
        elif path == "api/trucks/1/link":
            route.fulfill(json={"url": LINK, "qr": [list(map(bool, row)) for row in segno.make_qr(LINK).matrix]})
        else:
            self.problems.append(route.request.url)
            route.abort()
