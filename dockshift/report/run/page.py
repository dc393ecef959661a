"""The report of a run."""

from dataclasses import replace
from datetime import date
from typing import NamedTuple

from dockshift.evaluation.assessment import Assessment
from dockshift.evaluation.schedule import Schedule, plan_number
from dockshift.model.city.fleet import MixedFleet
from dockshift.model.measure_words import words_of
from dockshift.model.results.run import Run
from dockshift.model.scores import UNMET, UNMET_HIGH
from dockshift.report.common.pages import render
from dockshift.report.run.charts import convergence, front_charts
from dockshift.report.run.explorer import explorer_data
from dockshift.report.run.timed_page import timed_html

_ASSUMED_SPEED_KMH = 20
_LONGEST_NIGHT_MINUTES = 10 * 60


class _Answer(NamedTuple):
    """What the top of the page says of the chosen plan. Unmet demand is listed for average days and peak days."""

    schedule: Schedule
    suggested: bool
    days: str
    day_count: int
    idle: list[float]  # unmet, doing nothing
    fixed: list[float]  # unmet, with fixed quantities
    adaptive: list[float] | None  # unmet, under the paper's rule
    minutes: float  # of all trucks
    longest: float  # the minutes of the longest route
    assumed_speed: int | None  # in km/h, if the fleet has no speed
    too_long: bool  # a truck without a shift would drive for more than a night
    skippable: int  # the stops where no bike moves


def run_html(run: Run, plan: int | None = None, *, has_sheets: bool = False) -> str:
    """Return the page. It opens on `plan`, or else on the run's suggestion. With `has_sheets`, they lie beside it."""
    fleet = run.instance.fleet
    facts: dict[str, object] = {
        "mixed": fleet if isinstance(fleet, MixedFleet) else None,
        "listed_settings": _listed_settings(run),
        "day": _day(run),
        "has_sheets": has_sheets,
    }
    if run.timed_routes is not None:
        return timed_html(run, facts)
    charts = {"convergence": convergence(run)}
    if not run.plans and plan is None:
        return render("run/page.html", run=run, **facts, answer=None, charts=charts)
    schedule = Schedule(run, Assessment.of(run), plan_number(run, plan))
    return render(
        "run/page.html",
        run=run,
        **facts,
        words=words_of(run.settings),
        answer=_answer(schedule),
        charts=front_charts(schedule) | charts,
        explorer=explorer_data(schedule),
    )


def _day(run: Run) -> str:
    """Return the day that the run planned for, or "" if it is for any."""
    if day := run.settings.get("date"):
        return f"{date.fromisoformat(day):%A} {day}"
    return ""


def _listed_settings(run: Run) -> dict[str, object]:
    """Return the settings as text to list. The fleet has its own heading."""
    listed: dict[str, object] = {}
    for name, value in run.settings.items():
        if name == "fleet":
            continue
        if isinstance(value, list | tuple):
            listed[name] = ", ".join(map(str, value)) or None
        else:
            listed[name] = value
    return listed


def _answer(schedule: Schedule) -> _Answer:
    assessment = schedule.assessment
    minutes_a_metre = 60 / (1000 * _ASSUMED_SPEED_KMH)
    minutes = []
    without_shift = []
    for itinerary in schedule.itineraries:
        route = itinerary.route
        duration = route.minutes if itinerary.timed else route.metres * minutes_a_metre
        minutes.append(duration)
        if schedule.kind(itinerary).shift_minutes is None:
            without_shift.append(duration)
    adaptive = None
    if assessment.adaptive is not None:
        adaptive = assessment.adaptive[schedule.plan, [UNMET, UNMET_HIGH]].tolist()
    return _Answer(
        schedule=schedule,
        suggested=schedule.plan == schedule.run.choose(),
        days=assessment.days,
        day_count=len(assessment.problem.service.days),
        idle=assessment.problem.service.idle.tolist(),
        fixed=assessment.fixed[schedule.plan, [UNMET, UNMET_HIGH]].tolist(),
        adaptive=adaptive,
        minutes=sum(minutes),
        longest=max(minutes, default=0),
        assumed_speed=_ASSUMED_SPEED_KMH if schedule.instance.fleet.speed_kmh is None else None,
        too_long=max(without_shift, default=0) > _LONGEST_NIGHT_MINUTES,
        skippable=schedule.stop_count - replace(schedule, skip_empty=True).stop_count,
    )
