"""A study's tables as Markdown and as LaTeX."""

import math
import re
from collections.abc import Iterator
from typing import NamedTuple

import pandas as pd

from dockshift.model.results.replays import of_policies
from dockshift.model.results.study import INDICATORS, Study
from dockshift.report.study.indicators import PRESENTATION, best_value, lead_of, prefixes, presented

_LABELS = {"rhv": "rhv", "igd_plus": "IGD+", "gd_plus": "GD+", "spread": "Spread", "nds": "Front size"}
_LATEX = {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    **{sign: "\\" + sign for sign in "&%$#_{}"},
}


class _TextTable(NamedTuple):
    caption: str
    header: list[str]
    rows: list[list[str]]


class _Bold(str):
    """A cell to stress."""


def markdown_tables(study: Study) -> str:
    """Return all the tables as one Markdown page. With several instances, their ranks come before each one's own."""

    def cell(text: str) -> str:
        plain = re.sub(r"([\\`*_\[\]<>|&])", r"\\\1", " ".join(text.split()))
        return f"**{plain}**" if isinstance(text, _Bold) else plain

    parts = ["# Across the instances"] if study.instances else [f"# {cell(study.name)}", cell(_introduction(study))]
    for caption, header, rows in _tables(study):
        rule = [":--", *["--:"] * (len(header) - 1)]
        lines = [map(cell, header), rule, *(map(cell, row) for row in rows)]
        parts += [cell(caption), "\n".join(f"| {' | '.join(line)} |" for line in lines)]
    page = "\n\n".join(parts) + "\n"
    return "\n".join([page, *map(markdown_tables, study.instances.values())])


def latex_tables(study: Study) -> str:
    """Return all the tables as LaTeX, for a document that uses the booktabs package."""

    def cell(text: str) -> str:
        plain = "".join(_LATEX.get(sign, sign) for sign in text)
        return rf"\textbf{{{plain}}}" if isinstance(text, _Bold) else plain

    def line(row: list[str]) -> str:
        return " & ".join(map(cell, row)) + r" \\"

    parts = [f"% Needs \\usepackage{{booktabs}}.\n% {' '.join(_introduction(study).split())}"]
    for caption, header, rows in _tables(study):
        alignment = "l" + "r" * (len(header) - 1)
        lines = [
            r"\begin{table}[htbp]",
            r"\centering\small",
            rf"\caption{{{cell(caption)}}}",
            rf"\begin{{tabular}}{{{alignment}}}",
            r"\toprule",
            line(header),
            r"\midrule",
            *map(line, rows),
            r"\bottomrule",
            r"\end{tabular}",
            r"\end{table}",
        ]
        parts.append("\n".join(lines))
    page = "\n\n".join(parts) + "\n"
    return "\n".join([page, *map(latex_tables, study.instances.values())])


def _introduction(study: Study) -> str:
    record = study.record
    return " ".join([f"Instance: {record['instance']['name']}. Seeds: {len(study.seeds)}.", *record["notes"]])


def _tables(study: Study) -> Iterator[_TextTable]:
    if study.instances:
        return _rank_tables(study)
    if of_policies(study.record):
        return _policy_tables(study)
    return _indicator_tables(study)


def _policy_tables(study: Study) -> Iterator[_TextTable]:
    variants = study.indicators["variant"].nunique()
    labels = {name: f"{indicator.label} ({indicator.unit})" for name, indicator in presented(study).items()}
    if variants:
        yield from (_summary_table(study, "", name, f"{label} per run.") for name, label in labels.items())
    if variants > 1:
        yield from (_test_table(study, name, name) for name in labels)


def _summary_table(study: Study, prefix: str, name: str, caption: str) -> _TextTable:
    rows = study.summary[study.summary["indicator"] == prefix + name]
    columns = [_numbers(rows[part], name, stress=part == "median") for part in ("min", "median", "iqr", "max")]
    return _TextTable(caption, ["Variant", "Min", "Median", "IQR", "Max"], _rows(rows, columns))


def _indicator_tables(study: Study) -> Iterator[_TextTable]:
    for prefix in prefixes(study):
        days = "validation days" if prefix else "training days"
        for name in INDICATORS:
            yield _summary_table(study, prefix, name, f"{_LABELS[name]} per run, on {days}.")
        columns = [_numbers(study.pooled[prefix + name], name) for name in (*INDICATORS, "contribution")]
        caption = f"Each variant's pooled front and its contribution to the reference front, on {days}."
        yield _TextTable(caption, ["Variant", *_LABELS.values(), "Contribution"], _rows(study.pooled, columns))
        if len(study.pooled) > 1:
            for name in INDICATORS:
                yield _test_table(study, prefix + name, f"{_LABELS[name]}, on {days}")


def _rows(frame: pd.DataFrame, columns: list[list[str]]) -> list[list[str]]:
    return [list(row) for row in zip(frame["variant"], *columns, strict=True)]


def _numbers(values: "pd.Series[float]", name: str, *, stress: bool = True) -> list[str]:
    best = best_value(values, name) if stress else None
    style = "g" if name == "contribution" else PRESENTATION[name].style
    cells = []
    for value in values:
        text = "-" if math.isnan(value) else format(value, style)
        cells.append(_Bold(text) if value == best else text)
    return cells


def _test_table(study: Study, indicator: str, subject: str) -> _TextTable:
    cells = {}
    for test in study.tests[study.tests["indicator"] == indicator].to_dict("records"):
        text = f"{test['p_adjusted']:.2g}"
        if test["significant"]:
            text = _Bold(f"{text} ({test['effect']:+.2f})")
        cells[test["variant_a"], test["variant_b"]] = text
    variants = list(study.indicators["variant"].unique())
    caption = (
        f"Wilcoxon signed-rank tests of {subject}: p-values after Bonferroni's correction. Those below "
        f"{study.record['alpha']:g} are bold, with the effect size, which is positive if the row's variant is higher."
    )
    rows = [[row, *(cells.get((row, column), "") for column in variants[1:])] for row in variants[:-1]]
    return _TextTable(caption, ["Variant", *variants[1:]], rows)


def _rank_tables(study: Study) -> Iterator[_TextTable]:
    if study.ranks is None or study.friedman is None or study.rank_tests is None or not len(study.ranks):
        return
    ranks = study.ranks.pivot(index="variant", columns="indicator", values="mean_rank")
    ranks = ranks[study.ranks["indicator"].unique()].sort_values(lead_of(study), kind="stable").map("{:.2f}".format)
    rows = ranks.reset_index().to_numpy().tolist()
    yield _TextTable("Mean ranks of each instance's medians; 1 is best.", ["Variant", *ranks.columns], rows)
    for overall in study.friedman.to_dict("records"):
        caption = (
            f"Mean ranks by {overall['indicator']}, pair by pair, with p-values after Holm's correction. Friedman's "
            f"test over {overall['instances']} instances gives {overall['statistic']:.2f}, "
            f"p = {overall['p_value']:.2g}."
        )
        rows = []
        for test in study.rank_tests[study.rank_tests["indicator"] == overall["indicator"]].to_dict("records"):
            difference = f"{test['difference']:+.2f}"
            p_value = f"{test['p_adjusted']:.2g}"
            significant = "yes" if test["significant"] else "no"
            rows.append([test["variant_a"], test["variant_b"], difference, p_value, significant])
        yield _TextTable(caption, ["Variant", "Against", "Difference", "p", "Significant"], rows)
