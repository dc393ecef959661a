"""What trucks cost. Money has no currency."""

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
