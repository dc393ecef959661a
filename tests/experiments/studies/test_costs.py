import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from dockshift import Plan, figures, load_run, load_study, log_run, reproduce, run_study, save_instance, synthetic_city
from dockshift.experiments.studies.costs import compare_costs
from dockshift.report.study.gaps import gap_table
from dockshift.store.plans_file import plans_text
from tests.experiments.studies.test_study import SMALL, broken

CITIES = {"east": synthetic_city(12, days=4), "west": synthetic_city(14, days=4), "new": synthetic_city(10, days=4)}
VARIANTS = {"weak": {"algorithm": "nsga2", "population": 4, "generations": 0}, "strong": {"iterations": 300}}
OFFLINE = {"workers": 1, "tracking": False}
BEST = "instance,price_m,best_priced\neast,900,1000\nwest,1500,1000000\nnew,700,\n"


def priced_study(folder):
    (folder / "best.csv").write_text(BEST)
    design = {"seeds": 2, "settings": {"price": "price_m"}, "variants": VARIANTS}
    return run_study(design, out=folder / "study", instances=CITIES, best_known=folder / "best.csv", **OFFLINE)


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    return priced_study(tmp_path_factory.mktemp("priced"))


def test_gaps_are_those_of_the_runs_own_plans(study):
    runs = [load_run(study.instances["west"].run_folder("weak", seed)) for seed in (0, 1)]
    costs = np.array([run.front["distance_m"][0] + 1500 * run.front["unmet"][0] for run in runs])
    row = study.gaps.set_index(["instance", "variant"]).loc["west", "weak"]
    assert (row["best"], row["mean"]) == pytest.approx((costs.min(), costs.mean()))
    assert (row["best_gap"], row["mean_gap"]) == pytest.approx((costs.min() / 1e4 - 100, costs.mean() / 1e4 - 100))
    assert row["seconds"] == pytest.approx(np.mean([run.record["search_seconds"] for run in runs]), abs=1e-6)


def test_the_table_has_negative_gaps_an_instance_without_a_value_and_means_of_the_others(study):
    east, west, new, means = gap_table(study).rows
    assert (east[:2], new[:4], means[0]) == (["east", "1,000"], ["new", "-", "-", "-"], "Mean of 2")
    assert float(west[2]) < 0
    assert float(means[3]) == pytest.approx((float(east[3]) + float(west[3])) / 2, abs=0.01)
    assert "On new: There is no best_priced in best.csv, and so no gap." in study.record["notes"]
    assert f"| west | 1,000,000 | {west[2]} |" in (study.folder / "tables.md").read_text()
    assert f"west & 1,000,000 & $-${west[2][1:]} &" in (study.folder / "tables.tex").read_text()


def test_the_cheapest_variant_leads_and_no_front_is_measured(study, visit):
    assert study.ranks.to_numpy().tolist() == [["cost_m", "weak", 2], ["cost_m", "strong", 1]]
    assert list(study.indicators) == ["instance", "variant", "seed", "cost_m"]
    assert "price" not in study.record["variants"]["weak"]
    assert list(figures(study.instances["east"])) == ["cost_m", "cost_m_tests"]
    for folder in (study.folder, study.instances["east"].folder):
        page = visit(folder / "report.html", width=360)
        assert "strong leads" in " ".join(page.text_content("#answer").split())
        assert "1,000" in page.text_content("#gaps")
        assert page.evaluate("document.documentElement.scrollWidth") == 360


def test_a_copy_loads_and_is_logged(study, mlflow_store):
    loaded = load_study(shutil.copytree(study.folder, "copy"))
    pd.testing.assert_frame_equal(loaded.gaps, study.gaps)
    assert json.loads(Path("copy/study.json").read_text())["format"] == 3
    whole = log_run("copy")
    assert "gaps.csv" in [file.path for file in mlflow_store.client.list_artifacts(whole)]
    metrics = mlflow_store.client.get_run(whole).data.metrics
    assert metrics["mean_gap/weak"] == pytest.approx(study.gaps.query("variant == 'weak'")["mean_gap"].mean())
    east = mlflow_store.client.get_run(log_run("copy/studies/east"))
    assert east.data.tags["result"].startswith("Best: strong. Median cost_m")


def test_a_reproduction_needs_no_table_and_has_the_same_gaps(study):
    assert reproduce(shutil.copytree(study.folder, "copy"), out="again", **OFFLINE).equal
    pd.testing.assert_frame_equal(load_study("again").gaps.drop(columns="seconds"), study.gaps.drop(columns="seconds"))


def test_a_proof_is_marked_on_the_best_by_one_run_and_on_the_mean_by_all(study):
    shutil.copytree(study.folder, "study")
    for run in ("east/runs/strong/0", "east/runs/strong/1", "west/runs/strong/1"):
        path = Path("study/studies", run, "run.json")
        path.write_text(json.dumps(json.loads(path.read_text()) | {"proven": True, "lower_bound": 990}))
    again = priced_study(Path())
    marks = [[cell.endswith("*") for cell in row[2:]] for row in gap_table(again).rows[:2]]
    assert marks == [[False, False, False, True, True, False], [False, False, False, True, False, False]]
    assert again.gaps["lower_bound"].fillna(0).tolist() == [0, 990, 0, 990, 0, 0]


def test_a_run_with_no_plan_is_worse_than_any_other():
    costs = {"steady": [9] * 8, "erratic": [1, 2, 3, *[np.nan] * 5], "once": [1] * 7 + [np.nan], "never": [np.nan] * 8}
    rows = [[variant, seed, cost] for variant, own in costs.items() for seed, cost in enumerate(own)]
    frames = compare_costs(pd.DataFrame(rows, columns=["variant", "seed", "cost_m"]), alpha=0.05)
    figures = frames["summary"][["min", "median", "iqr", "max"]].fillna(-1).to_numpy().tolist()
    assert figures == [[9, 9, 0, 9], [1, -1, -1, -1], [1, 1, 0, -1], [-1, -1, -1, -1]]
    test = frames["tests"].set_index(["variant_a", "variant_b"]).loc["steady", "never"]
    assert (test["effect"], test["significant"]) == (-1, True)


def test_runs_with_no_plan_are_shown_and_leave_no_mean(cli):
    city = synthetic_city(6, days=1)
    save_instance(city, "city")
    Path("best.csv").write_text("file,optimum\ncity,5000\n")
    Path("s.toml").write_text(
        "seeds = 2\n[settings]\nmax_unmet = 0\niterations = 300\ntrucks = 6\ncapacity = 100\nstart_load = 'best'\n"
        "[variants]\nx = {}\nsame = {}\nnone = { max_distance = 1 }\nonce = { plans = '{seed}' }"
    )
    flags = ["study", "s.toml", "--out", "out", "--workers", "1", "--no-tracking"]
    everywhere = Plan(tuple((station,) for station in city.stations.ids))
    for seed, plan in enumerate([everywhere, Plan(())]):
        Path(str(seed)).write_text(plans_text([plan]))
    printed = cli(*flags, "--best-known", "best.csv").stdout
    study = load_study("out")
    assert study.gaps["no_plan"].tolist() == [0, 0, 2, 1]
    assert study.gaps["mean_gap"].isna().tolist() == [False, False, True, True]
    (row,) = gap_table(study).rows
    assert (row[8:10], row[12:]) == (["no plan", "no plan"], ["no plan in 1", "-"])
    assert "no plan in 1" in printed
    assert "rhv" in study.indicators
    assert "rhv" not in printed + Path("out/tables.md").read_text()
    assert "shares the lead" in Path("out/report.html").read_text()
    cli(*flags, "--instances", "city", "--out", "listed")
    assert load_study("listed").friedman.empty
    assert {"cost_m", "rhv"} <= set(load_study("listed").ranks["indicator"])
    assert "rhv" not in Path("listed/tables.md").read_text()
    assert "Friedman" not in Path("listed/tables.md").read_text() + Path("listed/report.html").read_text()


def test_a_study_in_which_no_run_has_a_plan_concludes():
    design = {
        "seeds": 1,
        "settings": {"max_unmet": 0, "max_distance": 1, "iterations": 9},
        "variants": {"a": {}, "b": {}},
    }
    run_study(design, out="out", instance=CITIES["new"], **OFFLINE)
    assert "ended with no plan" in Path("out/report.html").read_text()


def test_a_study_in_which_every_run_failed_concludes():
    Path("best.csv").write_text(BEST)
    design = {"seeds": 1, "settings": SMALL | {"price": "price_m"}, "best_known": "best.csv", "instances": CITIES}
    run_study(design | {"variants": {"bad": {"mutation": broken, "mutation_rate": 1}}}, out="out", **OFFLINE)
    assert gap_table(load_study("out")).rows[0] == ["east", "1,000", "failed", "failed", "-"]
    assert "nothing to rank" in Path("out/report.html").read_text()
    assert "Every run failed" in Path("out/studies/east/report.html").read_text()


def test_a_study_of_fronts_gets_the_gaps_of_its_shortest_plans_while_it_has_the_table():
    Path("best.csv").write_text("name,bks\nsynthetic-10,1000\n")
    design = {"seeds": 1, "instance": CITIES["new"], "variants": {"a": {"iterations": 100, "visit": "all"}}}
    study = run_study(design | {"best_known": "best.csv"}, out="out", **OFFLINE)
    assert study.gaps["best"][0] == pytest.approx(study.reference_front["distance_m"].min())
    assert "rhv per run" in Path("out/tables.md").read_text()
    assert run_study(design, out="out", **OFFLINE).gaps is None
    assert not Path("out/gaps.csv").exists()
