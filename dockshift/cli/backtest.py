"""`dockshift backtest`."""

import inspect
import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from dockshift.cli import options
from dockshift.cli.options import FILES, FLEET, flag
from dockshift.cli.progress import progress_bar
from dockshift.model.errors import InputError
from dockshift.model.phrases import counted

if TYPE_CHECKING:
    from dockshift.model.results.backtest import Backtest
    from dockshift.model.results.backtest_accounts import AccountTable

_DAYS = "The days to replay"
_MONEY = "The contract, and money"
_ENOUGH_NIGHTS = 14  # with fewer, even a large saving often has an interval that holds 0


def backtest(
    out: options.Out,
    instance: options.InstanceOrSynthetic = None,
    policy: Annotated[
        list[str] | None,
        flag(
            "NAME|FILE.py:CLASS",
            "What steers trucks that keep to time: sheets, reactive, lookahead or your own class. Repeat it, or list "
            "built-in names with commas. Default: night plans whose moves take no time.",
        ),
    ] = None,
    overrides: Annotated[
        list[str] | None,
        options.set_flag("A parameter of the policies, or POLICY.NAME for one. With no --policy, a search's setting."),
    ] = None,
    trips: Annotated[
        list[Path] | None,
        flag(
            "PATH",
            "The trip log to replay: a file, folder or archive. Repeatable. Default: riders are drawn from the "
            "instance's flows, for an estimate.",
            _DAYS,
        ),
    ] = None,
    first_day: Annotated[
        str | None,
        flag("DATE", "The first day to replay, as YYYY-MM-DD. Default: the instance's latest days are used.", _DAYS),
    ] = None,
    nights: Annotated[
        int | None, flag("N", "How many nights to plan. Default: 14, or fewer if the history is short.", _DAYS)
    ] = None,
    levels: Annotated[
        Path | None,
        flag(
            "FILE",
            "A status with the first night's bikes. Default: stations are half full.",
            _DAYS,
            names=("--levels", "--status"),
        ),
    ] = None,
    show_day: Annotated[
        str | None,
        flag("DATE", "With --policy, a day that the report must play, if its 4 MB do not hold them all.", _DAYS),
    ] = None,
    column: options.ColumnFlag = None,
    date_order: options.DateOrder = None,
    file_timezone: Annotated[
        str | None, flag("ZONE", "The time zone of times that name none. Default: as the instance was built.", FILES)
    ] = None,
    trucks: Annotated[
        list[str] | None, flag("N|N,N", "How many trucks there are. Give several numbers to compare them.", FLEET)
    ] = None,
    fleet: Annotated[
        list[Path] | None, flag("FILE", "A fleet file, whose name the results use. Repeat it to compare fleets.", FLEET)
    ] = None,
    start: Annotated[
        str | None, flag("HH:MM", "With --policy, when all trucks leave. Default: their start_time, or 22:00.", FLEET)
    ] = None,
    contract: Annotated[
        Path | None,
        flag("FILE", "Report this contract's penalties. Policies aim at it only with --set aim=contract.", _MONEY),
    ] = None,
    rider_value: Annotated[
        float | None,
        flag(
            "MONEY",
            "What a rider is worth, for the net gain. sheets and lookahead then skip work that does not pay.",
            _MONEY,
        ),
    ] = None,
    avoid: options.Avoid = None,
    overwrite: options.Overwrite = False,
    *,
    each_truck: options.TruckFlags,
    budget: options.BudgetFlags,
    weights: options.WeightFlags,
    demand: options.ForecastFlags,
    platform: options.PlatformFlags,
) -> None:
    """Replay the trips under each policy and fleet, and count the riders saved. The same command resumes it."""
    sizes = _sizes(trucks)
    from dockshift.operations.backtest import backtest as operation

    flags = each_truck.given() | budget.given() | weights.given() | demand.given() | platform.given()
    if avoid:
        flags["avoid"] = ",".join(avoid)
    flags |= options.checked_overrides(overrides, flags, inspect.signature(operation.backtest).parameters)
    with progress_bar("Replaying") as progress:
        result = operation.backtest(
            instance,
            out=out,
            policy=policy or None,
            trips=trips,
            first_day=first_day,
            nights=nights,
            trucks=sizes,
            fleet=fleet,
            start=start,
            levels=levels,
            show_day=show_day,
            contract=contract,
            rider_value=rider_value,
            columns=options.parse_columns(column) or None,
            date_order=date_order,
            file_timezone=file_timezone,
            overwrite=overwrite,
            progress=progress,
            **flags,
        )
    typer.echo(_summary(result))


def _sizes(given: list[str] | None) -> list[int] | None:
    if not given:
        return None
    try:
        return [int(size) for sizes in given for size in sizes.split(",")]
    except ValueError:
        raise InputError(f"--trucks {' '.join(given)}: give a number, or several with commas: 2,3.") from None


def _summary(result: "Backtest") -> str:
    from dockshift.model.results.backtest_accounts import account_tables, best_fleet

    record = result.record
    rows = result.summary.to_dict("records")
    labels = [f"{row['policy']}, {row['fleet']}" if row["trucks"] and "fleet" in row else row["policy"] for row in rows]
    title = "Riders a day (estimate)" if "estimate" in record else "Riders a day"
    width = 1 + max(map(len, [title, *labels]))
    lines = [
        f"{record['instance']['name']}: {counted(record['nights'], 'night')} from {record['first_day']}.",
        *record["notes"],
        f"{title:<{width}}{'trucks':>7}{'turned away':>13}{'saved':>9}{'share':>7}   95% interval",
    ]
    for label, row in zip(labels, rows, strict=True):
        line = f"{label:<{width}}{row['trucks']:>7}{row['lost']:>13,.1f}"
        if row["trucks"]:
            line += f"{row['saved']:>9,.1f}{row['saved_share']:>7.0%}"
            if not math.isnan(row["saved_low"]):
                line += f"   {row['saved_low']:,.0f} to {row['saved_high']:,.0f}"
        lines.append(line)
    if record["nights"] < _ENOUGH_NIGHTS and any(row["trucks"] and row["saved_low"] < 0 for row in rows):
        lines.append(f"So few nights give wide intervals. Judge a saving by {_ENOUGH_NIGHTS} or more.")
    for table in account_tables(result):
        lines += ["", *_aligned(table)]
    if best := best_fleet(result):
        lines.append(best)
    report = result.folder / "report.html"
    if report.exists():
        lines.append(f"Report: {report}")
    return "\n".join(lines)


def _aligned(table: "AccountTable") -> list[str]:
    rows = [table.header, *table.rows]
    first, *widths = (max(map(len, column)) for column in zip(*rows, strict=True))
    return ["   ".join([name.ljust(first), *map(str.rjust, cells, widths)]).rstrip() for name, *cells in rows]
