"""`dockshift evaluate`."""

from pathlib import Path
from typing import Annotated

import typer

from dockshift.cli import options
from dockshift.cli.options import flag


def evaluate(
    instance: Annotated[Path, typer.Argument(help="An instance folder or a benchmark file.")],
    plans: Annotated[Path, typer.Argument(help="A plans file, or a run folder.")],
    split: Annotated[str, flag("train|validation", "The days on which to score the plans.")] = "train",
    by: Annotated[
        str | None, flag("day|station|route", "Print each plan's unmet demand by day, by station or by route.")
    ] = None,
    *,
    seed: options.Seed = None,
    collect_broken: options.CollectBroken = None,
    scoring: options.ScoringFlags,
    weights: options.WeightFlags,
    money: options.MoneyFlags,
    fleet: options.FleetFlags,
) -> None:
    """Score plans, and print CSV with the columns of front.csv."""
    from dockshift.experiments.evaluate import losses_by, scored_plans
    from dockshift.store.run_folder import columns_text
    from dockshift.tables.writer import guarded

    settings = {"seed": seed, "collect_broken": collect_broken, **scoring.given(), **weights.given(), **fleet.given()}
    settings |= money.given()
    if by is None:
        text = columns_text(scored_plans(instance, plans, split, settings).columns)
    else:
        table = losses_by(by, instance, plans, split, settings)
        if by != "route":  # days and stations are named by the user's text
            table[by] = table[by].map(guarded)
        text = table.to_csv(index=False, lineterminator="\n")
    typer.echo(text, nl=False)
