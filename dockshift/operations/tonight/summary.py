"""What to expect of tonight's plan, in three lines, with one more for any forecast, and one for any money."""

from datetime import date

import numpy as np

from dockshift.evaluation.base_schedule import BaseSchedule
from dockshift.model.aim import CONTRACT
from dockshift.model.calendar import dates_from
from dockshift.model.city.flows import Flows, estimated_share
from dockshift.model.city.past import age_notes
from dockshift.model.phrases import counted
from dockshift.model.results.run import Run
from dockshift.operations.tonight.money_line import night_money
from dockshift.store.run_folder import DRAWN_INSTANCE


def night_summary(schedule: BaseSchedule, warnings: list[str], flows: Flows) -> dict[str, object]:
    """Return the riders saved, the crew hours if they are known, and the lines. The flows are the history's."""
    estimated = estimated_share(flows)
    idle, fixed = _turned_away(schedule.run)
    saved = idle - fixed
    timed = all(itinerary.timed for itinerary in schedule.itineraries)
    hours = float(sum(itinerary.route.minutes for itinerary in schedule.itineraries)) / 60 if timed else None
    riders = _riders if schedule.run.timed_routes is None else _timed_riders
    first = [riders(schedule, saved), _estimated(estimated), *history_notes(schedule.run, flows), *schedule.warnings]
    lines = [" ".join(first), _crews(schedule, hours), f"Feed: {' '.join(warnings) or 'nothing odd.'}"]
    if "forecast" in schedule.run.record:
        lines.append(schedule.run.record["forecast"])
    accounts = {}
    if money := night_money(schedule, saved):
        accounts = {"cost": money.cost, "gain": money.gain}
        lines.append(money.line)
    return {
        "riders_saved": saved,
        "estimated_share": estimated,
        "crew_hours": hours,
        **accounts,
        "lines": [" ".join(line.split()) for line in lines],
    }


def _turned_away(run: Run) -> tuple[float, float]:
    """Return the riders with no truck, and with the plan. Under a contract, a plan's unmet is money."""
    scores = run.record["summary"]
    name = "riders" if run.settings["objective"] == CONTRACT else "unmet"
    return scores[f"idle_{name}"], scores[f"fixed_{name}"]


def _riders(schedule: BaseSchedule, saved: float) -> str:
    opening = f"Riders saved on {_day(schedule.run)}:"
    if not schedule.itineraries:
        return f"{opening} none. No plan beats doing nothing by enough to send a truck."
    if saved <= 0 and schedule.run.settings["objective"] != CONTRACT:
        return f"{opening} none. No plan beats doing nothing, but for the visits that were asked for."
    count = len(schedule.run.record["scenarios"])
    days = f"{counted(count, 'day')} learnt from"
    if DRAWN_INSTANCE in schedule.run.record:
        days = counted(count, "drawn scenario")
    share = _share(schedule.run, saved)
    return f"{opening} {share}. That is the mean on the {days}, so expect somewhat fewer."


def _timed_riders(schedule: BaseSchedule, saved: float) -> str:
    scores = schedule.run.record["summary"]
    opening = f"Riders saved by the shifts for {_day(schedule.run)}:"
    if not schedule.itineraries:
        return f"{opening} none. No routes beat doing nothing by enough to send a truck."
    days = counted(scores["replays"], "like day")
    if "forecast" in schedule.run.record:
        days = counted(scores["replays"], "drawn scenario")
    return (
        f"{opening} {_share(schedule.run, saved)} in the {scores['hours']:.0f} hours from the start. That is an "
        f"estimate, from replaying the sheets on {days}, so expect somewhat fewer."
    )


def _day(run: Run) -> str:
    day = run.settings["date"]
    return f"{day}, a {_kind(run, day)}"


def _kind(run: Run, day: str) -> str:
    working = np.is_busday(day, holidays=dates_from(run.settings["holidays"] or (), "holidays"))
    return "working day" if working else "weekend day or holiday"


def _share(run: Run, saved: float) -> str:
    weights = run.instance.stations.weights
    weighted = run.settings["return_weight"] != 1 or (weights is not None and (weights != 1).any())
    by_weight = ", counted by weight" if weighted else ""
    digits = 1 if abs(saved) < 10 else 0
    idle, _ = _turned_away(run)
    return f"about {saved:,.{digits}f} of the {idle:,.{digits}f} who would find no bike or no dock{by_weight}"


def _estimated(share: float | None) -> str:
    if share is None:
        return "To learn how many of the history's riders are estimated, build the instance again."
    if not share:
        return "The history counts only the riders who were seen."
    return f"Of the history's riders, {max(share, 0.001):.1%} are estimated, not seen."


def history_notes(run: Run, flows: Flows) -> list[str]:
    """Say so if the instance has no earlier day of the kind that was planned for, or no recent day."""
    days = flows.days
    planned = run.settings["date"]
    notes = []
    kind = _kind(run, planned)
    if not any(_kind(run, day) == kind for day in days if day < planned):
        notes.append(
            f"The history has no {kind} to learn from, so each day that was used is a {_kind(run, days[0])}. "
            f"Build again with a {kind}."
        )
    return notes + age_notes(flows, date.fromisoformat(planned))


def _crews(schedule: BaseSchedule, hours: float | None) -> str:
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
    if schedule.run.timed_routes is not None:
        line += f" They work {' and '.join(dict.fromkeys(map(schedule.occasion, schedule.itineraries)))}."
    if any(schedule.kind(itinerary).shift_minutes is None for itinerary in schedule.itineraries):
        line += " No shift limits the routes, so they may not fit a night. Describe your crews with --fleet."
    return line
