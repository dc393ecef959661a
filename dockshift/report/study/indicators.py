"""How a study's indicators are named, and how they rank its variants, in its page, charts and tables."""

from typing import NamedTuple

import pandas as pd

from dockshift.model.results.study import COST, LOWER_IS_BETTER, VALIDATION, Study, indicators_of


class Indicator(NamedTuple):
    """How an indicator is presented."""

    label: str
    unit: str
    meaning: str
    ranks: bool = True  # False if it describes a run without making it better or worse
    style: str = ".3f"


PRESENTATION = {
    "rhv": Indicator("Relative hypervolume", "share of the reference front's", "Higher is better."),
    "igd_plus": Indicator("IGD+", "scaled distance", "How far the reference front is from a front. Lower is better."),
    "gd_plus": Indicator("GD+", "scaled distance", "How far a front is from the reference front. Lower is better."),
    "spread": Indicator("Spread", "scaled distance", "How far a front's plans are from their centre.", ranks=False),
    "nds": Indicator("Front size", "plans", "How many non-dominated plans a run ends with.", ranks=False, style="g"),
    "saved_share": Indicator(
        "Share of riders saved", "1 is all", "Of those lost with no trucks. Higher is better, and below 0 is harm."
    ),
    "saved": Indicator("Riders saved", "a day", "Against the same riders with no trucks.", style=".1f"),
    "lost": Indicator("Riders lost", "a day", "They found no bike, or no dock. Lower is better.", style=".1f"),
    "crew_hours": Indicator("Crew hours", "a day", "The time away from the depot.", ranks=False, style=".1f"),
    "distance_m": Indicator("Metres driven", "a day", "By all the trucks together.", ranks=False, style=".0f"),
    "penalties": Indicator("Penalties", "a day", "What the contract charges. Lower is better.", style=".1f"),
    "penalties_avoided": Indicator("Penalties avoided", "a day", "Against no trucks. Higher is better.", style=".1f"),
    "cost": Indicator("Cost of trucks", "a day", "By the fleet's costs.", ranks=False, style=".1f"),
    "net_gain": Indicator(
        "Net gain", "a day", "The value of riders saved and any penalties avoided, less the cost.", style=".1f"
    ),
    COST: Indicator("Cost", "metres", "Lower is better. A run with no plan is not drawn.", style=".1f"),
}


def presented(study: Study) -> dict[str, Indicator]:
    """Return a study's own indicators."""
    return {name: PRESENTATION[name] for name in indicators_of(study.record).names}


def lead_of(study: Study) -> str:
    """Return the indicator by which a study's variants are ordered."""
    return indicators_of(study.record).lead


def prefixes(study: Study) -> list[str]:
    """Return what comes before an indicator's name: nothing for training days, and a word for any validation days."""
    return [
        prefix for prefix in ("", VALIDATION) if prefix + lead_of(study) in study.indicators and len(study.indicators)
    ]


def best_value(values: "pd.Series[float]", name: str) -> float | None:
    """Return the best of an indicator's values, or None if it does not rank runs."""
    if name in PRESENTATION and not PRESENTATION[name].ranks:
        return None
    return values.min() if name in LOWER_IS_BETTER else values.max()


def ranking(study: Study) -> list[str]:
    """Return the variants that have runs, by their medians of the leading indicator, the best first."""
    medians = study.summary[study.summary["indicator"] == lead_of(study)]
    if lead_of(study) != COST:  # there, a variant without a median lacks plans, and comes last
        medians = medians.dropna(subset="median")
    return list(
        medians.sort_values("median", ascending=indicators_of(study.record).ascending, kind="stable")["variant"]
    )


def days_suffix(prefix: str) -> str:
    """Return the end of a title for the indicators that have this prefix."""
    return ", on validation days" if prefix else ""
