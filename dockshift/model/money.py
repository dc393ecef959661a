"""What trucks cost, and what they must save to pay for it. Money has no currency."""

from typing import NamedTuple

from dockshift.model.city.fleet import COST_KEYS, AnyFleet, Fleet, kinds_of


def shift_cost(kind: Fleet, minutes: float, metres: float) -> float:
    """Return what a truck costs that was away from its depot for so long. One that stayed at home costs nothing."""
    if not (minutes > 0 or metres > 0):
        return 0.0
    by_time = kind.cost_per_hour * minutes / 60 if kind.cost_per_hour else 0.0  # without a speed, minutes may be NaN
    return kind.cost_per_shift + by_time + kind.cost_per_km * metres / 1000


def has_costs(fleet: AnyFleet) -> bool:
    """Tell whether any truck costs anything."""
    return any(getattr(kind, key) for kind in kinds_of(fleet) for key in COST_KEYS)


class BreakEven(NamedTuple):
    """The riders that a truck must save to pay for itself. At 60 an hour and 5 a rider, `minute` is 0.2."""

    minute: float = 0.0  # away from its depot
    metre: float = 0.0
    shift: float = 0.0

    @classmethod
    def of(cls, kind: Fleet, value: float | None) -> "BreakEven":
        """Turn a truck's costs into riders, who are each worth `value`. Without one, all work pays."""
        if not value:
            return cls()
        return cls(kind.cost_per_hour / 60 / value, kind.cost_per_km / 1000 / value, kind.cost_per_shift / value)
