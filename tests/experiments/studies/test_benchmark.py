"""What a study says when its runs are not of the problem that its instance or its objectives suggest."""

from dataclasses import replace

import pytest

from dockshift import run_study, solve, synthetic_city, tune
from dockshift.model.city.default_rules import DefaultRules

CITY = synthetic_city(6, days=5)
OFFLINE = {"out": "out", "ray": False, "tracking": False}
PRICED = {"iterations": 50, "price": 500, "objectives": "distance,cvar"}


def notes_of(city, variants):
    design = {"seeds": 1, "settings": {"iterations": 50}, "variants": variants}
    return " ".join(run_study(design, instance=city, **OFFLINE).record["notes"])


@pytest.mark.parametrize(
    ("rule", "settings", "change"),
    [
        ("visit_all", {"visit": "none"}, "stations may be left out"),
        ("visit_all", {"avoid": CITY.stations.ids[0]}, "stations may be left out"),
        ("visit_all", {"recourse": "fixed"}, "quantities are fixed"),
        ("nothing_unmet", {"price": 50}, "demand may be left unmet"),
        ("nothing_unmet", {"capacity": 99}, "the fleet is another"),
    ],
)
def test_a_variant_that_changes_a_benchmarks_problem_is_named(rule, settings, change):
    benchmark = replace(CITY, rules=DefaultRules(**{rule: True}))
    notes = notes_of(benchmark, {"same": {}, "other": settings})
    assert f"may not hold for other, where {change}" in notes
    assert notes.count("may not hold") == 1


def test_a_city_has_no_published_values():
    assert "may not hold" not in notes_of(CITY, {"other": {"capacity": 99}})


def test_with_a_price_no_note_claims_that_objectives_decide():
    assert "judged on" not in notes_of(CITY, {"priced": PRICED})
    notes = " ".join(solve(CITY, **PRICED, tracking=False).record["notes"])
    assert "Your objectives are only reported" in notes
    assert "pick the front" not in notes


def test_a_priced_tuning_says_what_its_score_is():
    tuning = tune({"runs": 40, "settings": PRICED, "space": {"removals": [3, 5]}}, instance=CITY, **OFFLINE)
    assert "share of a reference cost" in " ".join(tuning.record["notes"])
