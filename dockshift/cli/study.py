"""`dockshift study`."""

import re
from collections.abc import Sequence
from typing import Annotated, Any

import typer

from dockshift.cli import options
from dockshift.cli.options import flag
from dockshift.cli.progress import progress_bar
from dockshift.model.errors import InputError
from dockshift.model.phrases import counted
from dockshift.model.results.replays import of_policies
from dockshift.model.results.study import COST, Study, indicators_of, of_costs

_SHOWN = ("rhv", "igd_plus", "gd_plus", "spread", "nds", "validation_rhv")


def study(
    source: Annotated[
        str, typer.Argument(metavar="FILE|PRESET", help="A TOML file, or the preset smoke, paper or paper-algorithms.")
    ],
    out: options.Out,
    instance: options.OtherInstance = None,
    instances: Annotated[
        list[str] | None, flag("PATH", "One of several instances, or a pattern in quotes: 'brp/*.json'. Repeatable.")
    ] = None,
    seeds: Annotated[
        str | None, flag("N|A-B|A,B", "How many seeds, counted from 0, or which ones. Default: the file's, or else 10.")
    ] = None,
    overrides: Annotated[list[str] | None, options.set_flag("A setting for every variant.")] = None,
    overwrite: options.Overwrite = False,
    best_known: Annotated[
        str | None,
        flag("FILE", "A table of best known costs, for a gap table. With no instance, all it lists are run."),
    ] = None,
    best_known_column: Annotated[str | None, flag("NAME", "That table's column of costs, if it is unclear.")] = None,
    *,
    platform: options.PlatformFlags,
) -> None:
    """Compare algorithms, or policies, at the same seeds. The same command resumes an interrupted study."""
    chosen = None if seeds is None else _seeds(seeds)
    values = options.parse_settings(overrides)

    from dockshift.experiments.studies.study import run_study

    with progress_bar("Running") as progress:
        result = run_study(
            source,
            out=out,
            instance=instance,
            instances=instances or None,
            seeds=chosen,
            overrides=values,
            best_known=best_known,
            best_known_column=best_known_column,
            overwrite=overwrite,
            progress=progress,
            **platform.given(),
        )
    typer.echo(_summary(result))
    if result.failures:
        raise typer.Exit(1)


def _seeds(text: str) -> int | Sequence[int]:
    if span := re.fullmatch(r"\s*(\d{1,18})\s*-\s*(\d{1,18})\s*", text):
        return range(int(span[1]), int(span[2]) + 1)
    try:
        if "," in text or "[" in text:
            return [int(seed) for seed in text.strip("[], ").split(",")]
        return int(text)
    except ValueError:
        raise InputError(f"--seeds {text}: give a number such as 10, a range such as 1-10, or a list: 1,4,7.") from None


def _summary(result: Study) -> str:
    from dockshift.report.study.captions import friedman_tests, friedman_text

    lead = indicators_of(result.record).lead
    lines = [f"{result.name}: {counted(len(result.indicators), 'run')} on {result.record['instance']['name']}."]
    if result.instances and result.gaps is not None:
        parts = {}
    elif result.instances:
        parts = {f"Medians on {name}": part for name, part in result.instances.items()}
    else:
        parts = {"Medians": result}
    lines += [_medians(part, title) for title, part in parts.items() if len(part.indicators)]
    lines += _gap_lines(result)
    if result.ranks is not None and len(result.ranks):
        ranks = result.ranks.pivot(index="variant", columns="indicator", values="mean_rank")
        table = ranks[[name for name in _shown(result) if name in ranks]].sort_values(lead)
        table = table.rename_axis(index=None, columns="Mean ranks")
        lines.append(table.to_string(float_format="{:.2f}".format, col_space=8))
    if test := friedman_tests(result).get(lead):
        lines.append(friedman_text(test, result.record["alpha"], lead))
    lines += [*result.record["notes"], f"Tables: {result.folder / 'tables.md'}"]
    report = result.folder / "report.html"
    if report.exists():
        lines.append(f"Report: {report}")
    return "\n".join(lines)


def _shown(result: Study) -> Sequence[str]:
    if of_policies(result.record) or of_costs(result.record):
        return indicators_of(result.record).names
    return _SHOWN


def _gap_lines(result: Study) -> list[str]:
    from dockshift.report.study.gaps import gap_table
    from dockshift.report.study.typeset import plain_table

    table = gap_table(result)
    if table is None:
        return []
    return ["Gaps to the best known cost in percent, and seconds. A star marks a proof.", plain_table(table)]


def _medians(result: Study, title: str) -> str:
    medians = result.summary.pivot(index="variant", columns="indicator", values="median")
    effort = result.effort.set_index("variant").astype(float)
    if of_policies(result.record):
        effort = effort.drop(columns="evaluations")
    table = medians[[name for name in _shown(result) if name in medians]].join(effort)
    indicators = indicators_of(result.record)
    table = table.sort_values(indicators.lead, ascending=indicators.ascending).rename_axis(index=None, columns=title)
    styles: Any = {"nds": "{:g}".format, "seconds": "{:,.2f}".format, "evaluations": "{:,.0f}".format}
    styles |= dict.fromkeys(("saved", "lost", "crew_hours", COST), "{:,.1f}".format) | {"distance_m": "{:,.0f}".format}
    styles |= dict.fromkeys(("penalties", "penalties_avoided", "cost", "net_gain"), "{:,.1f}".format)
    return str(table.to_string(float_format="{:.3f}".format, formatters=styles, col_space=8, na_rep="-"))
