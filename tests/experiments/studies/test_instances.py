import json
import re
import shutil
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest

from dockshift import InputError, figures, load_run, load_study, log_run, run_study, save_instance, synthetic_city
from dockshift.store.study_folder import RANK_TABLES, TABLES
from tests.experiments.studies.test_study import SMALL, broken, tables

CITIES = {"NA": synthetic_city(12, days=10), "São Paulo / <b>": synthetic_city(14, days=4)}  # one has no validation
VARIANTS = {"long_run": {"generations": 20}, "none": {"generations": 0}}


def study_of(variants=VARIANTS, **options):
    options = {"out": "study", "instances": CITIES, "seeds": 2, "workers": 1, "tracking": False} | options
    return run_study({"settings": SMALL, "variants": variants}, **options)


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    return study_of(out=tmp_path_factory.mktemp("several"))


def test_each_instance_is_the_study_that_it_would_be_alone(study):
    alone = study_of(instances=None, instance=replace(CITIES["NA"], name="NA"))
    part = study.instances["NA"]
    assert tables(part.folder) == tables(alone.folder)
    own = study.indicators.query("instance == 'NA'").drop(columns="instance")
    pd.testing.assert_frame_equal(own, alone.indicators, check_dtype=False)
    assert [json.loads((each.folder / "study.json").read_text())["format"] for each in (alone, study)] == [1, 2]
    assert study.ranks.query("indicator == 'rhv'").to_numpy().tolist() == [["rhv", "long_run", 1], ["rhv", "none", 2]]
    assert study.friedman["indicator"].tolist() == ["rhv", "igd_plus", "gd_plus"]  # one instance has validation days
    assert "validation_rhv" in set(study.ranks["indicator"])
    assert "Too few instances" in " ".join(study.record["notes"])
    assert r"| long\_run | 1.00 |" in (study.folder / "tables.md").read_text("utf-8")
    assert r"long\_run & 1.00" in (study.folder / "tables.tex").read_text("utf-8")
    evaluations = load_run(part.run_folder("long_run", 0)).record["evaluations"]
    assert study.effort.set_index(["instance", "variant"])["evaluations"]["NA", "long_run"] == evaluations


def test_the_tables_across_instances_are_few_and_every_label_is_unique(study):
    across, *own = ((each.folder / "tables.tex").read_text("utf-8") for each in (study, *study.instances.values()))
    keys = re.findall(r"\\label\{tab:study:(.*?)\}", across)
    assert keys == ["rhv", "validation_rhv", "ranks", "rank-tests"]
    whole = "".join([across, *own])
    assert len(set(re.findall(r"\\label\{([\w:.-]+)\}", whole, re.ASCII))) == whole.count(r"\begin{table}")
    for text in (across, own[1]):
        assert all(r"São Paulo / \textless{}b\textgreater{}" in line for line in re.findall(r"\\caption.*", text))


def test_a_copy_loads_as_it_was_returned(study):
    loaded = load_study(shutil.copytree(study.folder, "copy"))
    assert (loaded.record, list(loaded.instances)) == (study.record, list(CITIES))
    for name in (*TABLES, *RANK_TABLES):
        pd.testing.assert_frame_equal(getattr(loaded, name), getattr(study, name))
    with pytest.raises(InputError, match=r"study\.instances\['NA'\]"):
        loaded.run_folder("none", 0)


def test_an_interrupted_study_resumes_and_each_instance_is_logged(study, mlflow_store):
    def interrupt(fraction, _status):
        if fraction > 0.7:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        study_of(progress=interrupt)
    with pytest.raises(InputError, match="unfinished"):
        load_study("study")
    statuses = []
    study_of(progress=lambda _, status: statuses.append(status), tracking=True)
    assert statuses == ["7 of 8 runs", "8 of 8 runs"]
    assert tables("study") == tables(study.folder)
    assert [run.info.status for run in mlflow_store.runs()] == ["FINISHED"] * 11
    whole = log_run("study")
    assert len(mlflow_store.runs()) == 11
    assert "ranks.csv" in [file.path for file in mlflow_store.client.list_artifacts(whole)]
    assert mlflow_store.client.get_run(whole).data.metrics == {"mean_rank/long_run": 1, "mean_rank/none": 2}


def test_logging_a_folder_makes_no_instance_the_child_of_another(study, mlflow_store):
    log_run(study.folder)
    first = {run.info.run_id: run.data.tags.get("mlflow.parentRunId") for run in mlflow_store.runs()}
    assert (len(first), list(first.values()).count(None)) == (11, 3)
    log_run(study.folder)
    assert {run.info.run_id for run in mlflow_store.runs()} == first.keys()


def test_ray_gives_the_same_tables(study, local_ray):
    study_of(ray="local", workers=2)
    assert tables("study") == tables(study.folder)


@pytest.mark.parametrize(("others", "headline"), [({}, "nothing to rank"), (VARIANTS, "long_run leads")])
def test_failures_name_their_instance(others, headline, visit):
    study = study_of({"bad": {"mutation": broken, "mutation_rate": 1}, **others}, seeds=1)
    assert [failure["instance"] for failure in load_study("study").failures] == list(CITIES)
    assert headline in " ".join(visit(study.folder / "report.html").text_content("#answer").split())


def test_the_report_ranks_the_variants_and_leads_to_each_instance(study, visit):
    page = visit(study.folder / "report.html", width=360)
    assert "long_run leads, with a mean rank of 1.00" in " ".join(page.text_content("#answer").split())
    assert page.evaluate("document.documentElement.scrollWidth") == 360
    assert "No difference" in page.text_content("#rhv_ranks .plot")
    assert page.locator(".instance a").all_text_contents() == list(CITIES)
    page.locator(".instance a").last.click()
    assert list(CITIES)[1] in page.text_content(".masthead")
    assert "rhv_ranks" in figures(study.folder)


def test_the_command_shows_ranks_time_and_evaluations(cli):
    for name, city in zip("ab", CITIES.values(), strict=True):
        save_instance(city, f"there/{name}")
    Path("there/s.toml").write_text(
        'instances = ["a", "b"]\nseeds = 1\n[settings]\nalgorithm = "nsga2"\npopulation = 10\n'
        "[variants.x]\ngenerations = 2\n[variants.y]\ngenerations = 0"
    )
    printed = cli("study", "there/s.toml", "--out", "out", "--workers", "1", "--no-tracking").stdout
    for words in ("4 runs on 2 instances", "Medians on synthetic-14", "seconds", "evaluations", "Mean ranks"):
        assert words in printed
    with pytest.raises(InputError, match="holds a study of a list of instances"):
        run_study("there/s.toml", instance="there/a", out="out", tracking=False)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"instances": []}, "give a list"),
        ({"instances": "oslo"}, "give a list"),
        ({"instances": [CITIES["NA"]] * 2}, "a name of its own"),
        ({"instances": CITIES, "instance": "oslo"}, "not both"),
        ({"instances": CITIES, "seeds": 30_000}, "120,000 runs are more than the limit"),
        ({"instances": CITIES, "reference": {"front": "front.csv"}}, "its own reference"),
    ],
)
def test_mistakes_are_named(keys, message):
    with pytest.raises(InputError, match=message):
        run_study({"variants": VARIANTS, **keys}, out="out", tracking=False)
    assert not Path("out").exists()
