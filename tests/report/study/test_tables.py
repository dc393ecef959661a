import re
from dataclasses import replace

import pytest

from dockshift import run_study, synthetic_city
from dockshift.report.study.page import study_html
from dockshift.report.study.tables import latex_tables, markdown_tables
from dockshift.report.study.typeset import TextTable, latex_table, markdown_table


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    design = {
        "name": "<b>|50%\nof it",
        "seeds": 8,
        "settings": {"algorithm": "nsga2", "population": 10},
        "variants": {"long_run": {"generations": 40}, "none": {"generations": 0}},
    }
    out = tmp_path_factory.mktemp("study")
    return run_study(design, out=out, instance=synthetic_city(20, days=10), workers=1, tracking=False)


def test_markdown_stresses_the_best_median_and_significant_tests(study):
    text, best = markdown_tables(study), study.summary.iloc[0]
    assert text.startswith("# \\<b\\>\\|50% of it\n")
    assert f"| long\\_run | {best['min']:.3f} | **{best['median']:.3f}** | {best['iqr']:.3f} |" in text
    assert "| long\\_run | **0.0078 (+1.00)** |" in text  # 2 / 2^8
    assert "on validation days" in text


def test_latex_has_the_same_tables_with_names_escaped(study):
    text = latex_tables(study)
    assert r"long\_run & \textbf{0.0078 (+1.00)} \\" in text
    assert "long_run" not in text
    assert text.count(r"\begin{tabular}") == text.count(r"\end{tabular}") == markdown_tables(study).count("| :--")


def test_names_that_look_like_markup_stay_text():
    names = ["[1]", "*a*", "(b) c", "x--y", "$x$ #1 ~", "two\n\nlines"]
    table = TextTable("key", "A caption.", ["Instance", "Gap"], [[name, "-0.25"] for name in names])
    latex = re.findall(r"^(.*) & \$-\$0\.25 \\\\$", latex_table(table, ["study"]), re.MULTILINE)
    assert latex == ["{[}1{]}", "{*}a{*}", "{}(b) c", "x-{}-y", r"\$x\$ \#1 \textasciitilde{}", "two lines"]
    markdown = re.findall(r"^\| (.*) \| -0\.25 \|$", markdown_table(table), re.MULTILINE)
    assert markdown == [r"\[1\]", r"\*a\*", "(b) c", "x--y", r"\$x\$ \#1 \~", "two lines"]


def test_a_table_too_large_for_a_page_is_split_between_its_groups_and_loses_no_cell():
    groups = [f"variant {number}" for number in range(5)]
    rows = [[f"row {row}", *(f"{row:03}.{column:03}" for column in range(15))] for row in range(50)]
    header = ["Instance", *["Best", "Mean", "Time"] * 5]
    text = latex_table(TextTable("gaps", "Gaps on Oslo. More.", header, rows, groups=groups, has_footer=True), ["s"])
    assert re.findall(r"\\label\{(.*?)\}", text) == ["tab:s:gaps", "tab:s:gaps-2", "tab:s:gaps-3", "tab:s:gaps-4"]
    assert text.count(r"\caption{Gaps on Oslo, continued.}") == 3
    assert re.findall(r"variant (\d)", text) == list("0120123434")
    assert sorted(re.findall(r"\d{3}\.\d{3}", text)) == [cell for row in rows for cell in row[1:]]
    assert text.count("\\midrule\nrow 49 ") == 2


def test_a_significant_p_value_is_not_printed_as_the_level(study):
    tests = study.tests.assign(p_adjusted=0.0498, significant=True)
    close = replace(study, tests=tests, record={**study.record, "alpha": 0.05})
    for text in (markdown_tables(close), latex_tables(close)):
        assert "0.0498 (" in text
        assert "0.05 (" not in text
    assert " .0498</td>" in study_html(close)
    assert "p = 0.05," not in study_html(close)
