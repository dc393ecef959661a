"""`dockshift tune`."""

from pathlib import Path
from typing import Annotated

import typer

from dockshift.cli import options
from dockshift.cli.options import flag
from dockshift.cli.progress import progress_bar
from dockshift.model.results.replays import judged_in_money, of_policies, score_words
from dockshift.model.results.tuning import Tuning, failed_test_seeds, verdicts, winner_command

_SHOWN = 4  # trials of each variant


def tune(
    source: Annotated[
        str, typer.Argument(metavar="FILE|PRESET", help="A TOML file, or the preset smoke-tuning or paper-tuning.")
    ],
    out: options.Out,
    instance: options.OtherInstance = None,
    instances: Annotated[
        list[Path] | None, flag("DIR", "One of several instance folders to tune on together. Repeatable.")
    ] = None,
    test_instances: Annotated[
        list[Path] | None, flag("DIR", "An instance on which to compare the winner with the defaults. Repeatable.")
    ] = None,
    variants: Annotated[
        list[str] | None, typer.Option("--variant", metavar="NAME", help="Tune only this variant. Repeatable.")
    ] = None,
    overrides: Annotated[list[str] | None, options.set_flag("Fix a setting for every trial.")] = None,
    overwrite: options.Overwrite = False,
    *,
    platform: options.PlatformFlags,
) -> None:
    """Race or sweep the settings of an algorithm or a policy. The same command resumes an interrupted tuning."""
    fixed = options.parse_settings(overrides)

    from dockshift.experiments.tuning import tune as experiment

    with progress_bar("Tuning") as progress:
        result = experiment.tune(
            source,
            out=out,
            instance=instance,
            instances=instances or None,
            test_instances=test_instances or None,
            variants=variants,
            overrides=fixed,
            overwrite=overwrite,
            progress=progress,
            **platform.given(),
        )
    typer.echo(_summary(result))
    if any(trial.status == "failed" for trial in result.rows) or failed_test_seeds(result.record):
        raise typer.Exit(1)


def _summary(result: Tuning) -> str:
    record = result.record
    trials = result.trials
    city = record["instance"]
    failed = (trials["status"] == "failed").sum()
    leaders = trials[trials["status"].isin(["elite", "complete"]) & (trials["rank"] <= _SHOWN)]
    columns = ["rank", "score", "runs", *result.tuned]
    if len(record["variants"]) > 1:
        columns.insert(0, "variant")
    lines = [
        f"{record['name']}: {len(trials):,} trials and {trials['runs'].sum():,} runs, "
        f"on {city['stations']:,} stations of {city['name']}.",
        leaders[columns].to_string(index=False, formatters={"score": "{:.4f}".format}),
    ]
    if "scales" in record:
        lines.append("A score of 1 is the hypervolume of a short default search on the same instance.")
    if of_policies(record):
        lines.append(f"A score is the {score_words(record)}, against the same riders with no trucks.")
    lines += [*_test_table(result), *verdicts(record), *record["notes"]]
    if failed:
        lines.append(f"Trials that failed: {failed}. The same command tries them again.")
    report = result.folder / "report.html"
    if report.exists():
        lines.append(f"Report: {report}")
    lines.append(f"Next: {winner_command(result, str(result.folder / 'best.toml'))}")
    return "\n".join(lines)


def _test_table(result: Tuning) -> list[str]:
    test = result.test
    if not len(test):
        return []
    if len(result.record["variants"]) == 1:
        test = test.drop(columns="variant")
    gain = "{:+,.2f}" if judged_in_money(result.record) else "{:+.1%}"
    text = test.to_string(index=False, float_format="{:.4f}".format, formatters={"gain": gain.format}, na_rep="-")
    if judged_in_money(result.record):
        return ["Mean scores in the test, and their difference:", text]
    if of_policies(result.record):
        return ["Mean shares of riders saved in the test, and their difference:", text]
    return ["Mean hypervolumes in the test:", text]
