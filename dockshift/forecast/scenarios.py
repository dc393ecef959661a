"""A city whose training days are drawn, and whose validation days are real.

It is an instance like any other, so a run stores it as its copy, and is opened again with no model and no user's code.
"""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import zip_longest
from typing import NamedTuple

import numpy as np

from dockshift.evaluation.measures.imbalance import demand_split
from dockshift.evaluation.measures.riders import flows_split
from dockshift.forecast.scenarios_days import DrawnDay, joined
from dockshift.forecast.scenarios_sources import Draw, forecast_draw, generator_draw
from dockshift.forecast.table_own import name_of, wanted_by
from dockshift.model.aim import CONTRACT
from dockshift.model.arrays import Floats, Ints
from dockshift.model.calendar import Days
from dockshift.model.city.flows import DRAWN, Flows
from dockshift.model.city.flows_clock import FlowsClock, TimedDay
from dockshift.model.city.flows_demand import DemandWindow
from dockshift.model.city.flows_part import part_of
from dockshift.model.city.instance import Instance, timed_flows_of
from dockshift.model.city.scenarios import Scenarios
from dockshift.model.errors import InputError
from dockshift.model.settings import USUAL, DemandSettings

_MORNING = DemandWindow(7 * 60, 8 * 60)  # the default of a build. Under riders, demand only estimates a stop's time


class DrawnCity(NamedTuple):
    """A city to plan for, and the notes that say what its scenarios are."""

    city: Instance
    notes: list[str]


def check_drawable(city: Instance, settings: DemandSettings) -> None:
    """Refuse what can be refused before anything is learnt or a user's code is run."""
    generator = settings.generator
    takes_rates = callable(generator) and bool(wanted_by(generator, rates=None))
    if generator is not None and settings.forecast != USUAL and not takes_rates:
        raise InputError(
            f"Your generator {name_of(generator)} would not see the forecast. Give it a parameter `rates`."
        )
    if generator is None or takes_rates:
        if settings.date is None:
            raise InputError("A forecast is for one day. Give it with --date, as in --date 2024-03-28.")
        timed_flows_of(city)
    elif settings.plays_days:
        timed_flows_of(city)
    if generator is None and settings.objective == "imbalance":
        _check_window(city)


def drawn_city(city: Instance, settings: DemandSettings) -> DrawnCity:
    """Return the city with the scenarios of the settings' forecast or generator, and nothing that they came from."""
    check_drawable(city, settings)
    window = _known_window(city) or _MORNING
    if settings.plays_days:
        flows = timed_flows_of(city)
        train, rows = flows_split(city, flows, settings)
        count = len(train.rows)
        validation = rows and _real_demand(city, rows, window)
    else:
        real, validation = demand_split(city, settings)
        count = len(real)
    held_out = validation.days if validation else ()
    if settings.generator is None:
        draw = forecast_draw(city, settings, _earlier_days(city, settings, held_out))
    else:
        draw = generator_draw(city, settings, count, held_out)
    notes = draw.notes + _validation_notes(validation, settings)
    bare = replace(city, validation=validation, flows=None, weather=None, events=None)
    if isinstance(draw.days, Scenarios):
        return DrawnCity(replace(bare, train=replace(draw.days, days=_labels(draw.weights))), notes)
    days = _with_demand(city, draw, window)
    if settings.plays_days:
        return DrawnCity(_with_days(bare, timed_flows_of(city), days, draw.weights, settings), notes)
    _check_window(city)
    demand = np.array([demand for _, demand in days])
    notes.append(f"A scenario's demand comes from its departures less its returns from {window}.")
    return DrawnCity(replace(bare, train=Scenarios(_labels(draw.weights), demand, draw.weights)), notes)


def _labels(weights: Floats) -> tuple[str, ...]:
    count = len(weights)
    return tuple(f"{DRAWN}{number:0{len(str(count))}}" for number in range(1, count + 1))


def _known_window(city: Instance) -> DemandWindow | None:
    if city.flows is None or city.flows.built_demand is None:
        return None
    return city.flows.built_demand.window


def _check_window(city: Instance) -> None:
    timed_flows_of(city)
    if _known_window(city) is None:
        raise InputError(
            f"The instance {city.name!r} does not say which hours its demand is of, so a drawn day has no imbalance. "
            "Build it again with --overwrite, or give --objective riders."
        )


def _earlier_days(city: Instance, settings: DemandSettings, held_out: tuple[str, ...]) -> Days:
    """Return the days of the flows to draw from."""
    flows = timed_flows_of(city)
    days = flows_split(city, flows, settings).train
    kept = np.array([flows.days[row] not in held_out for row in days.rows])
    if not kept.any():
        raise InputError(f"Every whole day before {settings.date} is held out. Give --set hold_out=0.")
    return Days(days.rows[kept], days.weights[kept])


def _real_demand(city: Instance, days: Days, window: DemandWindow) -> Scenarios:
    """Return some days of the flows as demand, which is how an instance gives their role and weight."""
    flows = part_of(timed_flows_of(city), days.rows.tolist(), city.stations.ids)
    real = (DrawnDay.as_it_was(flows.timed_day(row)) for row in range(len(flows.days)))
    return Scenarios(flows.days, np.array([day.demand(window, len(flows.ids)) for day in real]), days.weights)


def _with_demand(city: Instance, draw: Draw, window: DemandWindow) -> Iterator[tuple[DrawnDay, Ints]]:
    """Yield each drawn day with its demand."""
    assert not isinstance(draw.days, Scenarios)
    whole = timed_flows_of(city)
    flows = part_of(whole, range(len(whole.days)), city.stations.ids)
    parts = filter(None, (city.train, city.validation))
    tabled = {label: row for part in parts for label, row in zip(part.days, part.demand, strict=True)}
    for day, row in zip_longest(draw.days, draw.sources):
        if row is not None and flows.days[row] in tabled:
            yield day, day.demand_like(DrawnDay.as_it_was(flows.timed_day(row)), tabled[flows.days[row]], window)
        else:
            yield day, day.demand(window, len(city.stations))


def _with_days(
    city: Instance, real: Flows, days: Iterable[tuple[DrawnDay, Ints]], weights: Floats, settings: DemandSettings
) -> Instance:
    """Return the city with flows of its real validation days and of the drawn days. A contract needs their times."""
    ids = city.stations.ids
    held_out = city.validation.days if city.validation else ()
    parts = []
    timed: list[TimedDay] = []
    if held_out:
        part = part_of(real, list(map(real.days.index, held_out)), ids)
        parts.append(part.level_changes)
        if settings.objective == CONTRACT:
            timed += map(part.timed_day, range(len(held_out)))
    rows = []
    for day, demand in days:
        parts.append(day.level_changes(len(ids)))
        rows.append(demand)
        if settings.objective == CONTRACT:
            timed.append(day.timed(len(ids)))
    clock = FlowsClock(timed.__getitem__, len(ids), [0] * len(timed)) if timed else None
    labels = _labels(weights)
    flows = Flows(ids, held_out + labels, real.timezone, real.source, joined(parts), clock)
    return replace(city, train=Scenarios(labels, np.array(rows), weights), flows=flows)


def _validation_notes(validation: Scenarios | None, settings: DemandSettings) -> list[str]:
    if validation is None:
        return ["No real day is held out, so the scores are on those scenarios."]
    if settings.generator is not None:
        return ["The validation days are real days, which the generator did not see."]
    return [
        f"The validation days are real earlier days, with their own weather, and the forecast has seen them. "
        f"For {settings.date}, read the scores on the scenarios."
    ]
