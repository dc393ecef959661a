"""The field's benchmark files as instances: the JSON of the BRP, and the text of the stochastic BRP.

In both, place 0 is the depot and a positive demand is a pickup. Stations take their places' numbers as ids.
"""

import logging
import re
from collections.abc import Iterator, Mapping
from itertools import islice
from pathlib import Path
from typing import NamedTuple

import numpy as np

from dockshift.model.arrays import Array, Floats
from dockshift.model.city.default_rules import DefaultRules
from dockshift.model.city.fleet import Fleet
from dockshift.model.city.instance import Instance
from dockshift.model.city.scenarios import Scenarios
from dockshift.model.city.stations import Stations
from dockshift.model.errors import InputError, errors_in
from dockshift.model.limits import check_size
from dockshift.tables.text import parse_json, read_text

_BRP_KEYS = ("num_vertices", "demands", "vehicle_capacity", "distance_matrix")
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")
_ROUNDING = 0.01  # how far from 1 the sum of rounded probabilities may be

logger = logging.getLogger(__name__)


class _Benchmark(NamedTuple):
    """What either kind of file says."""

    pickups: Array  # [scenario, place], not yet known to be whole
    probabilities: Floats
    capacity: int
    distances: Floats
    rules: DefaultRules


def read_benchmark(path: Path) -> Instance:
    """Read a file of either kind, which its content tells."""
    text = read_text(path)
    if re.match(r"\s*\{", text):
        values = parse_json(text, str(path))
        if values.keys() & _BRP_KEYS:
            with errors_in(path):
                return _instance(path.stem, _brp(values))
    if re.match(r"\s*\d+(\s|$)", text):
        with errors_in(f"{path}, read as a stochastic BRP file"):
            return _instance(path.stem, _stochastic_brp(_Numbers(text)))
    raise InputError(
        f"{path} is not an instance. Give an instance's folder, which `dockshift build` makes, or a benchmark file: "
        f"JSON with {', '.join(_BRP_KEYS)}, or the numbers of a stochastic BRP."
    )


def _brp(values: Mapping[str, object]) -> _Benchmark:
    """Read an instance of Dell'Amico, Hadjicostantinou, Iori and Novellani (2014)."""
    if missing := [key for key in _BRP_KEYS if key not in values]:
        raise InputError(f"It has no {missing[0]}. A BRP file has {', '.join(_BRP_KEYS)}.")
    places = _whole(values["num_vertices"], "num_vertices", least=2)
    pickups = _row(values["demands"], places, "demands")
    rows = values["distance_matrix"]
    if not isinstance(rows, list) or len(rows) != places:
        raise InputError(f"distance_matrix should have {places:,} rows, as num_vertices says.")
    distances = [_row(row, places, f"Row {at} of distance_matrix", ignored=at) for at, row in enumerate(rows)]
    # Every station is visited in their problem. Serving all demand sees to that, unless a station has none.
    has_idle_station = not pickups[1:].all()
    return _Benchmark(
        pickups=pickups[None],
        probabilities=np.ones(1),
        capacity=_whole(values["vehicle_capacity"], "vehicle_capacity"),
        distances=np.array(distances),
        rules=DefaultRules(visit_all=has_idle_station, nothing_unmet=True),
    )


def _row(given: object, places: int, name: str, ignored: int | None = None) -> Floats:
    if not isinstance(given, list) or len(given) != places:
        raise InputError(f"{name} should be a list of {places:,} numbers, as num_vertices says.")
    values = [0 if at == ignored else value for at, value in enumerate(given)]
    for value in values:
        if not _NUMBER.fullmatch(str(value)):
            raise InputError(f"{name} holds {value!r:.40}, which is not a number.")
    return np.array([float(str(value)) for value in values])


def _whole(given: object, name: str, least: int = 1) -> int:
    text = str(given)
    if not (_NUMBER.fullmatch(text) and float(text).is_integer() and float(text) >= least):
        raise InputError(f"Found {text:.40} for {name}, which should be a whole number, at least {least}.")
    return int(float(text))


class _Numbers:
    """The numbers of a text, in order, however they are spread over its lines."""

    def __init__(self, text: str) -> None:
        self._numbers = self._each(text)

    def take(self, count: int, name: str) -> Floats:
        """Return the next `count` numbers."""
        numbers = np.fromiter(islice(self._numbers, count), np.float64)
        if len(numbers) < count:
            raise InputError(f"It ends after {len(numbers):,} of the {count:,} numbers for {name}. Is it cut short?")
        return numbers

    def whole(self, name: str, least: int = 1) -> int:
        """Return the next number, which counts something."""
        return _whole(self.take(1, name)[0], name, least)

    def check_end(self) -> None:
        """Refuse numbers that are left over."""
        if next(self._numbers, None) is not None:
            raise InputError("It has more numbers than its counts of places and scenarios call for. Check those.")

    @staticmethod
    def _each(text: str) -> Iterator[float]:
        for number, line in enumerate(text.splitlines(), 1):
            for word in line.split():
                if not _NUMBER.fullmatch(word):
                    raise InputError(f"Line {number} holds {word!r:.40}, which is not a number.")
                yield float(word)


def _stochastic_brp(numbers: _Numbers) -> _Benchmark:
    """Read an instance of Dell'Amico, Iori, Novellani and Subramanian (2018). Their problem ignores docks and bikes."""
    places = numbers.whole("the count of places", least=2)
    check_size(places - 1)
    numbers.take(2 * places, "the docks and the bikes")
    scenarios = numbers.whole("the count of scenarios")
    check_size(places - 1, scenarios)
    probabilities = numbers.take(scenarios, "the probabilities")
    if not abs(probabilities.sum() - 1) <= _ROUNDING:
        raise InputError(f"The probabilities of its {scenarios:,} scenarios add up to {probabilities.sum():g}, not 1.")
    pickups = numbers.take(scenarios * places, "the demands").reshape(scenarios, places)
    numbers.take(1, "the fleet")
    capacity = numbers.whole("a truck's capacity")
    distances = numbers.take(places * places, "the distances").reshape(places, places)
    numbers.take(2, "its last line")
    numbers.check_end()
    return _Benchmark(pickups, probabilities, capacity, distances, DefaultRules(visit_all=True))


def _instance(name: str, benchmark: _Benchmark) -> Instance:
    """Give each station just the bikes and the docks with which none of its needs is clipped."""
    if benchmark.pickups[:, 0].any():
        logger.warning("%s gives the depot a demand, which is ignored: trucks leave with the best load.", name)
    days = tuple(str(number + 1) for number in range(len(benchmark.pickups)))
    train = Scenarios(days, -benchmark.pickups[:, 1:], benchmark.probabilities)
    bikes = -train.demand.min(axis=0, initial=0)
    free_docks = train.demand.max(axis=0, initial=0)
    ids = tuple(str(number + 1) for number in range(len(bikes)))
    return Instance(
        name=name,
        stations=Stations(ids, ids, capacity=bikes + free_docks, bikes=bikes),
        fleet=Fleet(trucks=len(ids), capacity=benchmark.capacity, start_load="best"),
        train=train,
        road_distances=benchmark.distances,
        rules=benchmark.rules,
    )
