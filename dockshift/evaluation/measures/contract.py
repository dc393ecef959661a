"""The measure of a contract: its penalties over the whole day, plus the value of the riders who are turned away."""

from dataclasses import replace

import numpy as np

from dockshift.evaluation.measures.day_costs import DayPenalties
from dockshift.evaluation.measures.day_penalties import PricedStations, day_penalties
from dockshift.evaluation.measures.level_costs import LevelCosts
from dockshift.evaluation.measures.riders import StationDays, rider_costs, station_days
from dockshift.model.aim import aimed_at, value_of_rider
from dockshift.model.arrays import Floats, Ints, frozen
from dockshift.model.city.flows import Flows
from dockshift.model.city.instance import Instance, timed_flows_of
from dockshift.model.contract import Terms
from dockshift.model.errors import InputError
from dockshift.model.settings import ScoringSettings

_MOST_CELLS = 2**27  # priced stations x days x levels, in 512 MB


def contract(instance: Instance, settings: ScoringSettings, draw: int | None) -> LevelCosts | None:
    """Return the costs, in money, on a draw of training scenarios or, for None, on the validation days."""
    terms = checked_terms(instance, settings)
    days = station_days(instance, settings, draw)
    if days is None:
        return None
    riders = rider_costs(instance, settings, days)
    priced = np.flatnonzero((terms.per_minute + terms.per_spell)[days.stations].any(axis=1))  # rows of the costs
    penalties = _penalties(instance, terms, days, priced)
    expected = np.zeros_like(riders.cost)
    expected[:, priced] = np.einsum("osd,sdl->osl", days.shares[:, priced], penalties)
    np.copyto(penalties, expected[0, priced, None], where=~days.ranges.known[priced, :, None])
    places = np.full(len(days.stations), -1)
    places[priced] = np.arange(len(priced))
    value = value_of_rider(settings.contract, settings.rider_value)
    assert riders.by_day is not None
    by_day = riders.by_day._replace(
        row_weights=frozen(value * riders.by_day.row_weights), penalties=DayPenalties(places, penalties)
    )
    return replace(riders, cost=expected + value * riders.cost, by_day=by_day, penalty=expected)


def checked_terms(instance: Instance, settings: ScoringSettings) -> Terms:
    """Return the terms at the instance's stations, or say why it cannot be planned for them."""
    terms = aimed_at(settings.contract).terms(instance.stations.ids)
    timed_flows_of(instance)
    return terms


def _penalties(instance: Instance, terms: Terms, days: StationDays, priced: Ints) -> Floats:
    """Return penalties[priced row, day, level]. Those of a day that does not show the station mean nothing."""
    shape = (len(priced), len(days.labels), int(days.docks.max()) + 1)
    if np.prod(shape) > _MOST_CELLS:
        raise InputError(
            f"The objective contract takes up to {_MOST_CELLS:,} priced stations times days times levels, not "
            f"{' x '.join(map(str, shape))}. Give fewer --scenarios, or build with fewer days."
        )
    flows = timed_flows_of(instance)
    stations = days.stations[priced]
    columns = _columns(flows, instance.stations.ids)[stations]
    own_terms = PricedStations.of(terms, stations, days.docks[priced])
    rows = days.rows[priced]
    penalties = np.empty(shape, np.float32)
    for row in np.unique(rows).tolist():
        places, scenarios = np.nonzero(rows == row)
        penalties[places, scenarios] = day_penalties(flows.timed_day(row), columns, own_terms, shape[2])[places]
    return penalties


def _columns(flows: Flows, ids: tuple[str, ...]) -> Ints:
    """Return each station's column in the flows. One that they lack is known on no day, so any will do."""
    columns = {station: column for column, station in enumerate(flows.ids)}
    return np.array([columns.get(station, 0) for station in ids])
