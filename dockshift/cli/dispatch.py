"""`dockshift dispatch`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from dockshift.cli import options
from dockshift.cli.options import flag, switch

if TYPE_CHECKING:
    from dockshift.evaluation.base_schedule import BaseSchedule
    from dockshift.evaluation.schedule import Schedule


def dispatch(
    run: Annotated[Path, typer.Argument(help="A run folder.")],
    out: options.Out,
    plan: Annotated[int | None, flag("N", "The number of the plan to dispatch. Default: the suggested plan.")] = None,
    max_distance: Annotated[
        float | None, flag("METRES", "Choose the plan that leaves least unmet within this distance.", least=0)
    ] = None,
    max_trucks: Annotated[
        int | None, flag("N", "Choose the plan that leaves least unmet with at most this many trucks.", least=0)
    ] = None,
    start: options.Start = None,
    skip_empty: Annotated[
        bool, switch("--skip-empty", "Leave out the stops where no bike moves, unless the shift would then overrun.")
    ] = False,
) -> None:
    """Choose a plan, and write its stops, a sheet for each driver, GeoJSON and GPX."""
    from dockshift.operations.dispatch import choose_schedule, write_schedule
    from dockshift.store.run_folder import load_run

    schedule = choose_schedule(
        load_run(run), plan=plan, max_distance=max_distance, max_trucks=max_trucks, start=start, skip_empty=skip_empty
    )
    write_schedule(schedule, out)
    typer.echo(_summary(schedule, out))


def _summary(schedule: "BaseSchedule", out: Path) -> str:
    from dockshift.evaluation.schedule import Schedule
    from dockshift.model.phrases import counted
    from dockshift.report.common.wording import duration, kilometres

    minutes = [itinerary.route.minutes for itinerary in schedule.itineraries if itinerary.timed]
    longest = f", longest route {duration(max(minutes))}" if minutes else ""
    lines = [
        f"{schedule.title.capitalize()}: {kilometres(schedule.metres)}, {counted(len(schedule.itineraries), 'truck')}, "
        f"{counted(schedule.stop_count, 'stop')}{longest}.",
        *schedule.notes,
        _scores(schedule) if isinstance(schedule, Schedule) else schedule.run.record["tonight"]["lines"][0],
    ]
    if schedule.instance.fleet.speed_kmh is None:
        lines.append("There are no arrival times: solve with --speed-kmh.")
    lines.append(f"The stops are in {out / 'stops.csv'}. Print {out / 'sheets.html'} for the drivers.")
    return "\n".join(lines)


def _scores(schedule: "Schedule") -> str:
    from dockshift.model.measure_words import words_of
    from dockshift.model.scores import UNMET
    from dockshift.report.common.wording import bikes

    assessment = schedule.assessment
    return (
        f"{words_of(schedule.run.settings).heading}, on {assessment.days} days: "
        f"{bikes(assessment.fixed[0, UNMET])} with these quantities, "
        f"{bikes(assessment.problem.service.idle[0])} doing nothing."
    )
