"""`dockshift solve`."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from dockshift.cli import options
from dockshift.cli.groups import Flags
from dockshift.cli.options import SEARCH, flag, switch
from dockshift.cli.progress import progress_bar
from dockshift.model.errors import InputError, unknown_name
from dockshift.model.phrases import counted

if TYPE_CHECKING:
    from dockshift.model.results.run import Run

_GENETIC = "NSGA-II and pymoo's algorithms"
_ALGORITHMS = (
    "The search algorithm: lns, nsga2, pymoo-nsga2, nsga3, sms-emoa, moead, or rrcp-bi or globe followed by -dist, "
    "-serv or -sd. exact proves a plan optimal, for a --price or a --max-unmet, on up to 100 stations. "
    "Give your own, or any of pymoo's, as file.py:Name or module:Name. Default: lns."
)
_OPERATORS = (
    "One of the paper's tuned sets of operators (bb1-max, bb1-min, bb2-max, bb2-min, ab2 or ablation), or adaptive, "
    "which learns during the run. Default: bb1-max."
)
_CHANGE = "Whether BB1 and BB2 read a move's change of distance as old minus new, or new minus old. Default: saving."
_UNMET_LABELS = {
    "idle_unmet": "doing nothing",
    "fixed_unmet": "with fixed quantities",
    "adaptive_unmet": "if trucks knew the demand",
}


@dataclass
class _GeneticFlags(Flags):
    population: Annotated[int | None, flag("N", "How many plans a generation has. Default: 200.", _GENETIC)] = None
    generations: Annotated[int | None, flag("N", "How many generations to breed. Default: 500.", _GENETIC)] = None
    operators: Annotated[str | None, flag("NAME", _OPERATORS, _GENETIC)] = None
    change: Annotated[str | None, flag("saving|increase", _CHANGE, _GENETIC)] = None
    redraw: Annotated[
        bool | None,
        switch("--redraw/--no-redraw", "Draw new scenarios for each generation. This needs --scenarios N.", _GENETIC),
    ] = None


@dataclass
class _SearchFlags(Flags):
    algorithm: Annotated[str | None, flag("NAME", _ALGORITHMS, SEARCH)] = None
    evaluations: Annotated[int | None, flag("N", "Score at most this many plans, in any algorithm.", SEARCH)] = None
    max_distance: Annotated[float | None, flag("METRES", "Keep only plans that drive at most this far.", SEARCH)] = None
    max_unmet: Annotated[
        float | None, flag("UNMET", "Keep only plans that leave at most so many bikes, riders or money a day.", SEARCH)
    ] = None
    price: Annotated[
        float | None, flag("METRES", "Seek one plan: the least distance plus this price times the mean unmet.", SEARCH)
    ] = None
    start_from: Annotated[Path | None, flag("PATH", "Start from the plans of a run or a plans file.", SEARCH)] = None


def solve(
    out: options.Out,
    instance: options.InstanceOrSynthetic = None,
    config: Annotated[Path | None, flag("FILE", "A TOML file of settings. Flags replace its values.")] = None,
    overwrite: options.Overwrite = False,
    overrides: Annotated[list[str] | None, options.set_flag("Any setting of the run, even one without a flag.")] = None,
    *,
    search: _SearchFlags,
    budget: options.BudgetFlags,
    genetic: _GeneticFlags,
    scoring: options.ScoringFlags,
    weights: options.WeightFlags,
    money: options.MoneyFlags,
    demand: options.ForecastFlags,
    fleet: options.FleetFlags,
    visits: options.VisitFlags,
    platform: options.PlatformFlags,
) -> None:
    """Find the trade-off between distance and unmet demand. The same command resumes an interrupted run."""
    from dockshift.jobs import solve as experiment

    arguments = genetic.given() | budget.given() | search.given() | scoring.given() | weights.given()
    arguments |= money.given() | demand.given() | fleet.given() | visits.given() | platform.given()
    arguments |= _checked_overrides(overrides, arguments)
    with progress_bar("Searching") as progress:
        run = experiment.solve(instance, out=out, config=config, overwrite=overwrite, progress=progress, **arguments)
    if not run.plans:
        raise typer.Exit(1)
    typer.echo(_summary(run))


def _checked_overrides(overrides: list[str] | None, flags: Mapping[str, object]) -> dict[str, object]:
    from dockshift.jobs.inputs import CONDITIONS
    from dockshift.model.settings import Settings

    values = options.parse_settings(overrides)
    names = [*Settings.model_fields, "start_from", *CONDITIONS]
    for name, value in values.items():
        if name not in names:
            raise unknown_name("setting", name, names)
        if name in flags:
            raise InputError(f"{name} is given both by --{name.replace('_', '-')} and by --set. Keep one.")
        if name == "start_from":
            values[name] = str(value)
    return values


def _summary(run: "Run") -> str:
    from dockshift.model.measure_words import words_of
    from dockshift.model.results.front import OBJECTIVES

    record = run.record
    columns = run.scored.columns
    summary = record["summary"]
    plan = {name: values[summary["plan"]] for name, values in columns.items()}
    duration = ""
    if "longest_route_minutes" in plan:
        duration = f", longest route {plan['longest_route_minutes']:.0f} min"
    days = "validation days" if summary["days"] == "validation" else "training days (there are no validation days)"
    lines = [
        f"{run.instance.name}: {counted(len(run.plans), 'plan')}, from {columns['distance_m'][0] / 1000:,.1f} to "
        f"{columns['distance_m'][-1] / 1000:,.1f} km, after {record['search_seconds']:.1f} s of search "
        f"and {counted(record['evaluations'], 'evaluation')}.",
        *record["notes"],
        f"Suggested: plan {summary['plan']}, {plan['distance_m'] / 1000:,.1f} km, {counted(plan['trucks'], 'truck')}, "
        f"{counted(plan['stops'], 'stop')}{duration}.",
        *(f"  {name:<26}{plan[name]:>9,.6g}" for name in run.scored.objective_names if name not in OBJECTIVES),
        f"{words_of(run.settings).heading}, on {days}:",
    ]
    for key, label in _UNMET_LABELS.items():
        if key in summary:
            lines.append(f"  {label:<26}{summary[key]:>9,.1f}")
    lines.append(f"Next: dockshift report {run.folder}")
    return "\n".join(lines)
