"""The report of a run."""

from dataclasses import replace
from typing import Any

from dockshift.evaluation.assessment import Assessment
from dockshift.evaluation.schedule import Schedule, plan_number
from dockshift.model.city.fleet import MixedFleet
from dockshift.model.measure_words import words_of
from dockshift.model.results.run import Run
from dockshift.report.common.pages import render
from dockshift.report.run.charts import convergence, front_charts
from dockshift.report.run.explorer import explorer_data

_ASSUMED_SPEED_KMH = 20
_LONGEST_NIGHT_MINUTES = 10 * 60


def run_html(run: Run, plan: int | None = None) -> str:
    """Return the page. It opens on `plan`, or else on the run's suggestion."""
    charts = {"convergence": convergence(run)}
    fleet = run.instance.fleet
    facts = {"mixed": fleet if isinstance(fleet, MixedFleet) else None, "listed_settings": _listed_settings(run)}
    if not run.plans and plan is None:
        return render("run/page.html", run=run, **facts, answer=None, charts=charts)
    number = plan_number(run, plan)
    schedule = Schedule(run, Assessment.of(run), number)
    explorer = explorer_data(schedule)
    return render(
        "run/page.html",
        run=run,
        **facts,
        words=words_of(run.settings),
        answer=_answer(schedule),
        charts=front_charts(schedule) | charts,
        explorer=explorer,
        tile_server=explorer["tiles"]["server"] if explorer["tiles"] else "",
    )


def _listed_settings(run: Run) -> dict[str, Any]:
    """Return the settings as text to list. The fleet has its own heading."""
    return {
        name: (", ".join(map(str, value)) or None) if isinstance(value, list | tuple) else value
        for name, value in run.settings.items()
        if name != "fleet"
    }


def _answer(schedule: Schedule) -> dict[str, Any]:
    assessment, fleet = schedule.assessment, schedule.instance.fleet
    pace = 60 / (1000 * _ASSUMED_SPEED_KMH)
    minutes = [one.route.minutes if one.timed else one.route.metres * pace for one in schedule.itineraries]
    longest = max(minutes, default=0)
    unlimited = [
        one
        for one, itinerary in zip(minutes, schedule.itineraries, strict=True)
        if schedule.kind(itinerary).shift_minutes is None
    ]
    return {
        "schedule": schedule,
        "suggested": schedule.plan == schedule.run.choose(),
        "days": assessment.days,
        "day_count": len(assessment.problem.service.days),
        "idle": assessment.problem.service.idle.tolist(),
        "fixed": assessment.fixed[schedule.plan, 1:].tolist(),
        "adaptive": None if assessment.adaptive is None else assessment.adaptive[schedule.plan, 1:].tolist(),
        "minutes": sum(minutes),
        "longest": longest,
        "assumed_speed": _ASSUMED_SPEED_KMH if fleet.speed_kmh is None else None,
        "too_long": max(unlimited, default=0) > _LONGEST_NIGHT_MINUTES,
        "skippable": schedule.stop_count - replace(schedule, skip_empty=True).stop_count,
    }
