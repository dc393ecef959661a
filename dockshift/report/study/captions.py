"""The phrases that a study's tables, charts and summary share."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from dockshift.model.p_values import p_value_text
from dockshift.model.phrases import counted, some
from dockshift.model.results.study import VALIDATION, Study, indicators_of


def instances_text(study: Study) -> str:
    """Return "Oslo", or "2 instances (Oslo, Bergen)"."""
    if not study.instances:
        return str(study.record["instance"]["name"])
    return f"{counted(len(study.instances), 'instance')} ({some(list(study.instances), 3)})"


def shown_rows(study: Study, table: pd.DataFrame) -> pd.DataFrame:
    """Return the rows of `ranks` or `friedman` that are printed. A study of costs does not print those of fronts."""
    return table[table["indicator"].str.removeprefix(VALIDATION).isin(indicators_of(study.record).ranked)]


def friedman_tests(study: Study) -> dict[str, Mapping[Any, Any]]:
    """Return the rows of `friedman` by indicator. An older study may hold tests over one instance, which are none."""
    if study.friedman is None:
        return {}
    tests = shown_rows(study, study.friedman).to_dict("records")
    return {test["indicator"]: test for test in tests if test["instances"] > 1}


def friedman_text(test: Mapping[Any, Any], alpha: float, label: str) -> str:
    """Return a sentence on one of those. `label` is what it calls the indicator."""
    p_value = p_value_text(test["p_value"], alpha)
    subject = f"Friedman's test of {label} over {test['instances']} instances"
    return f"{subject} gives {test['statistic']:.2f}, p = {p_value}."
