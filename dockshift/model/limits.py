"""Size limits. Past them, input is refused before any work is done."""

from dockshift.model.errors import InputError

MAX_STATIONS = 10_000
MAX_SCENARIOS = 100_000
MAX_DEMAND_CELLS = 100_000_000  # stations x scenarios
MAX_TRUCKS = 10_000
MAX_KINDS = 100  # of truck, and likewise depots
MAX_WEIGHT = 1_000  # of a station
MAX_BIKES = 1_000_000  # in one truck, one station or one demand cell
MAX_FLOW_DAYS = 750
MAX_FLOW_CHANGES = 50_000_000
MAX_CLOCK_CHANGES = 150_000_000  # timed changes, of 5 bytes each while an instance is built
MAX_LEVEL = 1_000  # bikes in one truck or one station, when planning for riders


def check_size(stations: int, scenarios: int = 1) -> None:
    """Refuse a city or a scenario set that is past the limits."""
    if stations > MAX_STATIONS:
        raise InputError(f"{stations:,} stations are more than the limit of {MAX_STATIONS:,}. Split the city.")
    most = min(MAX_SCENARIOS, MAX_DEMAND_CELLS // max(stations, 1))
    if scenarios > most:
        raise InputError(
            f"{scenarios:,} scenarios are more than the limit of {most:,} for {stations:,} stations. Use fewer."
        )


def check_flows_size(stations: int, days: int, changes: int = 0) -> None:
    """Refuse flows that are past the limits."""
    check_size(stations)
    for count, most, what in ((days, MAX_FLOW_DAYS, "days"), (changes, MAX_FLOW_CHANGES, "changes of level")):
        if count > most:
            raise InputError(f"Flows of {count:,} {what} are more than the limit of {most:,}. Use fewer days.")


def check_clock_size(changes: int) -> None:
    """Refuse a clock of flows that is past the limit."""
    if changes > MAX_CLOCK_CHANGES:
        raise InputError(f"A clock of {changes:,} changes is past the limit of {MAX_CLOCK_CHANGES:,}. Use fewer days.")
