"""The report of a run."""

from typing import Any

from dockshift.model.run import Run
from dockshift.report.explorer import explorer_data
from dockshift.report.orders import Orders
from dockshift.report.outlook import Outlook, plan_number
from dockshift.report.pages import render
from dockshift.report.run_charts import convergence, front_charts

_ASSUMED_SPEED_KMH = 20
_LONGEST_NIGHT_MINUTES = 10 * 60


def run_html(run: Run, plan: int | None = None) -> str:
    """Return the page. It opens on `plan`, or else on the one closest to the ideal point."""
    charts = {"convergence": convergence(run)}
    if not run.plans and plan is None:
        return render("run.html", run=run, answer=None, charts=charts)
    number = plan_number(run, plan)
    outlook = Outlook(run)
    orders = Orders(outlook, number)
    explorer = explorer_data(outlook, number)
    return render(
        "run.html",
        run=run,
        answer=_answer(orders),
        charts=front_charts(orders) | charts,
        explorer=explorer,
        tile_server=explorer["tiles"]["server"] if explorer["tiles"] else "",
    )


def _answer(orders: Orders) -> dict[str, Any]:
    outlook, fleet = orders.outlook, orders.instance.fleet
    pace = 60 / (1000 * _ASSUMED_SPEED_KMH)
    minutes = [route.metres[-1] * pace if route.minutes is None else route.minutes[-1] for route in orders.itineraries]
    longest = max(minutes, default=0)
    return {
        "orders": orders,
        "suggested": orders.plan == outlook.run.choose(),
        "days": outlook.days,
        "day_count": len(orders.instance.validation or outlook.scorer.scenarios),
        "idle": outlook.problem.needs.idle.tolist(),
        "fixed": outlook.fixed[orders.plan, 1:].tolist(),
        "adaptive": outlook.adaptive[orders.plan, 1:].tolist(),
        "minutes": sum(minutes),
        "longest": longest,
        "assumed_speed": _ASSUMED_SPEED_KMH if fleet.speed_kmh is None else None,
        "too_long": fleet.shift_minutes is None and longest > _LONGEST_NIGHT_MINUTES,
    }
