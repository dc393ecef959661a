"""Critical-difference plots, for a study of several instances."""

from collections.abc import Collection, Sequence

from dockshift.model.results.replays import SCORES
from dockshift.model.results.study import COST, VALIDATION, Study
from dockshift.report.common.charts import GREY, INK, VERMILION, Chart, Series, columns, style_of
from dockshift.report.study.captions import friedman_tests, friedman_text, shown_rows
from dockshift.report.study.indicators import days_suffix

LABELS = {
    "rhv": "relative hypervolume",
    "igd_plus": "IGD+",
    "gd_plus": "GD+",
    **SCORES,
    COST: "cost",
}


def mean_ranks(study: Study) -> dict[str, dict[str, float]]:
    """Return the mean ranks by indicator and variant, the best variant first."""
    if study.ranks is None:
        return {}
    ranks: dict[str, dict[str, float]] = {}
    for row in shown_rows(study, study.ranks).to_dict("records"):
        ranks.setdefault(row["indicator"], {})[row["variant"]] = row["mean_rank"]
    return {name: dict(sorted(own.items(), key=lambda pair: pair[1])) for name, own in ranks.items()}


def different_pairs(study: Study, indicator: str) -> set[frozenset[str]]:
    """Return the pairs of variants whose mean ranks differ significantly."""
    assert study.rank_tests is not None
    tests = study.rank_tests
    tests = tests[(tests["indicator"] == indicator) & tests["significant"].astype(bool)]
    return set(map(frozenset, zip(tests["variant_a"], tests["variant_b"], strict=True)))


def groups_of(variants: Sequence[str], different: Collection[frozenset[str]]) -> list[tuple[int, int]]:
    """Return the first and last position of each longest stretch of ranked variants in which no two differ."""
    groups = []
    covered = 0  # where the latest group ends
    for first, variant in enumerate(variants):
        last = max(at for at in range(first, len(variants)) if frozenset((variant, variants[at])) not in different)
        if last > max(first, covered):
            groups.append((first, last))
            covered = last
    return groups


def rank_charts(study: Study) -> dict[str, Chart]:
    """Return a plot for each indicator by which variants are ranked."""
    charts = {}
    ranks = mean_ranks(study)
    alpha = study.record["alpha"]
    for name, test in friedman_tests(study).items():
        critical = test["critical_difference"]
        variants = list(ranks[name])
        means = list(ranks[name].values())
        groups = groups_of(variants, different_pairs(study, name))
        rows = ["Critical difference", *variants, *["No difference shown"] * len(groups)]
        group_by_row = dict(enumerate(groups, len(variants) + 1))
        series = [Series("line", columns([0, 0], [1, 1 + critical]), colour=VERMILION, size=2)]
        for position, (variant, mean) in enumerate(ranks[name].items()):
            own_row = position + 1
            bar_rows = [row for row, (first, last) in group_by_row.items() if first <= position <= last]
            down_to_bars = columns([own_row, max(bar_rows, default=own_row)], [mean, mean])
            style = style_of(study.variants.index(variant))
            series.append(Series("line", down_to_bars, colour=GREY, size=0.5))
            series.append(Series("points", columns([own_row], [mean]), size=1.5, **style))
        for row, (first, last) in group_by_row.items():
            ends = [means[first] - 0.02, means[last] + 0.02]  # so that the bar of equal ranks is seen
            series.append(Series("line", columns([row, row], ends), colour=INK, size=2))
        days = days_suffix(VALIDATION if name.startswith(VALIDATION) else "")
        label = LABELS[name.removeprefix(VALIDATION)]
        charts[f"{name}_ranks"] = Chart(
            f"Mean ranks by {label}{days}",
            f"{friedman_text(test, alpha, label)} A black bar joins variants that do not differ at {alpha:g} after "
            f"Holm's correction, whose first step needs a difference of {critical:.2f}.",
            ("Mean rank (1 is best)", ""),
            series,
            rows=rows,
        )
    return charts
