"""What to expect of tonight's plan, in three lines."""

from datetime import date

import numpy as np

from dockshift.evaluation.schedule import Schedule
from dockshift.model.calendar import dates_from
from dockshift.model.phrases import counted
from dockshift.model.results.run import Run

_OLD_DAYS = 14  # a history this old means that a weekly build was missed


def night_summary(schedule: Schedule, warnings: list[str]) -> dict[str, object]:
    """Return the riders saved, the crew hours if they are known, and the three lines."""
    scores = schedule.run.record["summary"]
    saved = scores["idle_unmet"] - scores["fixed_unmet"]
    timed = all(itinerary.timed for itinerary in schedule.itineraries)
    hours = float(sum(itinerary.route.minutes for itinerary in schedule.itineraries)) / 60 if timed else None
    lines = [
        " ".join([_riders(schedule, saved, scores["idle_unmet"]), *old_history_notes(schedule.run)]),
        _crews(schedule, hours),
        f"Feed: {' '.join(warnings) or 'nothing odd.'}",
    ]
    return {"riders_saved": saved, "crew_hours": hours, "lines": [" ".join(line.split()) for line in lines]}


def _riders(schedule: Schedule, saved: float, idle: float) -> str:
    settings = schedule.run.settings
    weights = schedule.instance.stations.weights
    working = np.is_busday(settings["date"], holidays=dates_from(settings["holidays"] or (), "holidays"))
    opening = f"Riders saved on {settings['date']}, {'a working day' if working else 'a weekend day or holiday'}:"
    if not schedule.itineraries:
        return f"{opening} none. No plan beats doing nothing by enough to send a truck."
    if saved <= 0:
        return f"{opening} none. No plan beats doing nothing, but for the visits that were asked for."
    weighted = settings["return_weight"] != 1 or (weights is not None and (weights != 1).any())
    by_weight = ", counted by weight" if weighted else ""
    digits = 1 if saved < 10 else 0
    return (
        f"{opening} about {saved:,.{digits}f} of the {idle:,.{digits}f} who would find no bike or no dock"
        f"{by_weight}. That is the mean on the "
        f"{counted(len(schedule.run.record['scenarios']), 'day')} learnt from, so expect somewhat fewer."
    )


def old_history_notes(run: Run) -> list[str]:
    """Say so if the instance's latest day is long before the day that was planned for."""
    assert run.instance.flows is not None
    latest = run.instance.flows.days[-1]
    age = (date.fromisoformat(run.settings["date"]) - date.fromisoformat(latest)).days
    if age <= _OLD_DAYS:
        return []
    return [f"The history is old: its latest day, {latest}, is {age:,} days earlier. Build again with newer days."]


def _crews(schedule: Schedule, hours: float | None) -> str:
    if not schedule.itineraries:
        return "Crew hours: 0. No truck goes out."
    work = [
        counted(len(schedule.itineraries), "truck"),
        counted(schedule.stop_count, "stop"),
        f"{schedule.metres / 1000:,.1f} km",
    ]
    if broken := int(schedule.collected.sum()):
        work.append(f"{counted(broken, 'broken bike')} to collect")
    worked = "unknown without --speed-kmh" if hours is None else f"{hours:,.1f}"
    line = f"Crew hours: {worked} ({', '.join(work)})."
    if any(schedule.kind(itinerary).shift_minutes is None for itinerary in schedule.itineraries):
        line += " No shift limits the routes, so they may not fit a night. Describe your crews with --fleet."
    return line
