"""What a user's objective is given."""

from dataclasses import dataclass

from dockshift.model.arrays import Floats
from dockshift.model.city.instance import Instance
from dockshift.model.plan import Plan


@dataclass(frozen=True, eq=False, repr=False)
class PlanOutcome:
    """One plan, and what it leaves unmet. An objective of your own takes this, and returns a number to minimise.

    `outcome.weights @ outcome.losses` is each station's mean loss, and the sum of those is the plan's `unmet`.

    Attributes:
        plan: The plan, whose `routes` list station ids. It may have no route at all.
        route_metres: The length of each of `plan.routes`.
        losses: The unmet demand by [day, station], in bikes or, under the objective "riders", in riders turned away.
            A day on which a station's riders were not recorded holds the mean of its other days.
        idle_losses: The same if no truck drives.
        days: The label of each row of `losses`: the run's scenarios, or the validation days.
        weights: Each day's probability. They sum to 1.
        instance: The city. The columns of `losses` are in the order of `instance.stations.ids`.
    """

    plan: Plan
    route_metres: Floats
    losses: Floats
    idle_losses: Floats
    days: tuple[str, ...]
    weights: Floats
    instance: Instance
