import io
from dataclasses import replace
from pathlib import Path

import matplotlib as mpl
import pytest
from PIL import Image

import dockshift
from dockshift.report.common.charts import Cell, Chart, HeatMap, Series, columns
from dockshift.report.common.drawing import draw
from tests.report.cities import AWKWARD_NAMES, city, solved, with_streets


def test_a_runs_figures_show_its_front_with_units_on_every_axis(run):
    before = dict(mpl.rcParams)
    figures = dockshift.figures(run.folder, plan=1)
    assert dict(mpl.rcParams) == before
    all_days, _, chosen = figures["front"].axes[0].lines
    assert all_days.get_xydata() == pytest.approx((run.front[["distance_m", "unmet"]] / [1000, 1]).to_numpy())
    assert chosen.get_ydata()[0] == run.front.unmet[1]
    for figure in figures.values():
        axes = figure.axes[-1]
        assert axes.get_xlabel().endswith(")")
        assert (axes.get_ylabel() or figure.get_supylabel()).endswith(")")
        assert figure.axes[0].get_title() == "Synthetic city"


def test_drawn_streets_are_credited():
    figure = dockshift.figures(solved(replace(with_streets(city()), synthetic=False)))["routes"]
    assert "OpenStreetMap contributors" in figure.get_suptitle()


def test_names_are_not_read_as_formulas_and_a_notebook_gets_a_picture():
    name, cell = AWKWARD_NAMES[-1], Cell(1, ".01", "")
    charts = [
        Chart(name, "", (name, ""), [Series("bars", columns([0, 1, 2], [1, 2, 3]), name)], rows=AWKWARD_NAMES[-3:]),
        Chart(name, "", (name, name, name), [Series("points", columns([0], [1], [2]), name)]),
        HeatMap(name, "", [name, name], [[None, cell], [cell, None]], {1: "Row is better"}),
    ]
    for chart in charts:
        assert Image.open(io.BytesIO(draw(chart)._repr_png_())).width == 640


@pytest.mark.slow
def test_the_command_writes_each_figure_as_png_and_pdf(run, cli):
    assert cli("report", run.folder, "--out", "paper", "--figures").stdout.split() == [
        str(Path("paper/report.html")),
        str(Path("paper/figures")),
    ]
    for name in dockshift.figures(run):
        assert Image.open(f"paper/figures/{name}.png").width == 1920
        pdf = Path(f"paper/figures/{name}.pdf").read_bytes()
        assert pdf.startswith(b"%PDF")
        assert b"/Type3" not in pdf


@pytest.mark.parametrize(("folder", "cause"), [(".", "has no run.json, study.json"), ("lost", "is not a folder")])
def test_the_command_refuses_a_folder_with_no_result(cli, folder, cause):
    assert cause in cli("report", folder, status=2).stderr
