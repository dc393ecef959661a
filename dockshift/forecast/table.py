"""The forecasters, by name. Each learns from the days before one day, and gives the rates of that day or a later."""

from collections.abc import Callable
from datetime import date
from typing import TYPE_CHECKING

from dockshift.forecast.rates import Forecast, Rates, UsualForecast, in_slots
from dockshift.forecast.table_own import OwnForecast
from dockshift.model.city.flows import day_start
from dockshift.model.city.instance import Instance, timed_flows_of
from dockshift.model.errors import InputError
from dockshift.model.forecast import flow_hours
from dockshift.model.own_code.importing import imported_function
from dockshift.model.policy_settings import ForecastSettings
from dockshift.model.settings import LEARNED, USUAL, ForecastChoice

if TYPE_CHECKING:
    from dockshift.forecast.learned import Learner

_latest_learner: dict[tuple[object, ...], "Learner"] = {}  # a study's seeds, and a night's fleets, share one


def learner_before(city: Instance, day: date, holidays: str | None) -> "Learner":
    """Return the model that has learnt from all that was known when `day` began, at 04:00."""
    from dockshift.forecast.learned import Learner

    flows = timed_flows_of(city)
    key = (flows.clock, flows.days, city.stations.ids, city.weather, city.events, day, holidays)
    learner = _latest_learner.get(key)
    if learner is None:
        _latest_learner.clear()
        learner = Learner(city, day_start(day, flows.timezone), holidays)
        _latest_learner[key] = learner
    return learner


def _usual(city: Instance, first: date, settings: ForecastSettings) -> Forecast:
    flows = timed_flows_of(city)
    past = flows.before(first)
    if past is None:
        raise InputError(f"The instance has no day before {first}: its first is {flows.days[0]}. Choose a later date.")
    return UsualForecast(past, city.stations.ids, settings)


def _learned(city: Instance, first: date, settings: ForecastSettings) -> Forecast:
    learner = learner_before(city, first, settings.holidays)

    def rates(day: date) -> Rates:
        riders = learner.expect(flow_hours(day, timed_flows_of(city).timezone))
        return in_slots(Rates(riders.departures, riders.returns), len(city.stations))

    return rates


FORECASTERS: dict[str, Callable[[Instance, date, ForecastSettings], Forecast]] = {USUAL: _usual, LEARNED: _learned}


def forecaster(choice: ForecastChoice, city: Instance, first: date, settings: ForecastSettings) -> Forecast:
    """Return what gives the checked rates of `first` and later days, in the flows' slots, from earlier days alone."""
    if isinstance(choice, str) and choice in FORECASTERS:
        return FORECASTERS[choice](city, first, settings)
    function = imported_function(choice, "forecast") if isinstance(choice, str) else choice
    return OwnForecast(function, city, first, settings.holidays)
