import io
import re
import threading
from dataclasses import replace
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from itertools import pairwise, permutations
from pathlib import Path

import numpy as np
import pytest
from markupsafe import escape
from PIL import Image

import dockshift
from dockshift import InputError, Plan, dispatch, write_report
from dockshift.ingest.streets.paths import street_paths
from dockshift.report.common.wording import bikes
from dockshift.report.html import report_html
from dockshift.report.run import explorer, map_data
from tests.report.cities import (
    AWKWARD_NAMES,
    TIMES,
    city,
    random_plans,
    run_with,
    solved,
    with_awkward_names,
    with_streets,
    without_coordinates,
)


def picture(page):
    return page.evaluate("new Promise(requestAnimationFrame).then(() => byId('map').toDataURL())")


def text_of(page, selector):
    return " ".join(page.text_content(selector).split())


def test_it_opens_with_the_answer(run, visit):
    summary = run.record["summary"]
    plan = run.front.iloc[summary["plan"]]
    page = visit(write_report(run, out="."))
    answer = text_of(page, "#answer")
    assert f"Suggested: plan {summary['plan']} Send {plan.trucks:.0f} truck" in answer
    assert f"over {plan.distance_m / 1000:.1f} km" in answer
    assert (
        "Longest route{} h {:02} min".format(*divmod(round(plan.longest_route_minutes), 60)).replace("0 h ", "")
        in answer
    )
    for case in ("idle", "fixed", "adaptive"):
        expected = [bikes(summary[f"{case}_unmet"]), bikes(summary[f"{case}_unmet_high"])]
        assert page.locator(f".{case} td b").all_text_contents() == expected
    assert "The city is synthetic." in text_of(page, "main")
    assert page.locator("figure svg.plot").count() == 6


def test_clicking_a_plan_changes_the_map_and_the_trucks(run, visit):
    page = visit(write_report(run, out="."))
    before, front = picture(page), page.locator("#front")
    box = front.bounding_box()
    front.click(position={"x": box["width"] - 20, "y": box["height"] - 55})
    number = int(page.text_content("#plan-number"))
    assert number > run.choose()
    assert picture(page) != before
    assert page.text_content("#plan-km") == f"{run.front.distance_m[number] / 1000:.1f} km"
    assert page.locator("button.truck").count() == run.front.trucks[number]
    page.click("#back")
    assert picture(page) == before


def test_the_controls_work(run, visit):
    page = visit(write_report(run, out="."))
    pictures = [picture(page)]
    for control in ("button.truck", "#zoom-in", "#shorter"):
        page.locator(control).first.click()
        assert picture(page) not in pictures
        pictures.append(picture(page))
    page.locator("#slider").press("End")
    assert page.text_content("#plan-number") == str(len(run.plans) - 1)
    page.select_option("#measure", "peak")
    assert "peak days" in page.text_content("#front")
    marks = page.locator("#validation .plot path[opacity]").count()
    page.locator("#validation .legend button").last.click()
    assert page.locator("#validation .plot path[opacity]").count() == marks - 1


@pytest.mark.parametrize("start_load", [4, "best"])
def test_the_page_holds_the_loads_that_drivers_get(visit, start_load):
    run = solved(city(), start_load=start_load)
    script = """routesReader(dataOf(byId("explorer"))).then((routesOf) => [...Array(%d).keys()].map((row) =>
        routesOf(row).flatMap((route) =>
            route.stops.map((stop) => [route.truck, stop.place, stop.quantity, stop.load]))))"""
    shown = visit(write_report(run, out=".")).evaluate(script % len(run.plans))
    for number, stops in enumerate(shown):
        table = dispatch(run, plan=number)[["truck", "station_id", "quantity", "load_after"]]
        assert stops == table.astype(int).to_numpy().tolist()


def test_the_page_finds_the_shortest_way_along_the_streets(visit):
    instance = with_streets(city(12))
    streets, legs = instance.streets, list(permutations(range(13), 2))
    page = visit(write_report(solved(instance), out="."))
    ways = page.evaluate(
        """async (legs) => {
            const streets = new Streets(await unpackAll(dataOf(byId("explorer")).streets));
            return legs.map(([from, to]) => streets.search(streets.anchors[from], streets.anchors[to]));
        }""",
        legs,
    )
    length = dict(zip(map(tuple, streets.edges.tolist()), streets.lengths, strict=True))
    for way, path in zip(ways, street_paths(streets, legs), strict=True):
        metres = [sum(length[pair] for pair in pairwise(nodes)) for nodes in (way, path.tolist())]
        assert metres[0] == pytest.approx(metres[1])
    assert page.is_visible("#credit")


ODD_RUNS = {
    "empty front": (lambda: solved(city(), max_unmet=0), "No plan was found within max_unmet = 0"),
    "one plan": (lambda: run_with(city(), [Plan([["1", "2"]])]), "Send 1 truck over"),
    "no gain": (lambda: run_with(city(), [Plan([["1"]], [[0]])]), "no better than doing nothing"),
    "no routes": (lambda: run_with(city(), [Plan([])]), "Send no truck."),
    "one station": (lambda: solved(city(1, trucks=1)), "Suggested"),
    "no validation days": (lambda: solved(city(days=3)), "There are no validation days"),
    "no coordinates": (lambda: solved(without_coordinates(city())), "A diagram, not a map"),
    "no distances": (lambda: solved(replace(city(), road_distances=None)), "great-circle"),
    "no speed": (lambda: solved(city()), "assume 20 km/h"),
    "too long": (lambda: run_with(city(), random_plans(city(), 1), speed_kmh=0.1), "too long for one night"),
    "fixed": (lambda: solved(city(), recourse="fixed", robustness="stations", scenarios=5), "Training, fixed"),
    "no demand": (
        lambda: solved(replace(city(days=1), train=dockshift.Scenarios(("day",), np.zeros((1, 24)), np.ones(1)))),
        "against 0 for doing nothing|That leaves 0",
    ),
}


@pytest.mark.parametrize("case", ODD_RUNS)
def test_an_unusual_run_gets_a_report_that_fits_a_phone_and_figures(visit, case):
    make, expected = ODD_RUNS[case]
    run = make()
    page = visit(write_report(run, out="."), width=360)
    assert any(words in text_of(page, "main") for words in expected.split("|"))
    assert "NaN" not in re.sub("<script.*?</script>", "", page.inner_html("main"))  # packed data may spell anything
    assert page.evaluate("document.documentElement.scrollWidth") == 360
    assert len(dockshift.figures(run)) == (9 if run.plans else 1)


def test_names_stay_text(visit):
    instance = with_awkward_names(city())
    page = visit(write_report(run_with(instance, [Plan([instance.stations.ids[3:4]])]), out="."))
    assert page.text_content("h1") == AWKWARD_NAMES[0]
    load = page.locator("button.truck svg")
    load.hover(position={"x": load.bounding_box()["width"] - 10, "y": 20})
    assert page.text_content("#tip").startswith(f"{AWKWARD_NAMES[3]} (-1)\nTruck 1, stop 1")
    assert page.locator("img").count() == 0
    assert page.title() == f"{AWKWARD_NAMES[0]}: run report"


def test_it_works_in_a_sandboxed_frame_as_in_mlflow(visit):
    run = solved(with_streets(city()), **TIMES)
    frame = f'<iframe sandbox="allow-scripts" width="800" height="600" srcdoc="{escape(report_html(run))}"></iframe>'
    Path("outer.html").write_text(f'<meta charset="utf-8">{frame}', "utf-8")
    inside = visit(Path("outer.html")).frame_locator("iframe")
    inside.locator("#front svg").wait_for()
    assert inside.locator("#plan-number").text_content() == str(run.choose())


@pytest.fixture
def tile_server(monkeypatch):
    """Stand in for OpenStreetMap on loopback, and list the tiles asked for."""
    asked, tile = [], io.BytesIO()
    Image.new("RGB", (256, 256), "teal").save(tile, "PNG")

    class Tiles(BaseHTTPRequestHandler):
        def do_GET(self):
            asked.append(self.path)
            self.send_response(200)
            self.end_headers()
            self.wfile.write(tile.getvalue())

    with ThreadingHTTPServer(("127.0.0.1", 0), Tiles) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        monkeypatch.setattr(map_data, "TILE_SERVER", f"http://127.0.0.1:{server.server_port}")
        yield asked
        server.shutdown()


def test_tiles_load_only_on_request(tile_server, visit):  # in this order, the page closes before the server
    page = visit(write_report(solved(replace(city(), synthetic=False)), out="."), offline=False)
    assert (tile_server, page.is_visible("#credit")) == ([], False)
    with page.expect_response("**/*.png"):
        page.click("#tiles")
    assert page.is_visible("#credit")
    zoom, column, row = map(int, tile_server[0].removesuffix(".png").split("/")[1:])
    assert max(abs(column - 2 ** (zoom - 1)), abs(row - 2 ** (zoom - 1))) <= 4  # the city is at the world's centre


def test_the_synthetic_city_offers_no_tiles(run):
    assert 'id="tiles"' not in report_html(run)


def test_a_front_in_random_order_along_streets_stays_under_ten_megabytes():
    instance = with_streets(city(460, trucks=20), side=250)
    page = report_html(run_with(instance, random_plans(instance, 1000)))
    assert '"streets":{' in page
    assert "evenly spaced" not in page
    assert len(page.encode()) < 10e6


def test_what_would_not_fit_is_left_out_and_the_page_says_so(visit, monkeypatch):
    monkeypatch.setattr(explorer, "_MOST_STOPS", 5 * 24)
    monkeypatch.setattr(map_data, "_MOST_STREET_BYTES", 100)
    instance = with_streets(city())
    page = visit(write_report(run_with(instance, random_plans(instance, 41)), out=".", plan=7))
    assert "holds 6 of the 41 plans" in text_of(page, "#explorer")
    assert "street network is too large" in text_of(page, "#explorer")
    assert page.text_content("#plan-number") == "7"
    page.click("#longer")
    assert page.text_content("#plan-number") == "10"


def test_barcelona_with_its_streets_stays_under_ten_megabytes(real_data, visit, cli):
    source = real_data / "barcelona" / "source"
    files = {"stations": "Informacio*.csv", "status": "hourly*.parquet", "streets": "*.graphml"}
    flags = [f"--{name}={next(source.glob(pattern))}" for name, pattern in files.items()]
    cli("build", *flags, "--depot=41.4036,2.187", "--timezone=Europe/Madrid", "--first-day=2022-01-01", "--out=city")
    path = write_report(solved("city", population=200, generations=50), out=".")
    assert path.stat().st_size < 10e6
    assert visit(path).is_visible("#credit")


def test_where_a_report_goes(run):
    assert write_report(run.folder) == run.folder / "report.html"
    assert write_report(run, out="deep/mine.html") == Path("deep/mine.html")
    with pytest.raises(InputError, match="not an HTML file"):
        write_report(run, out=run.folder / "front.csv")
    with pytest.raises(InputError, match="has no folder"):
        write_report(replace(run, folder=None))
