"""From days of demand to the paper's needs: a station makes up for its net flow, as far as its docks allow."""

import numpy as np

from dockshift.evaluation.measures.days import dated_split, has_drawn_days, peak_shares, sampler
from dockshift.evaluation.measures.needs import Needs
from dockshift.model.arrays import Floats, frozen
from dockshift.model.calendar import Days, Split
from dockshift.model.city.instance import Instance
from dockshift.model.city.scenarios import Scenarios
from dockshift.model.settings import ScoringSettings


def imbalance(instance: Instance, settings: ScoringSettings, draw: int | None) -> Needs | None:
    """Return the needs of a draw of training scenarios or, for None, of the validation days."""
    scenarios = _scenarios(instance, settings, draw)
    if scenarios is None:
        return None
    demand = scenarios.demand
    probabilities = scenarios.probabilities
    if settings.robustness == "stations":  # the peak is one more scenario
        peak = np.round(np.quantile(demand, settings.percentile / 100, axis=0)).astype(np.int32)
        demand = np.vstack([demand, peak])
        weights = [np.append(probabilities, 0), np.append(np.zeros_like(probabilities), 1)]
    else:
        intensity = np.abs(demand).sum(axis=1, dtype=np.int64)
        weights = [probabilities, peak_shares(intensity, probabilities, settings)]
    need = frozen(instance.need(demand).T, np.int32)
    return Needs(scenarios.days, need, frozen(weights), instance.fleet.capacity)


def training_scenarios(instance: Instance, settings: ScoringSettings, draw: int = 0) -> Scenarios:
    """Return all training days, or the seed's `draw`-th sample of them."""
    train = demand_split(instance, settings).train
    if settings.scenarios == "all" or has_drawn_days(instance):
        return train
    return train.sample(settings.scenarios, sampler(settings, draw), settings.sampling)


def mean_absolute_need(instance: Instance, settings: ScoringSettings) -> Floats:
    """Return each station's mean absolute need, by which the duration of a stop there is estimated."""
    train = demand_split(instance, settings).train
    return frozen(np.einsum("d,ds->s", train.probabilities, np.abs(instance.need(train.demand))))


def _scenarios(instance: Instance, settings: ScoringSettings, draw: int | None) -> Scenarios | None:
    if draw is None:
        return demand_split(instance, settings).validation
    return training_scenarios(instance, settings, draw)


def demand_split(instance: Instance, settings: ScoringSettings) -> Split[Scenarios]:
    """Return the training and validation days: the instance's own or, with a date, the earlier days like it."""
    if settings.date is None or has_drawn_days(instance):
        return Split(instance.train, instance.validation)
    parts = [instance.train, *filter(None, [instance.validation])]
    labels = [day for part in parts for day in part.days]
    demand = np.vstack([part.demand for part in parts])

    def scenarios(days: Days) -> Scenarios:
        return Scenarios(tuple(labels[row] for row in days.rows), demand[days.rows], days.weights)

    train, validation = dated_split(labels, settings)
    if validation is None:
        return Split(scenarios(train), None)
    return Split(scenarios(train), scenarios(validation))
