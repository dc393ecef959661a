"""Days of demand, observed or drawn."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from dockshift.model.arrays import Floats, Ints, frozen
from dockshift.model.errors import InputError
from dockshift.model.limits import MAX_BIKES, check_size


@dataclass(frozen=True, eq=False)
class Scenarios:
    """Days of demand, observed or drawn. Each is a scenario, and `len(scenarios)` counts them.

    Attributes:
        days: A label for each scenario, such as its date.
        demand: Whole bikes by [scenario, station]: positive where the station needs bikes, negative where it has too
            many. The columns are in the order of the instance's stations.
        weights: How likely each scenario is, relative to the others. Use ones if all are equally likely.
    """

    days: tuple[str, ...]
    demand: Ints
    weights: Floats

    def __post_init__(self) -> None:
        demand = np.asarray(self.demand)
        weights = frozen(self.weights, np.float64)
        if demand.ndim != 2 or not len(self.days) == len(demand) == len(weights) > 0:
            raise InputError("Scenarios need at least one day, and one row of demand and one weight for each day.")
        check_size(demand.shape[1], len(demand))
        bad = ~((np.abs(demand) <= MAX_BIKES) & (demand == np.round(demand)))
        if bad.any():
            day, station = np.argwhere(bad)[0]
            raise InputError(
                f"Day {self.days[day]} has a demand of {demand[day, station]}: "
                f"it should be a whole number of bikes, within {MAX_BIKES:,} of zero."
            )
        if not (np.isfinite(weights).all() and (weights >= 0).all() and weights.sum() > 0):
            raise InputError("Weights should be finite, not negative, and not all zero.")
        object.__setattr__(self, "days", tuple(self.days))
        object.__setattr__(self, "demand", frozen(demand, np.int32))
        object.__setattr__(self, "weights", weights)

    def __len__(self) -> int:
        return len(self.days)

    @property
    def probabilities(self) -> Floats:
        """The weights, scaled to sum to one."""
        return self.weights / float(self.weights.sum())

    def sample(self, count: int, rng: np.random.Generator, by: Literal["days", "stations"] = "days") -> "Scenarios":
        """Draw equally likely scenarios from these, by their weights and with replacement.

        Args:
            count: How many to draw.
            rng: The source of random numbers, such as `numpy.random.default_rng(0)`.
            by: "days" draws whole days. "stations" draws a day for each station on its own.
        """
        stations = self.demand.shape[1]
        labels, days = drawn_days(self.days, self.probabilities, (count, stations), rng, by)
        return Scenarios(labels, self.demand[days, np.arange(stations)], np.ones(count))


def drawn_days(
    days: tuple[str, ...], probabilities: Floats, shape: tuple[int, int], rng: np.random.Generator, by: str
) -> tuple[tuple[str, ...], Ints]:
    """Return the labels of drawn scenarios, and their days by [scenario, station]."""
    count, stations = shape
    check_size(stations, count)
    if by == "days":
        rows = rng.choice(len(days), size=count, p=probabilities)
        return tuple(days[row] for row in rows), np.broadcast_to(rows[:, None], shape)
    labels = tuple(f"draw-{number}" for number in range(count))
    return labels, rng.choice(len(days), size=shape, p=probabilities)


def default_validation_days(count: int) -> list[int]:
    """Return the rows held out when no split is given: a seeded fifth of them, or none under five days."""
    held_out = round(count / 5) if count >= 5 else 0
    # NumPy promises that RandomState's stream never changes, so a stored instance keeps its split.
    return sorted(np.random.RandomState(0).permutation(count)[:held_out].tolist())
