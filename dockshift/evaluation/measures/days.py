"""Which days a measure learns from and is judged on, and which of them are peak days."""

from collections.abc import Sequence

import numpy as np

from dockshift.model.arrays import Floats, Ints
from dockshift.model.calendar import Days, Split, date_from, dates_from, earlier_days, split_latest, topped_up
from dockshift.model.city.flows import is_drawn
from dockshift.model.city.instance import Instance
from dockshift.model.errors import InputError
from dockshift.model.settings import ScoringSettings


def dated_split(labels: Sequence[str], settings: ScoringSettings) -> Split[Days]:
    """Return the training and validation days of a plan for `settings.date`."""
    day = date_from(settings.date, "date")
    holidays = dates_from(settings.holidays or "", "holidays")
    alike, others = earlier_days(labels, day, holidays, settings.half_life)
    train, validation = split_latest(alike, settings.hold_out)
    return Split(topped_up(train, others, settings.min_days), validation)


def has_drawn_days(instance: Instance) -> bool:
    """Tell whether the training days were drawn for a run. Its date and its number of scenarios are then in them."""
    return is_drawn(instance.train.days[0])


def sampler(settings: ScoringSettings, draw: int) -> np.random.Generator:
    """Return the generator of a run's `draw`-th sample of scenarios."""
    return np.random.default_rng([settings.seed, draw, 1])


def peak_shares(intensity: Ints, probabilities: Floats, settings: ScoringSettings) -> Floats:
    """Return each day's weight in unmet_high, which is zero for all but the busiest days."""
    high = probabilities * (intensity >= np.quantile(intensity, settings.percentile / 100))
    if not high.any():
        raise InputError("Every peak day has weight 0, so unmet_high is undefined. Remove those days or weigh them.")
    shares: Floats = high / high.sum()
    return shares
