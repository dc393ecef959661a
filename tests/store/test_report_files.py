"""Figures go with the tables that they show, but never the user's own files."""

import os
from pathlib import Path

from dockshift import solve, synthetic_city
from dockshift.store.report_files import remove_report, write_figures

FIGURES = Path("figures")


def test_only_figures_that_are_as_drawn_are_removed():
    write_figures(FIGURES, {"edited.pdf": b"2", "outdated.png": b"3"})
    (FIGURES / "edited.pdf").write_bytes(b"mine")
    (FIGURES / "copy.png").write_bytes(b"3")
    remove_report(Path())
    assert sorted(os.listdir(FIGURES)) == ["copy.png", "edited.pdf"]


def test_a_new_run_removes_the_old_one_s_figures():
    options = {"out": "run", "algorithm": "globe-dist", "tracking": False, "overwrite": True}
    solve(synthetic_city(stations=5), **options)
    write_figures("run" / FIGURES, {"front.png": b"1"})
    solve(synthetic_city(stations=6), **options)
    assert not ("run" / FIGURES).exists()


def test_new_figures_replace_all_the_old_and_leave_no_empty_folder():
    write_figures(FIGURES, {"a.png": b"1", "b.png": b"2"})
    write_figures(FIGURES, {"a.png": b"1"})
    assert [path.name for path in FIGURES.glob("*.png")] == ["a.png"]
    remove_report(Path())
    assert not FIGURES.exists()
