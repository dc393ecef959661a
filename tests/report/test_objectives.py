"""The pages of runs and studies with two to five objectives, in a browser."""

import math

import pytest

import dockshift

CITY = dockshift.synthetic_city(46, days=20)
SMALL = {"algorithm": "nsga2", "population": 20, "generations": 5}


def worst_station(outcome):
    return (outcome.weights @ outcome.losses).max()


CHOICES = [["cvar", worst_station], ["distance", "unmet", "cvar", "longest_route", worst_station]]


@pytest.mark.parametrize("objectives", CHOICES, ids=len)
def test_a_runs_page_shows_each_objective(visit, objectives):
    run = dockshift.solve(CITY, objectives=objectives, out="run", tracking=False, **SMALL)
    page = visit(dockshift.write_report(run))
    assert page.get_by_text("On training days. Lower is better.").count() == math.comb(len(objectives), 2)
    page.select_option("#measure", label="worst_station")
    assert "worst_station" in page.locator("#front svg").text_content()
    page.click("#longer")
    shown = int(page.locator("#plan-number").text_content())
    assert float(page.locator("#plan-extra-0").text_content()) == pytest.approx(run.front.cvar[shown], rel=1e-3)


@pytest.mark.parametrize("objectives", CHOICES, ids=len)
def test_a_studys_page_draws_each_pair(visit, objectives):
    variants = {"one": {}, "other": {"operators": "ab2"}}
    design = {"seeds": 2, "settings": SMALL | {"objectives": objectives}, "variants": variants}
    study = dockshift.run_study(design, instance=CITY, out="study", workers=1, tracking=False)
    page = visit(study.folder / "report.html")
    fronts = page.locator("section", has=page.get_by_role("heading", name="Fronts", exact=True))
    pairs = math.comb(len(objectives), 2)
    assert fronts.locator(".chart").count() == pairs + 1 + (len(objectives) > 2)
    assert "CVaR against worst_station" in fronts.text_content()
