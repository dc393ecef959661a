import math
from pathlib import Path

import numpy as np
import pytest

import dockshift
from dockshift.model.results.tuning import Trial, Tuning
from dockshift.report.tuning.importance import importances
from tests.report.cities import city
from tests.report.phones import labelled_cells

SPACE = {"mutation": list("abcdefghijkl"), "redraw": [True, False], "epsilon": {"low": 0.01, "high": 100, "log": True}}


def made_up(score, *, trials=200, offsets=(0,)):
    """Return a tuning of random settings, whose scores follow a known formula."""
    rng, rows = np.random.default_rng(0), []
    for variant, offset in enumerate(offsets):
        for number in range(trials):
            settings = {name: SPACE[name][rng.integers(len(SPACE[name]))] for name in ("mutation", "redraw")}
            settings["epsilon"] = 10 ** rng.uniform(-2, 2)
            rows.append(Trial(f"v{variant}", number, "complete", offset + score(settings), 1, 0, settings, number + 1))
    rows.append(Trial("v0", trials, "failed", math.nan, 0, 0, rows[0].settings, trials + 1))
    variants = {row.variant: {} for row in rows}
    record = {"name": "made up", "method": "random", "space": SPACE, "settings": {}, "notes": []}
    record |= {
        "instance": {"name": "none", "stations": 1, "synthetic": True},
        "variants": variants,
        "winners": variants,
    }
    return Tuning(record, tuple(rows), Path())


@pytest.mark.parametrize("offsets", [(0,), (0, 100)])
def test_the_setting_that_decides_the_score_is_found_and_idle_ones_get_nothing(offsets):
    shares = importances(made_up(lambda settings: -abs(math.log10(settings["epsilon"])), offsets=offsets))
    assert next(iter(shares)) == "epsilon"
    assert shares["epsilon"] > 0.7
    assert max(shares["mutation"], shares["redraw"]) < 0.05


def test_a_choice_that_decides_everything_explains_everything():
    assert importances(made_up(lambda settings: float(settings["redraw"])))["redraw"] == pytest.approx(1)


@pytest.mark.parametrize(("trials", "expected"), [(1, "too few to tell"), (30, "No setting mattered")])
def test_it_claims_nothing_without_evidence(visit, trials, expected):
    tuning = made_up(lambda _: 0.5, trials=trials, offsets=(0,) if trials == 1 else (0, 0.1))
    page = visit(dockshift.write_report(tuning), width=360)
    assert expected in page.text_content("#answer")
    assert "1 trial failed" in page.text_content("main")
    assert "NaN" not in page.inner_html("main")
    assert page.evaluate("document.documentElement.scrollWidth") == 360


def test_a_real_tuning_shows_what_mattered(visit):
    space = {"generations": [0, 30], "crossover_rate": {"low": 0.1, "high": 0.2}}
    design = {"runs": 100, "settings": {"algorithm": "nsga2", "population": 10}, "space": space}
    tuning = dockshift.tune(design, out="tuning", instance=city(), workers=1, tracking=False)
    page = visit(dockshift.write_report("tuning"))
    assert "generations mattered most" in page.text_content("#answer")
    assert f"{tuning.best_trial.score:.4f}" in page.text_content("#answer .lead")
    names = ["importance", "trials", "score_by_generations", "score_by_crossover_rate"]
    assert [figure.get_attribute("id") for figure in page.locator("figure").all()] == names
    assert list(dockshift.figures("tuning")) == names


def test_a_phone_shows_every_tuned_setting(visit):
    page = visit(dockshift.write_report(made_up(lambda settings: settings["epsilon"], trials=5)), width=360)
    assert set(SPACE) < set(labelled_cells(page.locator("#answer tbody tr").first))
