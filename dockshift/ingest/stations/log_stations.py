"""The stations that a trip log starts and ends at, through changes of id and name.

Ids or names that are the same within 500 m are one station, under its latest id, and where most of its trips put it. An
id that is used at two places gives two stations.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from dockshift.ingest.build_record import BuildRecord
from dockshift.ingest.columns.systems import Systems
from dockshift.ingest.stations.loose_bikes import LOOSE, LooseBikes
from dockshift.ingest.stations.matching import StationRoles, label_pairs
from dockshift.ingest.stations.station_list import SAME_PLACE_M, StationList, least_metres, median_rows
from dockshift.model.arrays import Floats
from dockshift.model.city.stations import DEPOT
from dockshift.model.errors import errors_in
from dockshift.model.limits import check_size
from dockshift.store.instance.station_ids import normalised_id
from dockshift.tables.table import MISSING, RowBatch, Table


@dataclass
class _Sighting:
    """An id with a name."""

    id: str
    name: str
    point: Floats
    trips: int  # in the batch that has the most, which gives the position
    last_file: int


class LogStations:
    """Gathers sightings from logs, then joins those that are one station."""

    def __init__(self, record: BuildRecord, system: str | None) -> None:
        self._record = record
        self._systems = Systems(system)
        self._sightings: dict[tuple[str, str], _Sighting] = {}
        self._loose = LooseBikes()
        self._files = 0

    def read(self, table: Table, found: Mapping[str, int]) -> None:
        """Take in a log."""
        table.skips_broken_rows = True
        self._files += 1
        for roles in (StationRoles.of_trip("end"), StationRoles.of_trip("start")):
            if {roles.id, roles.lat, roles.lon} <= found.keys():
                for batch in table.batches({role: found[role] for role in (*roles, "system") if role in found}):
                    self._add(self._systems.own_rows(batch), roles)

    def stations(self) -> StationList:
        """Return a station for each place, under its latest id and name, and where most of its trips put it."""
        self._record.note("The stations are those of the trip log, each where most of its trips put it.")
        ids: dict[str, None] = {}
        aliases: dict[tuple[str, str], int] = {}
        names = []
        points = []
        self._leave_out_loose_bikes()
        groups = self._joined()
        check_size(len(groups))
        latest = [max(group, key=lambda sighting: sighting.last_file) for group in groups]
        owners = {sighting.id: sighting for sighting in sorted(latest, key=lambda one: (one.last_file, one.trips))}
        for position, (group, last) in enumerate(zip(groups, latest, strict=True)):
            station = last.id
            if owners[last.id] is not last:
                station = f"{last.id} ({last.name})"
            if station != last.id:
                self._record.warn("The log uses one id at places far apart, which are kept as two stations", station)
            used = dict.fromkeys(sighting.id for sighting in group)
            if len(used) > 1:
                change = f"{last.name} ({' = '.join(used)})"
                self._record.warn("The log has several ids for one name and place, which count as one station", change)
            ids[station] = None
            names.append(last.name or last.id)
            points.append(group[0].point)
            aliases |= {(sighting.id, sighting.name): position for sighting in group}
        capacity = np.full(len(ids), np.nan)
        advice = "a list with capacities as --stations"
        return StationList(list(ids), names, np.array(points), capacity, aliases=aliases, capacity_advice=advice)

    def _add(self, batch: RowBatch, roles: StationRoles) -> None:
        if not len(batch):
            return
        labels = label_pairs(batch, roles)
        ids, names, rows = labels
        positions = batch.matrix([roles.lat, roles.lon], small=True)
        self._loose.add(labels, positions)
        pairs, typical, trips = median_rows(rows, positions[:, 0])
        order = np.argsort(typical)
        points = positions[typical[order]]
        for pair, count, point in zip(pairs[order].tolist(), trips[order].tolist(), points, strict=True):
            label = ids[pair]
            name = names[pair]
            if label.lower() in MISSING or label == DEPOT:
                continue
            sighting = self._sightings.setdefault((label, name), _Sighting(label, name, point, count, self._files))
            sighting.last_file = self._files
            if count >= sighting.trips:
                sighting.point = point
                sighting.trips = count
        named = {name or label for label, name in self._sightings}
        labelled = {label for label, _ in self._sightings}
        with errors_in(batch.table.name):
            check_size(min(len(named), len(labelled)))

    def _leave_out_loose_bikes(self) -> None:
        loose = self._loose.ids()
        for label, name in list(self._sightings):
            if label in loose:
                del self._sightings[label, name]
                self._record.warn(LOOSE, label)

    def _joined(self) -> list[list[_Sighting]]:
        """Join the sightings that share an id or a name, and a place. Each group starts with its busiest."""
        by_label: dict[tuple[str, str], list[list[_Sighting]]] = {}
        group_of: dict[tuple[str, str], list[_Sighting]] = {}
        for key, sighting in sorted(self._sightings.items(), key=lambda item: -item[1].trips):
            labels = [("id", normalised_id(sighting.id))]
            if sighting.name.lower() not in MISSING:
                labels.insert(0, ("name", normalised_id(sighting.name)))
            known = (group for label in labels for group in by_label.get(label, ()))
            near = (group for group in known if not least_metres(sighting.point, group[0].point) > SAME_PLACE_M)
            group = group_of[key] = next(near, [])
            group.append(sighting)
            for label in labels:
                by_label.setdefault(label, []).append(group)
        return list({id(group_of[key]): group_of[key] for key in self._sightings}.values())
