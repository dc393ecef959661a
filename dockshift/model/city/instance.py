"""A city, ready to solve."""

import hashlib
import json
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from dockshift.model.arrays import Array, Floats, Ints, frozen
from dockshift.model.city.default_rules import DefaultRules
from dockshift.model.city.fleet import AnyFleet
from dockshift.model.city.fleet_table import stored_fleet
from dockshift.model.city.flows import Flows
from dockshift.model.city.geography import Streets, great_circle_matrix
from dockshift.model.city.scenarios import Scenarios
from dockshift.model.city.stations import Stations, place_ids
from dockshift.model.errors import InputError
from dockshift.model.events import Events
from dockshift.model.weather import Weather


@dataclass(frozen=True, eq=False, repr=False)
class Instance:
    """A city, ready to solve: stations, a fleet, days of demand and the distances to drive.

    `build_instance`, `load_instance` and `synthetic_city` return one, or you can make it from your own arrays.
    It cannot be changed; `dataclasses.replace(instance, fleet=...)` gives a changed copy.

    Attributes:
        name: What reports and messages call the city.
        stations: The stations, with their docks and the bikes that are there tonight.
        fleet: The trucks: a `Fleet`, or the kinds of truck that a fleet file describes.
        train: The days of demand that a search plans for.
        validation: Days of demand that no search sees, on which plans are scored afterwards, or None.
        depot: The depot's (lat, lon) in degrees. It may be None if there are `road_distances`.
        road_distances: Metres by [from, to]. The depot comes first, then the stations, then any other depots. The
            diagonal is ignored. If it is None, the coordinates give great-circle distances.
        streets: The street network that maps draw routes on, as `build_instance` keeps it, or None.
        synthetic: Whether the data are made up. Results then say so.
        flows: The rentals and returns at each station through whole days, as `build_instance` keeps them, or None.
            The objective "riders" needs them.
        other_depots: The (lat, lon) in degrees of a fleet file's further depots.
        rules: What a benchmark file asks of every plan: `visit_all`, `nothing_unmet` or, by default, neither.
            A run's own settings replace them.
        weather: The weather that a learned forecast goes by, as `build_instance` keeps it, or None.
        events: Extra riders that are known of, as `build_instance` keeps them, or None.
    """

    name: str
    stations: Stations
    fleet: AnyFleet
    train: Scenarios
    validation: Scenarios | None = None
    depot: tuple[float, float] | None = None
    road_distances: Floats | None = None
    streets: Streets | None = None
    synthetic: bool = False
    flows: Flows | None = None
    other_depots: tuple[tuple[float, float], ...] = ()
    rules: DefaultRules = field(default_factory=DefaultRules)
    weather: Weather | None = None
    events: Events | None = None

    def __post_init__(self) -> None:
        for scenarios in (self.train, self.validation):
            if scenarios is not None and scenarios.demand.shape[1] != len(self.stations):
                raise InputError(f"Demand has {scenarios.demand.shape[1]} columns for {len(self.stations)} stations.")
        object.__setattr__(self, "other_depots", tuple(map(tuple, self.other_depots)))
        for depot in (self.depot, *self.other_depots):
            if depot is not None and not (abs(depot[0]) <= 90 and abs(depot[1]) <= 180):
                raise InputError(f"The depot at {depot} should be (lat, lon) in degrees.")
        if self.road_distances is not None:
            object.__setattr__(self, "road_distances", self._checked(self.road_distances))
        elif self.points is None:
            raise InputError("Give either distances, or lat and lon for the depot and for every station.")

    def __repr__(self) -> str:
        days = len(self.train) + len(self.validation or ())
        return f"<Instance {self.name!r}: {len(self.stations)} stations, {days} days, {self.fleet.trucks} trucks>"

    @property
    def points(self) -> Floats | None:
        """The (lat, lon) in degrees of the depot, the stations and any other depots, or None if some are unknown."""
        if self.depot is None or self.stations.coordinates is None:
            return None
        return np.vstack([self.depot, self.stations.coordinates, *self.other_depots])

    @cached_property
    def distances(self) -> Floats:
        """Metres from row to column: the depot first, then the stations, then any other depots."""
        if self.road_distances is not None:
            return self.road_distances
        assert self.points is not None
        return great_circle_matrix(self.points)

    @cached_property
    def digest(self) -> str:
        """A SHA-256 hash of the data that decide a score, except the flows, station weights and broken bikes."""
        digest = hashlib.sha256(json.dumps([self.stations.ids, stored_fleet(self.fleet)]).encode())
        geometry = self.points if self.road_distances is None else self.road_distances
        arrays = [self.stations.capacity, self.stations.bikes, geometry]
        for scenarios in filter(None, (self.train, self.validation)):
            arrays += [scenarios.demand, scenarios.weights]
        for array in map(np.ascontiguousarray, arrays):
            digest.update(str(array.shape).encode())
            digest.update(array.data)
        return digest.hexdigest()

    def need(self, demand: Ints) -> Ints:
        """Cut demand down to what each station can take or give.

        Args:
            demand: Bikes by [station] or by [scenario, station], positive where a station needs bikes.

        Returns:
            `clip(bikes + demand, 0, capacity) - bikes`, in bikes and in the same shape.
        """
        stations = self.stations
        need: Ints = np.clip(demand, -stations.bikes, stations.capacity - stations.bikes)
        return need

    def subset(self, positions: Ints) -> "Instance":
        """Return the same city with only some of its stations.

        Args:
            positions: The stations to keep, by their positions in `stations.ids`, in the order wanted.
        """
        old = self.stations
        count = len(self.stations)
        positions = np.arange(count)[positions]
        places = np.concatenate([[0], positions + 1, np.arange(len(self.other_depots)) + count + 1])

        def kept(values: Array | None) -> Array | None:
            return None if values is None else values[positions]

        stations = Stations(
            ids=tuple(old.ids[position] for position in positions),
            names=tuple(old.names[position] for position in positions),
            capacity=old.capacity[positions],
            bikes=old.bikes[positions],
            coordinates=kept(old.coordinates),
            weights=kept(old.weights),
            broken=kept(old.broken),
            nominal_docks=kept(old.nominal_docks),
        )
        train = replace(self.train, demand=self.train.demand[:, positions])
        validation = self.validation
        if validation is not None:
            validation = replace(validation, demand=validation.demand[:, positions])
        roads = self.road_distances
        if roads is not None:
            roads = roads[np.ix_(places, places)]
        streets = self.streets
        if streets is not None:
            streets = replace(streets, anchors=streets.anchors[places])
        return replace(
            self, stations=stations, train=train, validation=validation, road_distances=roads, streets=streets
        )

    def _checked(self, distances: Floats) -> Floats:
        places = place_ids(self.stations.ids, len(self.other_depots))
        matrix = frozen(distances, np.float32)
        if matrix.shape != (len(places), len(places)):
            raise InputError(f"Distances have shape {matrix.shape}, for a depot and {len(self.stations)} stations.")
        if (matrix.diagonal() != 0).any():
            matrix = matrix.copy()
            np.fill_diagonal(matrix, 0)
            matrix.flags.writeable = False
        if not (matrix.min() >= 0 and np.isfinite(matrix.max())):
            origin, target = np.argwhere(~np.isfinite(matrix) | (matrix < 0))[0]
            raise InputError(
                f"The distance from {places[origin]!r} to {places[target]!r} is {matrix[origin, target]}: "
                "it should be a number of metres, zero or more."
            )
        return matrix


def check_not_benchmark(instance: Instance) -> None:
    """Refuse a benchmark's instance where riders are needed, since no rebuilding would give it any."""
    if instance.rules:
        raise InputError(
            f"{instance.name!r} is a benchmark instance, with no record of riders. tonight, backtest, policies and the "
            "objective riders need a city that `dockshift build` has made."
        )


def timed_flows_of(instance: Instance) -> Flows:
    """Return an instance's flows, or say why they do not tell when riders came."""
    advice = "Rebuild it: repeat its `dockshift build` command with --overwrite"
    if instance.synthetic:
        advice = "Make it again in Python, with `save_instance(synthetic_city(...), folder, overwrite=True)`"
    if instance.flows is None:
        check_not_benchmark(instance)
        if not instance.synthetic:
            advice += ", on a trip log or a status history that covers whole days"
        raise InputError(f"The instance {instance.name!r} has no flows, the record of when riders came. {advice}.")
    if not instance.flows.has_clock:
        raise InputError(
            f"The instance {instance.name!r} does not say when its riders came. It is from before flows had a clock, "
            f"or it is a run's copy, or its flows.parquet has been replaced. {advice}."
        )
    return instance.flows


def riders_digest(instance: Instance) -> str | None:
    """Return a hash of what the objective riders reads, beyond the instance's own digest, or None without flows."""
    if instance.flows is None:
        return None
    extras = [None if one is None else one.tolist() for one in (instance.stations.weights, instance.stations.broken)]
    return hashlib.sha256(json.dumps([instance.flows.digest, *extras]).encode()).hexdigest()


def instance_notes(instance: Instance) -> list[str]:
    """Return the sentences about an instance's data that every result repeats."""
    notes = []
    if instance.synthetic:
        notes.append("The city is synthetic.")
    if instance.road_distances is None:
        notes.append("With no street map, distances are straight (great-circle) lines. Real routes are longer.")
    return notes + instance.rules.notes
