"""The paper's future work: adaptive operators against tuned BB1-MAX, and its operators inside other algorithms.

Each run has 200 plans and 15 scenarios, at seeds 0 to 11. The rule for the adaptive shares was chosen on Barcelona at
seeds 1000 to 1002, before any run on Oslo or Boston. The control, BB1-MAX alone, was chosen with its mix in view.
"""

import argparse
import tempfile
from pathlib import Path

import pandas as pd

from benchmarks.common import barcelona, show
from benchmarks.riders import city
from dockshift import Study, load_run, run_study

CITIES = {"Barcelona": barcelona, "Oslo": lambda: city("oslo_2016"), "Boston": lambda: city("boston_2016")}
HERE = {"workers": 1, "tracking": False}
PAPER_EVALUATIONS = 100_200


def report(study: Study, variants: list[str]) -> None:
    """Print each variant's medians, and the tests of relative hypervolume."""
    if study.failures:
        raise SystemExit(f"A run failed: {study.failures[0]['error']}")
    summary = study.summary.set_index(["indicator", "variant"])
    table = summary["median"].unstack(0)[["rhv", "validation_rhv", "igd_plus"]].assign(iqr=summary["iqr"]["rhv"])
    for variant in variants:
        records = pd.DataFrame(load_run(study.run_folder(variant, seed)).record for seed in study.record["seeds"])
        table.loc[variant, ["evaluations", "seconds"]] = records[["evaluations", "search_seconds"]].median().to_numpy()
    print(table.round(3).to_string())
    print(study.tests.query("indicator in ('rhv', 'validation_rhv')").to_string(index=False), flush=True)


def adaptive(out: Path, seeds: int, evaluations: int) -> None:
    settings = {"algorithm": "nsga2", "population": 200, "scenarios": 15, "evaluations": evaluations}
    variants = {
        "adaptive": {"operators": "adaptive"},
        "bb1-max": {"operators": "bb1-max"},
        "bb1-max alone": {"operators": "bb1-max", "crossover_rate": 0, "mutation_rate": 0},  # is learning the gain?
    }
    for name, build in CITIES.items():
        design, instance = {"seeds": seeds, "settings": settings, "variants": variants}, build()
        print(f"{name}: {len(instance.stations)} stations, {instance.fleet.trucks} trucks")
        study = run_study(design, instance=instance, out=out / name, **HERE)
        report(study, list(variants))
        history = pd.concat(load_run(study.run_folder("adaptive", seed)).history for seed in range(seeds))
        fifths = history.filter(like="share_").groupby(5 * (history["evaluations"].to_numpy() - 1) // evaluations)
        print(fifths.mean().T.round(2).to_string())
        medians = study.indicators.groupby("variant")["rhv"].median()
        show(f"{name}, adaptive over BB1-MAX in median rhv", medians["adaptive"] / medians["bb1-max"], least=1)


def algorithms(out: Path, seeds: int, evaluations: int) -> None:
    options = {"instance": barcelona(), "seeds": seeds, "overrides": {"evaluations": evaluations}}
    study = run_study("paper-algorithms", out=out / "algorithms", **options, **HERE)
    report(study, list(study.indicators["variant"].unique()))


def main() -> None:
    parts = {part.__name__: part for part in (adaptive, algorithms)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=parts)
    parser.add_argument("--seeds", type=int, default=12, help="runs of each variant, from seed 0")
    parser.add_argument("--evaluations", type=int, default=PAPER_EVALUATIONS, help="of each run")
    parser.add_argument("--out", type=Path, help="keep the studies in this folder")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        parts[arguments.part](arguments.out or Path(scratch), arguments.seeds, arguments.evaluations)


if __name__ == "__main__":
    main()
