"""From finished runs to a `Study` and its files. The record is written last, to mark the tables complete."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from statistics import median
from typing import Any, NotRequired, TypedDict

import numpy as np
import pandas as pd

from dockshift.experiments.studies.benchmark import benchmark_notes
from dockshift.experiments.studies.comparison import FinishedSeeds, compare, compare_indicators, references_of
from dockshift.experiments.studies.costs import compare_costs, gaps_of, run_costs
from dockshift.experiments.studies.design import AnyDesign, StudyDesign
from dockshift.experiments.studies.goal import Goal
from dockshift.experiments.studies.objectives import objective_notes
from dockshift.experiments.studies.ranks import instances_needed, rank_tables
from dockshift.experiments.studies.reference import recorded
from dockshift.experiments.studies.replay_runs import StoredReplays
from dockshift.experiments.studies.runs import StoredRuns
from dockshift.experiments.studies.statistics import seeds_needed
from dockshift.model.city.instance import instance_notes
from dockshift.model.measure_words import measure_notes
from dockshift.model.phrases import some
from dockshift.model.results.study import COST, OF_COSTS, OF_FRONTS, VALIDATION, Study, indicators_of, of_costs
from dockshift.report.study.tables import latex_tables, markdown_tables
from dockshift.store.atomic import write_text
from dockshift.store.records import timestamp
from dockshift.store.report_files import remove_report
from dockshift.store.study_folder import RECORD, TABLES, no_fronts, write_study_record, write_tables

_NO_PLAN = "Runs with no plan within their limits"


class Failure(TypedDict):
    """A run that failed, as `study.json` lists it."""

    variant: str
    seed: int
    error: str | None
    details: str


class _Effort(TypedDict):
    """The medians of a variant's runs, as `study.json` lists them."""

    variant: str
    seconds: float
    evaluations: NotRequired[float]  # of a search


def conclude(stored: StoredRuns | StoredReplays, record: Mapping[str, object], failures: list[Failure]) -> Study:
    """Compare the runs on one instance, and write the tables."""
    design = stored.design
    failed = {(failure["variant"], failure["seed"]) for failure in failures}
    runs = {variant: [seed for seed in design.seeds if (variant, seed) not in failed] for variant in design.variants}
    failures = sorted(failures, key=lambda failure: (failure["variant"], failure["seed"]))
    record = {**record, "finished": timestamp(), "failures": failures}
    # Times go in the record, because the tables must be the same whenever the study is repeated.
    if isinstance(stored, StoredReplays):
        return _written(_study_of_replays(stored, record, runs, len(failures)))
    if stored.design.by_cost:
        study = _study_of_costs(stored, record, runs, len(failures))
    else:
        study = _study_of_fronts(stored, record, runs, len(failures))
    return _written(_with_gaps(study, stored, runs))


def _study_of_fronts(stored: StoredRuns, record: Mapping[str, object], runs: FinishedSeeds, failed: int) -> Study:
    frames, scales = _compared_fronts(stored, runs)
    notes = [*_notes(stored.design, failed), *_given_notes(stored, runs)]
    if empty := int((frames["indicators"]["nds"] == 0).sum()):
        notes.append(f"{_NO_PLAN}: {empty}. Their rhv is 0, and they have no IGD+, GD+ or spread.")
    record = {**record, "notes": notes, "effort": list(_effort(stored, runs)), **scales}
    return Study(stored.folder, record, instances={}, **frames)


def _compared_fronts(stored: StoredRuns, runs: FinishedSeeds) -> tuple[dict[str, pd.DataFrame], dict[str, object]]:
    """Return the frames of a `Study`, and what its record says of the references."""
    design = stored.design
    validation = design.instance.validation is not None
    objectives = design.objectives
    references = design.references or references_of(runs, stored.scores, validation=validation, objectives=objectives)
    frames = compare(
        runs, stored.scores, validation=validation, alpha=design.alpha, references=references, objectives=objectives
    )
    return frames, recorded(references, fixed=bool(design.references))


def _study_of_costs(stored: StoredRuns, record: Mapping[str, object], runs: FinishedSeeds, failed: int) -> Study:
    design = stored.design
    assert design.goal is not None
    indicators = run_costs(stored, runs)
    frames = no_fronts()
    scales: dict[str, object] = {"scale": {}}
    if design.goal.price is None:  # programs read such a study's indicators of fronts, so its frames keep them
        frames, scales = _compared_fronts(stored, runs)
        indicators = frames["indicators"].assign(**{COST: indicators[COST]})
    frames |= compare_costs(indicators, alpha=design.alpha)
    notes = [*_notes(design, failed), *_given_notes(stored, runs), design.goal.note]
    if empty := int(indicators[COST].isna().sum()):
        notes.append(f"{_NO_PLAN}: {empty}. They count as worse than any run with a plan.")
    record = {**record, "notes": notes, "effort": list(_effort(stored, runs)), **scales, **OF_COSTS}
    return Study(stored.folder, record, instances={}, **frames)


def _with_gaps(study: Study, stored: StoredRuns, runs: FinishedSeeds) -> Study:
    design = stored.design
    if design.best_known is None or design.goal is None:
        return study
    notes = [*study.record["notes"], design.goal.note, design.best_known.note]
    record = {**study.record, "notes": list(dict.fromkeys(notes)), "best_known": design.best_known.cost}
    return replace(study, record=record, gaps=gaps_of(stored, run_costs(stored, runs)))


def _study_of_replays(stored: StoredReplays, record: Mapping[str, object], runs: FinishedSeeds, failed: int) -> Study:
    design = stored.design
    frames = compare_indicators(stored.indicators(runs), alpha=design.alpha)
    notes = [*instance_notes(design.instance), *design.period.notes, *_sample_notes(design, failed)]
    effort = [
        _Effort(variant=variant, seconds=median(stored.record(variant, seed)["seconds"] for seed in seeds))
        for variant, seeds in runs.items()
        if seeds
    ]
    return Study(stored.folder, {**record, "notes": notes, "effort": effort}, instances={}, **frames, **no_fronts())


def conclude_several(folder: Path, record: Mapping[str, Any], parts: Mapping[str, Study]) -> Study:
    """Join the tables of each instance's study, and rank the variants across them."""
    first = next(iter(parts.values()))
    tables = [*TABLES]
    if of_costs(first.record):
        record = {**record, **OF_COSTS}
    if first.gaps is not None:
        tables.append("gaps")
        record = {**record, "best_known": {name: part.record["best_known"] for name, part in parts.items()}}
    frames = {table: _joined({name: getattr(part, table) for name, part in parts.items()}) for table in tables}
    ranked = dict.fromkeys([*indicators_of(record).ranked, *OF_FRONTS.ranked])  # a study of costs may have fronts too
    frames |= rank_tables(frames["summary"], alpha=record["alpha"], ranked=list(ranked))
    lists = {
        key: [{"instance": name, **row} for name, part in parts.items() for row in part.record[key]]
        for key in ("failures", "effort")
    }
    record = {**record, **lists, "finished": timestamp(), "notes": list(_several_notes(parts, record["alpha"]))}
    record["variants"] = {variant: _shared_settings(variant, parts) for variant in first.variants}
    return _written(Study(folder, record, instances=parts, **frames))


def _shared_settings(variant: str, parts: Mapping[str, Study]) -> dict[str, object]:
    """Return a variant's settings, without a price or a limit that differs between the instances."""
    first, *others = (part.record["variants"][variant] for part in parts.values())
    differing = {key for key in Goal._fields for other in others if other.get(key) != first.get(key)}
    return {key: value for key, value in first.items() if key not in differing}


def _written(study: Study) -> Study:
    remove_report(study.folder)
    write_tables(study)
    write_text(study.folder / "tables.md", markdown_tables(study))
    write_text(study.folder / "tables.tex", latex_tables(study))
    write_study_record(study.folder, study.record)
    return study


def _joined(frames: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    filled = {name: frame for name, frame in frames.items() if len(frame)} or frames  # an empty one has no types
    return pd.concat(filled, names=["instance"]).reset_index("instance").reset_index(drop=True)


def _effort(stored: StoredRuns, runs: FinishedSeeds) -> Iterator[_Effort]:
    for variant, seeds in runs.items():
        if seeds and variant not in stored.design.given:
            seconds, evaluations = np.median(stored.records(variant, seeds, ["search_seconds", "evaluations"]), axis=0)
            yield {"variant": variant, "seconds": float(seconds), "evaluations": float(evaluations)}


def _given_notes(stored: StoredRuns, runs: FinishedSeeds) -> Iterator[str]:
    for variant, plans in stored.design.given.items():
        same_at_every_seed = len(set(map(id, plans.values()))) == 1
        if len(plans) > 1 and same_at_every_seed:
            yield f"{variant} has the same given plans at every seed, so the tests take it to be deterministic."
        refused = int(stored.records(variant, runs[variant], ["plans_refused"]).sum())
        if refused:
            yield f"Plans of {variant} that break a shift or a limit, and are left out, over all seeds: {refused}."


def _several_notes(parts: Mapping[str, Study], alpha: float) -> Iterator[str]:
    instances_by_note: dict[str, list[str]] = {}
    for name, part in parts.items():
        for note in part.record["notes"]:
            instances_by_note.setdefault(note, []).append(name)
    for note, names in instances_by_note.items():
        where = "each instance" if len(names) == len(parts) else some(names)
        yield f"On {where}: {note}"
    finished = {name: set(part.indicators["variant"]) for name, part in parts.items()}
    ranked = set().union(*finished.values())
    lacking = [name for name, variants in finished.items() if variants != ranked]
    if lacking:
        yield f"Left out of the ranks, because every run of some variant failed there: {some(lacking)}."
    if len(ranked) < 2:
        return
    needed = instances_needed(len(ranked), alpha=alpha)
    if len(parts) - len(lacking) < needed:
        yield f"Too few instances for mean ranks to differ significantly at alpha = {alpha:g}: that takes {needed}."


def _notes(design: StudyDesign, failed: int) -> Iterator[str]:
    yield from instance_notes(design.instance) + measure_notes(design.scoring)
    yield from benchmark_notes(design.instance, design.variants)
    if not design.by_cost:
        yield from objective_notes(design.variants, design.scoring)
    if design.references:
        yield "The scale and the reference front are fixed, so rhv is above 1 for a front that beats the reference."
        if design.instance.validation is not None and VALIDATION not in design.references:
            yield "The reference has no validation_front, so there are no indicators on validation days."
    if len({job.instance.fleet for job in design.variants.values()}) > 1:
        yield "The variants have different fleets; each is scored with its own."
    if drawing := [name for name, job in design.variants.items() if job.settings.draws]:
        yield f"Planned on drawn scenarios: {some(drawing)}. All variants are judged on the same real days."
    budgets = {name: job.settings.evaluations for name, job in design.variants.items() if job.settings.evaluations}
    if len(set(budgets.values())) > 1:
        listed = [f"{name} {budget:,}" for name, budget in budgets.items()]
        yield f"The variants have different budgets of evaluations: {', '.join(listed)}."
    if design.goal is None and any(job.settings.price is not None for job in design.variants.values()):
        yield "The variants differ in price or max_unmet, so their plans are compared as fronts, and not by cost."
    yield from _sample_notes(design, failed)


def _sample_notes(design: AnyDesign, failed: int) -> Iterator[str]:
    needed = seeds_needed(len(design.variants), alpha=design.alpha)
    if len(design.variants) > 1 and len(design.seeds) < needed:
        yield f"Too few seeds for any difference to be significant at alpha = {design.alpha:g}: that takes {needed}."
    if failed:
        yield f"Runs that failed, and are left out: {failed}. {RECORD} has the errors; the same command tries again."
