"""What the forecast expects of the day that `tonight` plans for, and why, in one line."""

from dataclasses import replace
from datetime import date

from dockshift.forecast.coming import ComingDays
from dockshift.model.city.instance import Instance, timed_flows_of
from dockshift.model.forecast import Reason
from dockshift.model.policy_settings import ForecastSettings
from dockshift.model.results.run import Run
from dockshift.model.settings import USUAL, Settings


def with_forecast_line(run: Run, city: Instance, settings: Settings, day: date) -> Run:
    """Return an untimed night with the line in its record, unless the forecast is the usual one."""
    if settings.forecast == USUAL:
        return run
    shared = {name: getattr(settings, name) for name in ("forecast", "holidays", "half_life", "min_days")}
    line = forecast_line(ComingDays(city, day, ForecastSettings(**shared)), city, day)
    return replace(run, record={**run.record, "forecast": line})


def forecast_line(coming: ComingDays, city: Instance, day: date) -> str:
    """Return the line. It credits the service that the weather came from."""
    told = coming.explained(day)
    if told is None:
        riders = _against(coming.rates(day).departures.sum(), coming.usual(day).departures.sum())
        sentences = [f"Your forecast: {riders}."]
    else:
        riders = _against(told.departures.mean.sum(), told.departures.usual.sum())
        sentences = [f"Forecast: {riders}{_why(told.reasons)}.", *told.notes]
        if told.check is not None:
            sentences.append(str(told.check))
    return " ".join(dict.fromkeys([*sentences, *_weather_notes(city, day)]))


def _weather_notes(city: Instance, day: date) -> tuple[str, ...]:
    if city.weather is None or not city.weather.covers(day, timed_flows_of(city).timezone):
        return ()
    return city.weather.notes


def _against(riders: float, usual: float) -> str:
    return f"about {riders:,.0f} riders, against {usual:,.0f} on a usual day"


def _why(reasons: tuple[Reason, ...]) -> str:
    """List the reasons that matter, the largest first."""
    ranked = sorted(reasons, key=lambda reason: -abs(reason.factor - 1))
    parts = [f"{name} {factor - 1:+.0%}" for name, factor in ranked if abs(factor - 1) >= 0.01]
    return f" ({', '.join(parts)})" if parts else ""
