import shutil
from dataclasses import replace

import numpy as np
import pytest

import dockshift
from dockshift import InputError, write_report
from dockshift.report.study.charts import study_charts
from dockshift.report.study.ranks import groups_of
from tests.report.cities import AWKWARD_NAMES, city
from tests.report.phones import CUT_TABLES, labelled_cells

QUICK = {"algorithm": "nsga2", "population": 20}


def studied(folder, variants, *, seeds=2, instance=None, **keys):
    design = {"settings": QUICK, "variants": variants, "seeds": seeds, **keys}
    return dockshift.run_study(design, out=folder, instance=instance or city(), workers=1, tracking=False)


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    variants = {"none": {"generations": 0}, "long": {"generations": 60}, "twin": {"generations": 0}}
    return studied(tmp_path_factory.mktemp("study"), variants, seeds=7, alpha=0.05)


def test_it_opens_with_the_leader_and_the_medians(study, visit):
    page = visit(write_report(study.folder))
    medians = study.indicators.groupby("variant").rhv.median()
    answer = " ".join(page.text_content("#answer").split())
    assert f"long leads, with a median relative hypervolume of {medians['long']:.3f}" in answer
    assert "over every other variant is significant at α = 0.05" in answer  # noqa: RUF001
    assert page.locator("#answer tbody th").all_text_contents() == ["long", "none", "twin"]
    assert not list(study.folder.glob("runs/*/*/report.html"))


def test_a_heat_map_says_who_is_better_whichever_way_an_indicator_points(study):
    charts = study_charts(study)
    for name in ("rhv_tests", "igd_plus_tests"):
        verdicts = [[cell and cell.verdict for cell in row] for row in charts[name].cells]
        assert verdicts == [[None, 1, 1], [-1, None, 0], [-1, 0, None]]
        assert [cell.text for cell in charts[name].cells[1][::2]] == [".047", "1"]  # 3 comparisons x 2 / 2^7


def test_the_charts_hold_the_studys_numbers(study):
    charts = study_charts(study)
    front = study.variant_fronts.query("variant == 'long'")[["distance_m", "unmet", "unmet_high"]].to_numpy()
    (drawn,) = (series.values for series in charts["fronts_3d"].series if series.label == "long")
    assert drawn * [1000, 1, 1] == pytest.approx(front)
    scores = study.indicators.query("variant == 'long'").validation_rhv
    box = charts["validation_rhv"].series[0].values[0]
    assert box[[1, 3, 5]] == pytest.approx([scores.min(), scores.median(), scores.max()])


def test_the_legend_and_the_table_agree_on_contributions(visit):
    study = studied("study", {"long": {"generations": 9}, "twin": {"generations": 9}})
    assert study.pooled.contribution.sum() > len(study.reference_front)  # so some plan was found by several
    page = visit(write_report(study, out="."))
    for table, chart in (("#answer", "#reference_front"), ("#validation", "#validation_reference_front")):
        rows = [row.locator("th, td").all_text_contents() for row in page.locator(f"{table} .medians tbody tr").all()]
        words = " ".join(page.locator(f"{chart} .legend, {chart} figcaption").all_text_contents())
        assert [f"{row[0]} ({row[6]})" in words for row in rows] == [True, True]
    assert rows[0][-1] == f"{study.effort.set_index('variant').evaluations['long']:,.0f}"


def test_convergence_ends_at_the_runs_quartiles_and_a_band_hides_with_its_line(study, visit):
    ends = [dockshift.load_run(study.run_folder("long", seed)).history.hypervolume.iloc[-1] for seed in study.seeds]
    for name in ("convergence_evaluations", "convergence_seconds"):
        band, line = study_charts(study)[name].series[:4:3]
        last = band.values[band.values[:, 0] == line.values[-1, 0], 1]
        assert [last[0], line.values[-1, 1], last[1]] == pytest.approx(np.percentile(ends, [25, 50, 75]))
    page = visit(write_report(study, out="."))
    page.click("#convergence_seconds button:has-text('long')")
    assert page.locator("#convergence_seconds .area:not([fill=none])").count() == 2
    assert "long by over 2/3" in page.text_content("#attainment_1_against_2")


def test_a_study_without_its_runs_still_has_a_report(study):
    shutil.copytree(study.folder, "tables", ignore=shutil.ignore_patterns("runs"))
    assert "Convergence" not in write_report("tables").read_text("utf-8")


def test_bars_join_the_longest_stretches_without_a_difference():
    assert groups_of("abcde", set(map(frozenset, ["ac", "ad", "ae", "be", "ce", "de"]))) == [(0, 1), (1, 3)]


def test_the_cube_turns_and_validation_days_unfold(study, visit):
    page = visit(write_report(study, out="."))
    cube = page.locator("#fronts_3d .plot")
    before = cube.inner_html()
    cube.hover()
    page.mouse.down()
    page.mouse.move(100, 500, steps=3)
    page.mouse.up()
    assert cube.inner_html() != before
    page.click("#validation > summary")
    page.wait_for_function("() => document.querySelector('#validation_rhv .plot').viewBox.baseVal.width > 400")


ODD_STUDIES = {
    "one run": ({"only": {"generations": 1}}, {"seeds": 1}, "is the only variant"),
    "a tie": ({"a": {"generations": 1}, "b": {"generations": 1}}, {}, "shares the lead"),
    "no validation days": ({"a": {"generations": 0}, "b": {"generations": 9}}, {"instance": city(days=3)}, "Too few"),
    "an empty front": ({"a": {"generations": 1}, "b": {"generations": 1, "max_unmet": 0}}, {}, "Runs with no plan"),
    "no plans at all": ({"a": {"generations": 1, "max_unmet": 0}}, {}, "nothing to compare"),
}


@pytest.mark.parametrize("case", ODD_STUDIES)
def test_an_unusual_study_gets_a_report_that_fits_a_phone(visit, case):
    variants, options, expected = ODD_STUDIES[case]
    study = studied("study", variants, **options)
    page = visit(write_report(study.folder), width=360)
    assert expected in page.text_content("main")
    assert "NaN" not in page.inner_html("main")
    assert page.evaluate("document.documentElement.scrollWidth") == 360
    assert ("fronts_3d" in dockshift.figures(study)) == (case != "no plans at all")


def broken(*arguments):
    raise RuntimeError(AWKWARD_NAMES[3])


@pytest.mark.parametrize("others", [{}, {"fine": {"generations": 1}}])
def test_failures_are_listed_as_text(visit, others):
    study = studied("study", {"bad": {"generations": 3, "mutation": broken, "mutation_rate": 1.0}, **others})
    page = visit(write_report(replace(study, record={**study.record, "name": AWKWARD_NAMES[0]})))
    assert [AWKWARD_NAMES[3] in text for text in page.locator(".failure").all_text_contents()] == [True, True]
    assert page.text_content("h1") == AWKWARD_NAMES[0]
    assert page.locator("img").count() == 0


def test_a_runs_page_is_drawn_on_demand_by_the_command_that_the_report_gives(study, visit, cli):
    shutil.copytree(study.folder, "STUDY")
    command = visit(write_report("STUDY")).text_content(".command").split()
    assert cli(*command[1:]).stdout.strip() == f"{command[-1]}/report.html"


def test_a_study_has_no_plan_to_open_with(study):
    with pytest.raises(InputError, match="is not a run"):
        write_report(study, plan=0)


def test_a_phone_shows_every_column_and_the_caption_names_those_with_a_best(study, visit):
    page = visit(write_report(study.folder), width=360)
    assert page.evaluate(CUT_TABLES) == []
    assert "Evaluations" in labelled_cells(page.locator("#answer tbody tr").first)
    bold = page.locator("#answer tbody tr").first.locator(".best").all()
    assert [cell.get_attribute("data-heading") for cell in bold] == ["Relative hypervolume", "IGD+", "GD+"]
    assert "bold under Relative hypervolume, IGD+ and GD+." in page.inner_text("#answer caption")
    page.click("#rhv_tests td[data-detail]")
    assert page.inner_text("#tip") == study_charts(study)["rhv_tests"].cells[0][1].detail
    page.click("#validation > summary")
    page.wait_for_url("**#validation=open")
    page.reload()
    assert page.is_visible("#validation .medians")
    assert page.evaluate(CUT_TABLES) == []
