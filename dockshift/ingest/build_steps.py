"""The decisions of a build: which stations stay, how many bikes they have, and how far apart they are."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from dockshift.ingest.build_record import BuildRecord
from dockshift.ingest.history.observed import Observed, typical
from dockshift.ingest.stations.station_list import StationList
from dockshift.ingest.status.inventory import Inventory, within_capacity
from dockshift.model.arrays import Bools, Floats
from dockshift.model.city.depots import MAX_DEPOT_KM
from dockshift.model.city.geography import great_circle
from dockshift.model.city.stations import Stations
from dockshift.model.errors import InputError

if TYPE_CHECKING:
    from dockshift.ingest.streets.distances import Placement

NOTABLE_WALK_M = 100  # from a station to where the truck stops


class Histories(NamedTuple):
    """What the files show. `demand` comes from the trips if there are any, and is otherwise the status history."""

    demand: Observed
    status: Observed | None
    tonight: Inventory | None


def locatable(stations: StationList, depot: tuple[float, float], name: str, record: BuildRecord) -> Bools:
    """Choose the stations that have a valid position near the depot."""
    points = stations.coordinates
    located = (np.abs(points) <= (90, 180)).all(axis=1) & (points != 0).any(axis=1)
    if not located.any():
        raise InputError(f"{name}: no station has lat and lon in degrees. Convert them to WGS 84.")
    km = np.full(len(points), np.inf)
    km[located] = great_circle(np.array(depot), points[located]) / 1000
    if km.min() > MAX_DEPOT_KM:
        raise InputError(
            f"The depot at {depot[0]},{depot[1]} is {km.min():,.0f} km from the nearest station of {name}. "
            "Check that both have the latitude first, and the right signs."
        )
    record.drop_stations("with no valid coordinates", stations.ids_where(~located))
    record.drop_stations(f"over {MAX_DEPOT_KM} km from the depot", stations.ids_where(located & (km > MAX_DEPOT_KM)))
    return km <= MAX_DEPOT_KM


def on_the_map(
    stations: StationList, located: Bools, placement: "Placement", off_map: str, reach: float, record: BuildRecord
) -> Bools:
    """Drop the stations that the map does not reach, or note that their distances will be estimates."""
    kept = located.copy()
    walk = np.zeros(len(stations))
    own = slice(1, 1 + located.sum())  # depots come before and after
    walk[located] = placement.metres[own]
    remote = stations.ids_where((walk > NOTABLE_WALK_M) & (walk <= reach))
    record.change_stations(f"distances are to a street node {NOTABLE_WALK_M} to {reach:g} m away", remote)
    causes = {"outside the map": placement.outside, f"over {reach:g} m from any road on the map": placement.far}
    for cause, places in causes.items():
        astray = np.zeros(len(stations), bool)
        astray[located] = places[own]
        if off_map == "drop":
            record.drop_stations(f"{cause} (--off-map estimate keeps them)", stations.ids_where(astray))
            kept &= ~astray
        else:
            record.change_stations(f"{cause}, the distances are estimates", stations.ids_where(astray))
    if not kept.any():
        raise InputError(f"No station is within {reach:g} m of a road on the map. Check that it is this city's.")
    return kept


def typical_levels(status: Observed | None, days: list[int], training: Bools, stations: int) -> Floats:
    """Return the median level at the window's start, or NaN."""
    if status is None or status.start_levels is None:
        return np.full(stations, np.nan)
    return typical(status.start_levels, np.isin(status.days, np.array(days)[training]))


def stocked(
    stations: StationList, kept: Bools, capacity: Floats, usual: Floats, tonight: Inventory | None, record: BuildRecord
) -> Stations:
    """Return the kept stations with their starting bikes: tonight's, or else the usual level, or else half full."""
    bikes = usual
    if tonight is not None:
        bikes = np.where(np.isnan(tonight.bikes), usual, tonight.bikes)
    unknown = kept & np.isnan(bikes)
    if tonight is not None:
        record.note("Starting bikes are those of the given status.")
        absent = kept & np.isnan(tonight.bikes) & ~unknown
        record.change_stations(
            "closed, absent or faulty tonight, the usual level is the start", stations.ids_where(absent)
        )
    elif not unknown[kept].all():
        record.note("Starting bikes are each station's median level at the start of the window.")
    record.change_stations("no level is known, so they start half full (see --inventory)", stations.ids_where(unknown))
    ids = stations.ids_where(kept)
    docks = capacity[kept].astype(np.int32)
    size = capacity
    nominal_docks = None
    if stations.nominal_docks is not None:
        size = np.where(stations.never_fills, stations.nominal_docks, capacity)
        nominal_docks = stations.nominal_docks[kept].astype(np.int32)
    start = within_capacity(np.where(unknown, size // 2, bikes)[kept], docks, ids, record)
    names = tuple(stations.names[station] for station in np.flatnonzero(kept))
    return Stations(tuple(ids), names, docks, start, stations.coordinates[kept], nominal_docks=nominal_docks)
