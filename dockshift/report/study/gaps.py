"""The gap table that papers print: instances by variants, with the best gap, the mean gap and the time."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from dockshift.model.phrases import counted
from dockshift.model.results.study import Study
from dockshift.report.study.captions import instances_text
from dockshift.report.study.typeset import Bold, TextTable

_TITLES = ("Best", "Mean", "Time")
_TABLE_ROUNDING = 0.5  # metres, by which a cost may be below a best known value that equals it


class _Gaps(NamedTuple):
    """A row of `Study.gaps`."""

    best_known: float
    runs: int
    no_plan: int
    proven: int
    best_gap: float
    mean_gap: float
    seconds: float


def gap_table(study: Study) -> TextTable | None:
    """Return the table, or None if the study has no best known values."""
    if study.gaps is None:
        return None
    parts = study.instances or {study.record["instance"]["name"]: study}
    by_instance = {name: _gaps_by_variant(part) for name, part in parts.items()}
    rows = [[name, _known_text(gaps[0].best_known), *_cells(gaps)] for name, gaps in by_instance.items()]
    known = [gaps for gaps in by_instance.values() if not math.isnan(gaps[0].best_known)]
    has_footer = len(parts) > 1 and bool(known)
    if has_footer:
        title = "Mean" if len(known) == len(parts) else f"Mean of {len(known)}"
        rows.append([title, "", *_mean_cells(known)])
    caption = (
        f"Gaps to the best known cost on {instances_text(study)}. Gaps are in percent: the best and the mean over "
        f"{counted(len(study.seeds), 'seed')}, with the mean time in seconds."
    )
    if len(study.variants) > 1:
        caption += " The least mean is bold."
    if study.gaps["proven"].any():
        caption += " A star marks a proof of optimality: on the best by any run, and on the mean by every run."
    if study.gaps["no_plan"].any():
        caption += " There is no mean where a run found no plan."
    header = ["Instance", "Best known", *_TITLES * len(study.variants)]
    return TextTable("gaps", caption, header, rows, stubs=2, groups=study.variants, has_footer=has_footer)


def _gaps_by_variant(study: Study) -> list[_Gaps]:
    assert study.gaps is not None
    return [_Gaps(*row) for row in study.gaps[list(_Gaps._fields)].itertuples(index=False)]


def _known_text(cost: float) -> str:
    return _number(cost, ",.1f").removesuffix(".0")


def _number(value: float, style: str = "z.2f") -> str:
    return "-" if math.isnan(value) else format(value, style)


def _gap_text(gap: float, best_known: float, *, proven: bool) -> str:
    """Return two decimals, or as many as show that the best known value was beaten."""
    text = _number(gap)
    if text == "0.00" and gap / 100 * best_known < -_TABLE_ROUNDING:
        text = np.format_float_positional(gap, precision=1, fractional=False)
    return f"{text}*" if proven else text


def _cells(variants: Sequence[_Gaps]) -> list[str]:
    cells = []
    for own, is_least in zip(variants, _are_least([own.mean_gap for own in variants]), strict=True):
        best = _gap_text(own.best_gap, own.best_known, proven=own.proven > 0)
        mean = _gap_text(own.mean_gap, own.best_known, proven=own.proven == own.runs)
        if not own.runs:
            best = mean = "failed"
        elif own.no_plan == own.runs:
            best = mean = "no plan"
        elif own.no_plan:
            mean = f"no plan in {own.no_plan}"
        cells += [best, Bold(mean) if is_least else mean, _number(own.seconds)]
    return cells


def _mean_cells(instances: Sequence[Sequence[_Gaps]]) -> list[str]:
    """Return the last row. A gap that is missing on any instance leaves its column without a mean."""
    figures = [[(own.best_gap, own.mean_gap, own.seconds) for own in variants] for variants in instances]
    means = np.mean(figures, axis=0)
    cells = []
    for (best, mean, seconds), is_least in zip(means, _are_least(means[:, 1].tolist()), strict=True):
        cells += [_number(best), Bold(_number(mean)) if is_least else _number(mean), _number(seconds)]
    return cells


def _are_least(gaps: Sequence[float]) -> list[bool]:
    least = min((gap for gap in gaps if not math.isnan(gap)), default=None)
    return [len(gaps) > 1 and gap == least for gap in gaps]
