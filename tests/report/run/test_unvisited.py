"""The page's reasons, against the solver's own scores of every possible insertion."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pytest

import dockshift
from dockshift import Plan, write_report
from dockshift.evaluation.assessment import Assessment
from dockshift.model.plan import batch_from_plans
from dockshift.report.run import detours
from tests.report.cities import TIMES, city, run_with

CATCH_PANEL = """() => {
    const { show } = StationPanel.prototype;
    StationPanel.prototype.show = function () { show.call(window.panel = this); };
    byId("back").click();
}"""
VERDICT = """(place) => {
    const { cause, visit, detour } = verdictOn(place, panel.plan);
    panel.map.picked = place;
    panel.show();
    return { cause, gain: visit?.gain, spare: detour?.spare, text: byId("station-reason").textContent };
}"""
RIDERS = {"objective": "riders", **TIMES}
SAYS = {"fits": "would fit and gain", "content": "best level", "time": "has time left", "price": "does not pay"}
SAYS["load"] = "to spare"


class Tried(NamedTuple):
    gain: float  # of the best insertion that keeps to the shift, less what its distance costs
    saved: float  # the most that any saves
    spare: float  # the most minutes that a truck has left after the detour, the stop and its handling


def tried(run, station, price):
    problem = replace(Assessment.of(run).scorer.train, fixed=True)
    routes = [list(route) for route in run.plans[0].routes]
    plans, trucks = [Plan(routes)], []
    for truck, route in enumerate(routes):
        for gap in range(len(route) + 1):
            plans.append(Plan([*routes[:truck], [*route[:gap], station, *route[gap:]], *routes[truck + 1 :]]))
            trucks.append(truck)
    batch = batch_from_plans(plans, run.instance)
    scores = problem.score(batch)
    minutes = problem.itineraries(batch, problem.best_quantities(batch)).routes["minutes"].reshape(len(plans), -1)
    shift = problem.trucks["shift_minutes"][0]
    fits = minutes[np.arange(1, len(plans)), trucks] <= shift
    saved = np.where(fits, scores.unmet[0] - scores.unmet[1:], -np.inf)
    metres = scores.distance[1:] - scores.distance[0]
    bikes = 1 if problem.round_trips else min(problem.handled[run.instance.stations.index[station]], 8)
    needed = metres * 60 / 20_000 + 3 + 0.5 * bikes
    return Tried((saved - price * metres).max(), saved.max(), (shift - minutes[0, trucks] - needed).max())


def seeded_run(seed, slack, settings):
    """Return two random routes, in a shift that leaves the longer one so many minutes."""
    instance = city(20, trucks=2)
    routes = np.random.default_rng(seed).permutation(instance.stations.ids)[:8].reshape(2, 4).tolist()
    free = run_with(instance, [Plan(routes)], **settings)
    shift = float(free.scored.columns["longest_route_minutes"][0]) + slack
    return run_with(instance, [Plan(routes)], shift_minutes=shift, **settings)


def test_every_reason_agrees_with_trying_every_insertion(visit):
    causes = set()
    cases = [(-4, RIDERS), (1, RIDERS | {"start_load": 0}), (30, RIDERS | {"start_load": 0}), (8, TIMES)]
    cases += [(-9, RIDERS | {"start_load": 8}), (30, RIDERS)]
    for seed, (slack, settings) in enumerate(cases):
        run = seeded_run(seed, slack, settings)
        least, price = 0.3, 0.0
        stored = {"min_stop_saving": least}
        if seed == len(cases) - 1:
            price = 2 / 1000 / 5
            stored |= {"focus": "service", "rider_value": 5, "cost_per_km": 2}
        run = replace(run, record=run.record | {"settings": run.settings | stored})
        page = visit(write_report(run, out=".", plan=0))
        page.evaluate(CATCH_PANEL)
        for at, station in enumerate(run.instance.stations.ids):
            if any(station in route for route in run.plans[0].routes):
                continue
            said, truth = page.evaluate(VERDICT, at + 1), tried(run, station, price)
            causes.add(said["cause"])
            assert SAYS[said["cause"]] in said["text"]
            assert (said["cause"] == "fits") == (truth.gain >= least)
            if said["cause"] == "fits":
                assert said["gain"] == pytest.approx(truth.gain, abs=0.01)
            elif said["cause"] != "content":
                assert (said["cause"] == "time") == (truth.spare < 0)
            if said["cause"] == "time":
                assert said["spare"] == pytest.approx(truth.spare, abs=0.02)
            if said["cause"] in ("price", "load"):
                assert (said["cause"] == "price") == (truth.saved >= 0.05)
    assert causes == set(SAYS)


def test_a_truck_at_home_is_tried_with_its_spare_bikes(visit):
    fleet = {"trucks": [{"name": "van", "capacity": 10, "start_load": 0, "spare_bikes": 6} | TIMES]}
    run = dockshift.solve(city(20), fleet=fleet, objective="riders", iterations=50, tracking=False)
    costs = Assessment.of(run).scorer.train.service
    at = int(costs.wanted.argmax())
    best = costs.table.savings[0, at, costs.bikes[at] :][:7].max()
    for least, text in ((0, "would fit and gain"), (99, "A truck must save 99")):
        run = replace(run, record=run.record | {"settings": run.settings | {"min_truck_saving": least}})
        page = visit(write_report(run, out=".", plan=0))
        page.evaluate(CATCH_PANEL)
        said = page.evaluate(VERDICT, at + 1)
        assert text in said["text"]
        assert said["gain"] == pytest.approx(best, abs=0.01)


def test_without_room_for_the_distances_no_reason_is_made_up(visit, monkeypatch):
    monkeypatch.setattr(detours, "_MOST_LEGS", 3 * 25)
    page = visit(write_report(run_with(city(), [Plan([["1", "2"]]), Plan([["3", "4", "5"]])]), out=".", plan=0))
    page.evaluate(CATCH_PANEL)
    assert page.evaluate(VERDICT, 9)["cause"] != "unknown"
    page.click("#longer")
    assert "too large for the page" in page.evaluate(VERDICT, 9)["text"]
