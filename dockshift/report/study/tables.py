"""A study's tables, for a paper."""

import math
from collections.abc import Iterator

import pandas as pd

from dockshift.model.p_values import p_value_text
from dockshift.model.results.replays import of_policies
from dockshift.model.results.study import COST, INDICATORS, VALIDATION, Study, of_costs
from dockshift.report.study.captions import friedman_tests, friedman_text, instances_text, shown_rows
from dockshift.report.study.gaps import gap_table
from dockshift.report.study.indicators import PRESENTATION, best_value, days_suffix, lead_of, prefixes, presented
from dockshift.report.study.ranks import LABELS
from dockshift.report.study.typeset import Bold, TextTable, latex_table, markdown_table, markdown_text, one_line

_LABELS = {"rhv": "rhv", "igd_plus": "IGD+", "gd_plus": "GD+", "spread": "Spread", "nds": "Front size"}


def markdown_tables(study: Study) -> str:
    """Return the tables as one Markdown page."""
    parts = [
        f"# {markdown_text(study.name)}",
        markdown_text(_introduction(study)),
        *map(markdown_table, _tables(study)),
    ]
    return "\n\n".join(parts) + "\n"


def latex_tables(study: Study) -> str:
    """Return the tables as LaTeX, for a document that uses the booktabs package."""
    names = [study.name]
    if not study.instances:
        names.append(study.record["instance"]["name"])
    parts = [f"% Needs \\usepackage{{booktabs}}.\n% {one_line(_introduction(study))}"]
    parts += [latex_table(table, names) for table in _tables(study)]
    return "\n\n".join(parts) + "\n"


def _introduction(study: Study) -> str:
    subject = f"Instance: {instances_text(study)}."
    if study.instances:
        subject = f"Across {instances_text(study)}. Each has its own tables under studies/."
    return " ".join([subject, f"Seeds: {len(study.seeds)}.", *study.record["notes"]])


def _tables(study: Study) -> Iterator[TextTable]:
    if gaps := gap_table(study):
        yield gaps
    if study.instances:
        yield from (_medians_table(study, prefix) for prefix in prefixes(study))
        yield from _rank_tables(study)
    elif of_policies(study.record) or of_costs(study.record):
        yield from _run_tables(study)
    else:
        yield from _front_tables(study)


def _run_tables(study: Study) -> Iterator[TextTable]:
    variants = study.indicators["variant"].nunique()
    instance = instances_text(study)
    if variants:
        for name, indicator in presented(study).items():
            yield _summary_table(study, "", name, f"{indicator.label} ({indicator.unit}) per run on {instance}.")
    if variants > 1:
        for name, indicator in presented(study).items():
            yield _test_table(study, name, f"{indicator.label.lower()} on {instance}")


def _front_tables(study: Study) -> Iterator[TextTable]:
    for prefix in prefixes(study):
        days = "validation days" if prefix else "training days"
        where = f"on {days} of {instances_text(study)}"
        for name in INDICATORS:
            yield _summary_table(study, prefix, name, f"{_LABELS[name]} per run, {where}.")
        columns = [_numbers(study.pooled[prefix + name], name) for name in (*INDICATORS, "contribution")]
        caption = f"Each variant's pooled front and its contribution to the reference front, {where}."
        header = ["Variant", *_LABELS.values(), "Contribution"]
        yield TextTable(f"{prefix}pooled", caption, header, _rows(study.pooled, columns))
        if len(study.pooled) > 1:
            for name in INDICATORS:
                yield _test_table(study, prefix + name, f"{_LABELS[name]}, {where}")


def _summary_table(study: Study, prefix: str, name: str, caption: str) -> TextTable:
    rows = study.summary[study.summary["indicator"] == prefix + name]
    columns = [_numbers(rows[part], name, stress=part == "median") for part in ("min", "median", "iqr", "max")]
    if name == COST and rows["max"].isna().any():
        caption += " A dash stands for a figure that depends on a run with no plan."
    return TextTable(prefix + name, caption, ["Variant", "Min", "Median", "IQR", "Max"], _rows(rows, columns))


def _rows(frame: pd.DataFrame, columns: list[list[str]]) -> list[list[str]]:
    return [list(row) for row in zip(frame["variant"], *columns, strict=True)]


def _numbers(values: "pd.Series[float]", name: str, *, stress: bool = True) -> list[str]:
    best = best_value(values, name) if stress else None
    style = "g" if name == "contribution" else PRESENTATION[name].style
    cells = []
    for value in values:
        text = "-" if math.isnan(value) else format(value, style)
        cells.append(Bold(text) if value == best else text)
    return cells


def _test_table(study: Study, indicator: str, subject: str) -> TextTable:
    alpha = study.record["alpha"]
    cells = {}
    for test in study.tests[study.tests["indicator"] == indicator].to_dict("records"):
        text = p_value_text(test["p_adjusted"], alpha)
        if test["significant"]:
            text = Bold(f"{text} ({test['effect']:+.2f})")
        cells[test["variant_a"], test["variant_b"]] = text
    variants = list(study.indicators["variant"].unique())
    caption = (
        f"Wilcoxon signed-rank tests of {subject}. The p-values are after Bonferroni's correction. Those below "
        f"{alpha:g} are bold, with the effect size, which is positive if the row's variant is higher."
    )
    rows = [[row, *(cells.get((row, column), "") for column in variants[1:])] for row in variants[:-1]]
    return TextTable(f"{indicator}-tests", caption, ["Variant", *variants[1:]], rows)


def _medians_table(study: Study, prefix: str) -> TextTable:
    """Return the leading indicator, by instance and variant."""
    lead = lead_of(study)
    rows = []
    for instance, own in study.summary[study.summary["indicator"] == prefix + lead].groupby("instance", sort=False):
        medians = own.set_index("variant")["median"].reindex(study.variants)
        rows.append([str(instance), *_numbers(medians, lead)])
    caption = f"Median {LABELS[lead]} on {instances_text(study)}{days_suffix(prefix)}. The best is bold."
    if any("-" in row[1:] for row in rows):
        caption += " A dash means that every run failed, or that half or more found no plan."
    return TextTable(prefix + lead, caption, ["Instance", *study.variants], rows)


def _rank_tables(study: Study) -> Iterator[TextTable]:
    if study.ranks is None or study.ranks["variant"].nunique() < 2:
        return
    lead = lead_of(study)
    shown = shown_rows(study, study.ranks)
    ranks = shown.pivot(index="variant", columns="indicator", values="mean_rank")
    ranks = ranks[shown["indicator"].unique()].sort_values(lead, kind="stable").map("{:.2f}".format)
    rows = ranks.reset_index().to_numpy().tolist()
    tests = friedman_tests(study)
    if tests:
        alpha = study.record["alpha"]
        p_values = [p_value_text(tests[name]["p_value"], alpha) if name in tests else "-" for name in ranks.columns]
        rows.append(["Friedman's p", *p_values])
    caption = f"Mean ranks over {instances_text(study)}. Each ranks the variants by their medians, and 1 is best."
    yield TextTable("ranks", caption, ["Variant", *map(_rank_title, ranks.columns)], rows, has_footer=bool(tests))
    if lead in tests:
        yield _rank_test_table(study, lead)


def _rank_title(indicator: str) -> str:
    name = indicator.removeprefix(VALIDATION)
    title = _LABELS.get(name, PRESENTATION[name].label)
    return title if name == indicator else f"{title}, validation"


def _rank_test_table(study: Study, indicator: str) -> TextTable:
    assert study.rank_tests is not None
    alpha = study.record["alpha"]
    caption = (
        f"Mean ranks by {LABELS[indicator]} over {instances_text(study)}, pair by pair. The p-values are after "
        f"Holm's correction. {friedman_text(friedman_tests(study)[indicator], alpha, LABELS[indicator])}"
    )
    rows = []
    for test in study.rank_tests[study.rank_tests["indicator"] == indicator].to_dict("records"):
        difference = f"{test['difference']:+.2f}"
        p_value = p_value_text(test["p_adjusted"], alpha)
        significant = "yes" if test["significant"] else "no"
        rows.append([test["variant_a"], test["variant_b"], difference, p_value, significant])
    header = ["Variant", "Against", "Difference", "p", f"Significant at {alpha:g}"]
    return TextTable("rank-tests", caption, header, rows, stubs=2)
