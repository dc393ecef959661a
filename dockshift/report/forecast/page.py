"""The page of a forecast: the day beside a usual one, for the city and for each station."""

from typing import NamedTuple

import numpy as np

from dockshift.forecast.learning.ranges import Range
from dockshift.model.arrays import Floats
from dockshift.model.city.instance import Instance
from dockshift.model.forecast import DayForecast, Expected
from dockshift.model.weather import AMOUNTS, UNITS, Weather
from dockshift.report.common.areas import area
from dockshift.report.common.charts import BLUE, SKY, SLATE, VERMILION, Chart, Series, columns, line_or_points
from dockshift.report.common.pages import render
from dockshift.report.forecast import summary

_MOST_CHANGED = 10  # stations
_HOUR_AXIS = "Hour (local time)"


class _Station(NamedTuple):
    """One station's departures and returns together."""

    position: int
    name: str
    usual: int
    expected: int


def forecast_html(forecast: DayForecast, city: Instance, city_range: Range, warnings: list[str]) -> str:
    """Return the page. `city_range` is that of the whole city's departures in each hour."""
    expected = forecast.departures.mean.sum()
    usual = forecast.departures.usual.sum()
    names = [name or station for name, station in zip(city.stations.names, city.stations.ids, strict=True)]
    hours = [f"{time:%H}" for time in summary.local_times(forecast)]
    return render(
        "forecast/page.html",
        city=city,
        forecast=forecast,
        period=summary.period_of(forecast),
        expected=expected,
        usual=usual,
        against_usual=summary.against_usual(expected, usual),
        reasons={reason.name: summary.signed_change(reason.factor) for reason in summary.main_reasons(forecast)},
        warnings=warnings,
        by_hour=_by_hour(forecast.departures, city_range, hours),
        weather=_weather_facts(city.weather, forecast.starts),
        weather_charts=_weather_charts(city.weather, forecast.starts, hours),
        changed=_most_changed(forecast, names),
        stations={
            "ids": forecast.ids,
            "names": names,
            "departures": _for_script(forecast.departures),
            "returns": _for_script(forecast.returns),
        },
    )


def _by_hour(riders: Expected, city_range: Range, hours: list[str]) -> Chart:
    """Return the whole city's chart. The page's script gives its series other values to draw a station."""
    positions = np.arange(len(hours))
    kind = line_or_points(len(hours))
    outline = np.vstack([columns(positions, city_range.low), columns(positions, city_range.high)[::-1]])
    series = [
        area([outline], SKY, 0.3, label="80% range"),
        Series(kind, columns(positions, riders.usual.sum(axis=0)), "A usual day", SLATE, size=0.8),
        Series(kind, columns(positions, riders.mean.sum(axis=0)), "Forecast", BLUE, size=1.2),
    ]
    caption = "About four hours in five should fall in the shaded range, by the errors of the latest days."
    return Chart("The city, hour by hour", caption, (_HOUR_AXIS, "Departures"), series, ticks=hours, tick_step=3)


def _weather_facts(weather: Weather | None, starts: Floats) -> dict[str, str]:
    """Return each variable's total or mean, over the hours in which it is known."""
    facts = {}
    for name, values in _known(weather, starts).items():
        label = name.replace("_", " ").capitalize()
        if name in AMOUNTS:
            facts[label] = f"{np.nansum(values):.1f} {UNITS[name]}"
        else:
            facts[f"{label}, mean"] = f"{np.nanmean(values):.1f} {UNITS[name]}"
    return facts


def _weather_charts(weather: Weather | None, starts: Floats, hours: list[str]) -> dict[str, Chart]:
    """Return charts of the precipitation and the temperature, where they change through the day."""
    known = _known(weather, starts)
    charts = {}
    for name, colour in (("precipitation", SKY), ("temperature", VERMILION)):
        if name in known and np.nanmin(known[name]) < np.nanmax(known[name]):
            rows = columns(np.arange(len(hours)), known[name])[~np.isnan(known[name])]
            axes = (_HOUR_AXIS, f"{name.capitalize()} ({UNITS[name]})")
            series = [Series("bars" if name in AMOUNTS else "line", rows, colour=colour)]
            charts[name] = Chart(name.capitalize(), "", axes, series, ticks=hours, tick_step=3)
    return charts


def _known(weather: Weather | None, starts: Floats) -> dict[str, Floats]:
    """Return the variables that have a value in any of these hours, by hour."""
    if weather is None:
        return {}
    hourly = {name: weather.hourly(name, starts) for name in weather.variables}
    return {name: values for name, values in hourly.items() if not np.isnan(values).all()}


def _most_changed(forecast: DayForecast, names: list[str]) -> list[_Station]:
    usual = (forecast.departures.usual + forecast.returns.usual).sum(axis=1)
    expected = (forecast.departures.mean + forecast.returns.mean).sum(axis=1)
    order = np.lexsort((-expected, -np.abs(expected - usual).round(3)))
    rows = order[:_MOST_CHANGED].tolist()
    return [_Station(row, names[row], round(usual[row]), round(expected[row])) for row in rows]


def _for_script(riders: Expected) -> dict[str, object]:
    """Return whole numbers, which keep the page small: the hours' means are in tenths of a rider."""

    def whole(values: Floats) -> object:
        return np.rint(values).astype(int).tolist()

    return {
        "mean": whole(10 * riders.mean),
        "usual": whole(10 * riders.usual),
        "low": whole(np.floor(riders.low)),
        "high": whole(np.ceil(riders.high)),
        "totals": whole(
            columns(riders.mean.sum(axis=1), riders.total_low, riders.total_high, riders.usual.sum(axis=1))
        ),
    }
