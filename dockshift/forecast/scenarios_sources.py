"""Where a run's drawn days come from: a forecast, or a user's generator."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from datetime import date
from typing import Any, NamedTuple

import numpy as np

from dockshift.evaluation.measures.days import sampler
from dockshift.forecast.scenarios_days import HOURS, DrawnDay, by_hour, scaled_day
from dockshift.forecast.table import forecaster, learner_before
from dockshift.forecast.table_own import blamed_on, checked_riders, name_of, shown_city, wanted_by
from dockshift.model.arrays import Floats
from dockshift.model.calendar import Days, dates_from, day_to_plan
from dockshift.model.city.flows import Flows
from dockshift.model.city.flows_part import part_of
from dockshift.model.city.instance import Instance, timed_flows_of
from dockshift.model.city.scenarios import Scenarios
from dockshift.model.errors import InputError
from dockshift.model.forecast import flow_hours
from dockshift.model.limits import check_size
from dockshift.model.phrases import counted
from dockshift.model.policy_settings import ForecastSettings
from dockshift.model.settings import LEARNED, DemandSettings

MAX_DAY_RIDERS = 10_000_000  # departures and returns


class Draw(NamedTuple):
    """Drawn days. A generator may give the needs of imbalance in their place."""

    days: Iterable[DrawnDay] | Scenarios
    weights: Floats
    notes: list[str]
    sources: Sequence[int] = ()  # each day's row of the flows, if it was drawn from one


def forecast_draw(city: Instance, settings: DemandSettings, earlier: Days) -> Draw:
    """Return earlier days, which are rows of the flows, made to follow the forecast."""
    day = day_to_plan(settings.date, "date")
    whole = timed_flows_of(city)
    flows = part_of(whole, range(len(whole.days)), city.stations.ids)
    known = flows.level_changes.known
    usual = _mean_day(flows, earlier)
    learner = None
    if settings.forecast == LEARNED:
        learner = learner_before(city, day, settings.holidays)
        told = learner.forecast(flow_hours(day, flows.timezone))
        forecast = np.array([told.departures.mean, told.returns.mean])
        source = "the learned forecast"
        notes = [*told.notes, *map(str, filter(None, [told.check]))]
    else:
        forecast = by_hour(forecaster(settings.forecast, city, day, _forecast_settings(settings))(day))
        source = f"your forecast {name_of(settings.forecast)}"
        notes = []
    _check_riders(forecast.sum())
    rng = sampler(settings, 0)
    rows, weights = earlier
    if settings.scenarios != "all":
        check_size(len(city.stations), settings.scenarios)
        rows = np.sort(rng.choice(rows, settings.scenarios, p=weights / weights.sum()))
        weights = np.ones(len(rows))

    def days() -> Iterator[DrawnDay]:
        for row, repeats in zip(*np.unique(rows, return_counts=True), strict=True):
            expected = usual  # a user's forecaster is asked about one day only
            if learner is not None:
                expected = np.array(learner.hindsight(date.fromisoformat(flows.days[row]))[1:])
            for _ in range(repeats):
                yield scaled_day(flows.timed_day(row), expected * known[row, :, None], forecast, rng)

    summary = (
        f"The scenarios follow {source} for {day}: {forecast[0].sum():,.0f} departures, where the "
        f"{counted(len(earlier.rows), 'earlier day')} that they are drawn from had {usual[0].sum():,.0f} on average."
    )
    order = np.argsort(rows, kind="stable")
    return Draw(days(), weights[order], [summary, *notes], rows[order].tolist())


def generator_draw(city: Instance, settings: DemandSettings, count: int, held_out: Collection[str]) -> Draw:
    """Return what the user's generator makes of the days that are not held out. `count` is its default."""
    generator = settings.generator
    assert callable(generator)
    day = None if settings.date is None else day_to_plan(settings.date, "date")
    if settings.scenarios != "all":
        count = settings.scenarios
    check_size(len(city.stations), count)
    past = shown_city(city, day, held_out)
    extras = wanted_by(generator, holidays=dates_from(settings.holidays or "", "holidays"))
    if day is not None and wanted_by(generator, rates=None):
        extras["rates"] = forecaster(settings.forecast, past, day, _forecast_settings(settings))(day)
    rng = sampler(settings, 0)
    days: list[DrawnDay] | Scenarios
    with blamed_on(generator, "generator"):
        given = generator(past, day, count, rng, **extras)
        if isinstance(given, Scenarios):
            days = _checked_needs(given, city, settings)
            weights = given.weights
        else:
            days = _checked_days(given, city, rng)
            weights = np.ones(len(days))
    return Draw(days, weights, [f"Your generator {name_of(generator)} drew {counted(len(days), 'scenario')}."])


def _forecast_settings(settings: DemandSettings) -> ForecastSettings:
    return ForecastSettings(**settings.model_dump(include={"holidays", "half_life", "min_days"}))


def _mean_day(flows: Flows, days: Days) -> Floats:
    """Return the mean riders by hour. A station's is over the days that show it."""
    shares = flows.level_changes.known[days.rows] * days.weights[:, None]
    shares /= np.maximum(shares.sum(axis=0), np.finfo(float).tiny)
    mean = np.zeros((2, len(flows.ids), HOURS))
    for row, share in zip(days.rows, shares, strict=True):
        mean += share[:, None] * by_hour(flows.counts(row))
    return mean


def _check_riders(riders: float) -> None:
    if riders > MAX_DAY_RIDERS:
        raise InputError(f"A drawn day takes up to {MAX_DAY_RIDERS:,} departures and returns, not {riders:,.0f}.")


def _checked_needs(given: Scenarios, city: Instance, settings: DemandSettings) -> Scenarios:
    if settings.objective != "imbalance":
        raise InputError(
            f"Scenarios hold only net demand, and the objective {settings.objective} needs whole days. "
            "Return a list of (departures, returns), each by [station, slot]."
        )
    if given.demand.shape[1] != len(city.stations):
        raise InputError(f"Demand has {given.demand.shape[1]} columns for {len(city.stations)} stations.")
    return given


def _checked_days(given: Any, city: Instance, rng: np.random.Generator) -> list[DrawnDay]:
    days = []
    for one in given if isinstance(given, Iterable) else ():
        counts = np.array(checked_riders(one, city))
        if (counts != counts.round()).any():
            raise InputError("A day's riders should be whole numbers. Draw them, as with rng.poisson(rates).")
        _check_riders(counts.sum())
        days.append(DrawnDay.of(counts.astype(np.int64), rng))
        check_size(len(city.stations), len(days))
    if not days:
        raise InputError(f"It should return a list of days, each (departures, returns), not {given!r:.80}.")
    return days
