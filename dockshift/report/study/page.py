"""The report of a study. It reads the study's tables, and a bounded number of its runs."""

from pathlib import Path

from dockshift.model.results.replays import of_policies
from dockshift.model.results.study import LOWER_IS_BETTER, VALIDATION, Study, of_costs, part_folder
from dockshift.report.common.pages import render
from dockshift.report.study.captions import friedman_tests
from dockshift.report.study.charts import study_charts, styles
from dockshift.report.study.gaps import gap_table
from dockshift.report.study.indicators import best_value, lead_of, prefixes, presented, ranking
from dockshift.report.study.ranks import LABELS, different_pairs, mean_ranks
from dockshift.report.study.typeset import Bold


def study_html(study: Study) -> str:
    """Return the page."""
    if study.instances:
        return _several_html(study)
    variants = ranking(study)
    summary = {(row["indicator"], row["variant"]): row for row in study.summary.to_dict("records")}
    medians = study.summary.groupby("indicator")["median"]
    beaten = []
    typical_seed = None
    if variants:
        leader = variants[0]
        beaten = _beaten(study, leader)
        typical_seed = _typical_seed(study, leader)
    shared, own = _settings(study)
    return render(
        "study/page.html",
        study=study,
        variants=variants,
        styles=styles(study),
        **_kind(study),
        prefixes=prefixes(study),
        summary=summary,
        best={name: best_value(values, str(name).removeprefix(VALIDATION)) for name, values in medians},
        pooled={row["variant"]: row for row in study.pooled.to_dict("records")},
        effort={row["variant"]: row for row in study.record.get("effort", [])},
        beaten=beaten,
        typical_seed=typical_seed,
        charts=study_charts(study),
        shared_settings=shared,
        own_settings=own,
    )


def _several_html(study: Study) -> str:
    ranks = mean_ranks(study)
    shared, own = _settings(study)
    lead = lead_of(study)
    variants = list(ranks.get(lead, ()))
    different = different_pairs(study, lead)
    medians = study.summary[study.summary["indicator"] == lead]
    return render(
        "study/several.html",
        study=study,
        variants=variants,
        styles=styles(study),
        **_kind(study),
        ranks=ranks,
        beaten=[variant for variant in variants[1:] if frozenset((variants[0], variant)) in different],
        medians={(row["instance"], row["variant"]): row for row in medians.to_dict("records")},
        best={name: best_value(values, lead) for name, values in medians.groupby("instance")["median"]},
        is_tested=lead in friedman_tests(study),
        effort={(row["instance"], row["variant"]): row for row in study.record["effort"]},
        folders={name: part_folder(Path(), name).as_posix() for name in study.instances},
        charts=study_charts(study),
        shared_settings=shared,
        own_settings=own,
    )


def _kind(study: Study) -> dict[str, object]:
    """Return what the pages of fronts, of costs and of policies differ in."""
    lead = lead_of(study)
    return {
        "indicators": presented(study),
        "lead_name": lead,
        "lead_label": LABELS[lead],
        "policies": of_policies(study.record),
        "costs": of_costs(study.record),
        "fronts": not of_policies(study.record) and not of_costs(study.record),
        "gaps": gap_table(study),
        "is_bold": lambda cell: isinstance(cell, Bold),
    }


def _beaten(study: Study, leader: str) -> list[str]:
    """Return the variants that are significantly behind the leader."""
    tests = study.tests[(study.tests["indicator"] == lead_of(study)) & study.tests["significant"].astype(bool)]
    advantage = -tests["effect"] if lead_of(study) in LOWER_IS_BETTER else tests["effect"]  # of variant_a
    first = tests["variant_b"][(tests["variant_a"] == leader) & (advantage > 0)]
    second = tests["variant_a"][(tests["variant_b"] == leader) & (advantage < 0)]
    return [*first, *second]


def _typical_seed(study: Study, variant: str) -> int:
    seeds = study.indicators[study.indicators["variant"] == variant].sort_values(lead_of(study))["seed"]
    return int(seeds.iloc[len(seeds) // 2])


def _settings(study: Study) -> tuple[dict[str, object], dict[str, dict[str, object]]]:
    """Split the settings into those that all variants share, and each variant's others."""
    variants = study.record["variants"]
    first = next(iter(variants.values()))
    shared = {name: value for name, value in first.items() if all(own.get(name) == value for own in variants.values())}
    others = {variant: {name: own[name] for name in own if name not in shared} for variant, own in variants.items()}
    return shared, others
