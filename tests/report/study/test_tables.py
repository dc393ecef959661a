import pytest

from dockshift import run_study, synthetic_city
from dockshift.report.study.tables import latex_tables, markdown_tables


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
