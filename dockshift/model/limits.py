"""Size limits. Past them, input is refused before any work is done."""

from dockshift.model.errors import InputError

MAX_STATIONS = 10_000
MAX_SCENARIOS = 100_000
MAX_DEMAND_CELLS = 100_000_000  # stations x scenarios
MAX_TRUCKS = 10_000
MAX_BIKES = 1_000_000  # in one truck, one station or one demand cell


def check_size(stations: int, scenarios: int = 1) -> None:
    """Refuse a city or a scenario set that is past the limits."""
    if stations > MAX_STATIONS:
        raise InputError(f"{stations:,} stations are more than the limit of {MAX_STATIONS:,}. Split the city.")
    most = min(MAX_SCENARIOS, MAX_DEMAND_CELLS // max(stations, 1))
    if scenarios > most:
        raise InputError(
            f"{scenarios:,} scenarios are more than the limit of {most:,} for {stations:,} stations. Use fewer."
        )
