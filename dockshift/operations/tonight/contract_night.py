"""A night that aims at a contract, some of whose stations may be out of service."""

from collections.abc import Mapping

from dockshift.model.aim import CONTRACT, aimed_at, only_at
from dockshift.model.city.instance import Instance
from dockshift.model.settings import Settings


def with_objective(given: Mapping[str, object]) -> dict[str, object]:
    """Return the settings with the objective that any contract implies, in place of a policy's aim."""
    values = {name: value for name, value in given.items() if name != "aim"}
    if "contract" in values:
        values["objective"] = CONTRACT
    return values


def check_contract(settings: Settings, city: Instance) -> None:
    """Refuse a contract that names a station which the city lacks."""
    if settings.contract is not None:
        aimed_at(settings.contract).terms(city.stations.ids)


def contract_tonight(settings: Settings, city: Instance) -> dict[str, object]:
    """Return the settings that change if the city has lost some of the contract's stations. Riders keep their value.

    If no station with a price is left, the night is planned for riders alone.
    """
    if settings.contract is None:
        return {}
    value = settings.rider_unmet
    contract = only_at(settings.contract, city.stations.ids)
    terms = contract.terms(city.stations.ids)
    if (terms.per_minute + terms.per_spell).any():
        return {"contract": contract, "rider_value": value}
    return {
        "contract": None,
        "rider_value": value,
        "objective": "riders",
        "min_stop_saving": settings.min_stop_saving / value,
        "min_truck_saving": settings.min_truck_saving / value,
    }
