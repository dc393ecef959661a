"""Which station a row means, by its id, its name and its position.

A history's ids are matched to the list's column that fits best: its ids, any column named like an id, or its names.

- A column fits better where the spelling is exact, and worse where the row's name or position is another station's.
- If no column fits 90%, the number inside an id is tried, as in `BikePoints_3` or `0003 Cedar Park`.
- So are the ids without an ending that most of them share, as in `3CityBike`.
- If two columns fit, a warning names both.
"""

import re
from functools import cache
from typing import NamedTuple

import numpy as np

from dockshift.ingest.build_record import BuildRecord
from dockshift.ingest.columns.quoting import column_flag
from dockshift.ingest.stations.station_list import SAME_PLACE_M, StationList, least_metres, median_rows
from dockshift.model.arrays import Bools, Floats, Ints
from dockshift.model.city.geography import great_circle
from dockshift.store.instance.station_ids import IdMatcher, normalised_id, number_in_id, shared_endings
from dockshift.tables.arrow import from_numpy, to_numpy
from dockshift.tables.table import MISSING, RowBatch, header_key, header_words

UNKNOWN = -1  # a row's station is not in the list
NO_STATION = -2  # a row names none

_SAME_SPOT_M = 30  # near enough to be that station, whatever its id and name
_NAME = "name"
_BIKE_NAME = re.compile(r"(?i)(e-?)?(bike|bicycle|v[eé]lo|(fahr)?rad|bici|rower)[\W_]*\d+")
_EXACT = 0.25  # what an id adds to a column's score by being spelled just so, where a match adds 1


class StationRoles(NamedTuple):
    """The roles that say which station a row is about."""

    id: str = "station_id"
    name: str = "name"
    lat: str = "lat"
    lon: str = "lon"

    @classmethod
    def of_trip(cls, end: str) -> "StationRoles":
        """Return the roles of a trip's start or end."""
        return cls(f"{end}_station", f"{end}_name", f"{end}_lat", f"{end}_lon")


class IdScheme(NamedTuple):
    """How a file's ids are to be read."""

    column: str  # of the station list
    bare: bool = False  # only the number in an id counts, so that 3 is BikePoints_3
    located: bool = False  # the file's positions are in this city, and so count as evidence
    extra: str = ""  # an ending that the file's ids have, and the list's do not
    lacking: str = ""  # the other way round


class LabelPairs(NamedTuple):
    """The ids and names that occur together in a batch."""

    ids: list[str]  # by pair
    names: list[str]
    rows: Ints  # which pair each row holds


def label_pairs(batch: RowBatch, roles: StationRoles, *, by_area: bool = False) -> LabelPairs:
    """Return the pairs of an id and a name.

    With no names, `by_area` keeps an id's rows apart where they lie a kilometre or so from each other.
    """
    ids, rows = batch.labels(roles.id)
    if roles.name in batch:
        names, second = batch.labels(roles.name)
    elif by_area and roles.lat in batch and roles.lon in batch:
        cells = np.nan_to_num(batch.matrix([roles.lat, roles.lon], small=True)).clip(-180, 180) // 0.01
        names = []
        second = ((cells[:, 0] + 18_001) * 40_000 + cells[:, 1] + 18_001).astype(np.int64)
    else:
        return LabelPairs(ids, [""] * len(ids), rows)
    encoded = from_numpy(rows.astype(np.int64) << 32 | second).dictionary_encode()
    pairs = to_numpy(encoded.dictionary, np.int64).tolist()
    named = [names[pair & 0xFFFFFFFF] if names else "" for pair in pairs]
    return LabelPairs([ids[pair >> 32] for pair in pairs], named, to_numpy(encoded.indices, np.int32))


def is_named_like_a_bike(name: str) -> bool:
    """Tell whether a name is like `BIKE 123`, under which some feeds list each loose bike among their stations."""
    return _BIKE_NAME.fullmatch(name.strip()) is not None


class StationFinder:
    """Finds the rows of a history among the listed stations, and records where the evidence conflicts."""

    def __init__(self, stations: StationList, record: BuildRecord) -> None:
        self._stations = stations
        self._record = record
        self._columns = {stations.id_title: stations.ids, **stations.other_ids}
        self._columns.setdefault(_NAME, stations.names)
        self._matcher = cache(self._new_matcher)
        self._by_name = IdMatcher(stations.names)
        self._has_names = stations.names != stations.ids
        self._last_labels: tuple[list[str], list[str]] = ([], [])  # the ids and names for which the scheme was chosen
        self._last_scheme = IdScheme(stations.id_title)

    def scheme(self, batch: RowBatch, roles: StationRoles, title: str) -> IdScheme:
        """Choose which of the list's columns the ids under this title refer to, by which fits best."""
        batch = batch.take(np.arange(0, len(batch), len(batch) // 20_000 + 1))
        pairs = label_pairs(batch, roles, by_area=True)
        labels = (pairs.ids, pairs.names)
        if labels != self._last_labels:  # snapshots mostly list the same stations, so the last choice holds
            self._last_scheme = self._choose(batch, roles, title, pairs)
            self._last_labels = labels
        return self._last_scheme

    def find(self, batch: RowBatch, roles: StationRoles, scheme: IdScheme, *, counted: bool = True) -> Ints:
        """Return each row's station, `UNKNOWN` or `NO_STATION`. Unknown ids are recorded, if `counted`."""
        ids, names, rows = label_pairs(batch, roles, by_area=scheme.located)
        by_id = self._by_id(ids, scheme)
        by_name = self._by_name.find(names)
        if aliases := self._stations.aliases:
            known = np.array([aliases.get(pair, UNKNOWN) for pair in zip(ids, names, strict=True)], np.int32)
            by_id = np.where(known >= 0, known, by_id)
            by_name = np.where(known >= 0, known, by_name)
        found = by_id.copy()
        doubtful = (by_id < 0) | ((by_id != by_name) & (scheme.located or any(names)))
        points = np.full((len(ids), 2), np.nan)
        if scheme.located:
            points = _points(batch, roles, rows, doubtful)
        metres = self._metres(points, by_id)
        doubtful &= ~((by_name < 0) & (metres <= SAME_PLACE_M))  # renamed, at most
        counts = np.bincount(rows, minlength=len(ids))
        for at in np.flatnonzero(doubtful & (counts > 0)).tolist():
            is_unlisted = by_id[at] < 0 and by_name[at] < 0
            if is_unlisted and roles == StationRoles() and is_named_like_a_bike(names[at]):
                found[at] = NO_STATION  # its level is not that of a station beside it, though a trip's end may be
                continue
            found[at] = self._resolve(ids[at], names[at], points[at], int(by_id[at]), int(by_name[at]))
            if counted and found[at] == UNKNOWN:
                label = ids[at]
                if by_id[at] >= 0:
                    label += f" ({names[at] or 'elsewhere'})"
                self._record.unknown_ids[label] += int(counts[at])
        return found.take(rows)

    def _resolve(self, label: str, name: str, point: Floats, by_id: int, by_name: int) -> int:
        """Return the station of a row whose id is unknown, or disagrees with its name."""
        from_id, from_name = self._metres(point, np.array([by_id, by_name]))
        if by_id < 0 and by_name >= 0 and not from_name > 10 * SAME_PLACE_M:
            self._record.note("Rows whose station id is unknown were matched by the station's name.")
            return by_name
        if by_id < 0:
            if label.lower() in MISSING:
                return NO_STATION
            return self._by_position(point)
        listed = self._stations.names[by_id]
        if name == label and by_name < 0:  # the file has one column for both
            name = ""
        in_history = repr(name) if name else "elsewhere"
        conflict = f"{label} is {listed!r} in the list, but {in_history} in the history"
        if normalised_id(name) == normalised_id(listed):
            return by_id
        if by_name >= 0 and not from_name > SAME_PLACE_M and not from_id < from_name:
            self._record.warn("Ids and names disagree, and the names were followed", conflict)
            return by_name
        if from_id > SAME_PLACE_M:
            text = "Ids are used at another place than the list's, so those rows do not count for that station"
            self._record.warn(text, f"{conflict}, {from_id / 1000:.1f} km away")
            return self._by_position(point)
        if self._has_names and name.lower() not in MISSING and (by_name >= 0 or not _resemble(name, listed)):
            self._record.warn(
                "Ids and names disagree, and the ids were followed. Is the list of the same period?", conflict
            )
        return by_id

    def _by_position(self, point: Floats) -> int:
        if np.isnan(point).any():
            return UNKNOWN
        near = np.flatnonzero(great_circle(point, self._stations.coordinates) <= _SAME_SPOT_M)
        if len(near) != 1:
            return UNKNOWN
        self._record.note(f"Rows that fit no id or name were matched to a station within {_SAME_SPOT_M} m.")
        return int(near[0])

    def _choose(self, batch: RowBatch, roles: StationRoles, title: str, pairs: LabelPairs) -> IdScheme:
        ids, names, rows = pairs
        points = _points(batch, roles, rows, np.ones(len(ids), bool))
        stations = self._stations
        south_west, north_east = np.fmin.reduce(stations.coordinates), np.fmax.reduce(stations.coordinates)
        in_town = ((points >= south_west - 0.1) & (points <= north_east + 0.1)).all(axis=1)
        located = bool(in_town.any())
        judged = (np.bincount(rows, minlength=len(ids)) > 0) & np.array([bool(text) for text in ids], bool)
        judged &= in_town | np.isnan(points[:, 0]) | (not located)
        unlisted = [label for label, name in zip(ids, names, strict=True) if (label, name) not in stations.aliases]
        if not judged.any() or (stations.aliases and all(label.lower() in MISSING for label in unlisted)):
            return self._last_scheme._replace(located=located)
        ids = [ids[at] for at in np.flatnonzero(judged)]
        by_name = self._by_name.find(names)[judged]
        points = points[judged]
        if not located:
            points[:] = np.nan

        def score(scheme: IdScheme) -> float:
            found = self._by_id(ids, scheme)
            # An id beside another station's name, or far from its own station, is a number that only coincides.
            contradicted = np.where(by_name >= 0, found != by_name, self._metres(points, found) > SAME_PLACE_M)
            exact = sum(
                at >= 0 and self._columns[scheme.column][at] == text for at, text in zip(found, ids, strict=True)
            )
            return float((found >= 0).sum() - 2 * ((found >= 0) & contradicted).sum() + _EXACT * exact) / len(ids)

        first = self._last_scheme.column
        if stations.ids_are_chosen:
            first = stations.id_title
        scores = {scheme: score(scheme) for scheme in map(IdScheme, (first, *self._columns))}
        if max(scores.values()) < 0.9:
            scores |= {scheme: fit for scheme in self._looser_schemes(ids) if (fit := score(scheme)) >= 0.5}
        best = IdScheme(first)
        for scheme, fit in scores.items():
            # A few more matches could be chance. Half as many again, or half the misses, could not.
            fewer_misses = 1 + _EXACT - fit < (1 + _EXACT - scores[best]) / 2 and not stations.ids_are_chosen
            if fit > max(1.5 * scores[best], 0) or fewer_misses:
                best = scheme
        if scores[best] <= 0:
            return IdScheme(_NAME if any(names) else stations.id_title, located=located)
        self._report(best, scores, ids, title)
        for moved in by_name[(self._by_id(ids, best) == by_name) & (self._metres(points, by_name) > 2 * SAME_PLACE_M)]:
            text = "The history puts stations over a kilometre from where the list does, and the list was followed"
            self._record.warn(text, f"{stations.ids[moved]} ({stations.names[moved]})")
        return best._replace(located=located)

    def _looser_schemes(self, ids: list[str]) -> list[IdScheme]:
        schemes = [IdScheme(column, bare=True) for column in self._columns]
        theirs = shared_endings(ids)
        for column, listed in self._columns.items():
            ours = shared_endings(listed)
            schemes += [IdScheme(column, extra=ending) for ending in theirs if ending not in ours]
            schemes += [IdScheme(column, lacking=ending) for ending in ours if ending not in theirs]
        return schemes

    def _report(self, best: IdScheme, scores: dict[IdScheme, float], ids: list[str], title: str) -> None:
        own = self._stations.id_title
        if best != IdScheme(own):
            matched_by = best.column
            if best.bare:
                matched_by = f"the number in {best.column}"
            if ending := best.extra or best.lacking:
                matched_by += f", apart from the ending {ending!r}"
            self._record.note(f"The history's stations were matched by {matched_by}.")
        if best.column == own and (self._stations.ids_are_chosen or header_key(title) == header_key(own)):
            return
        found = self._by_id(ids, best)
        for rival in (scheme for scheme, fit in scores.items() if fit >= 0.75 * scores[best]):
            others = self._by_id(ids, rival)
            if ((others != found) & (others >= 0) & (found >= 0)).any():
                self._record.warn(
                    f"The ids in {title} fit both {best.column} and {rival.column} of the station list, as different "
                    f"stations. {best.column} was used. If that is wrong, give "
                    + column_flag("station_id", rival.column)
                )

    def _by_id(self, ids: list[str], scheme: IdScheme) -> Ints:
        if scheme.bare:
            ids = [number_in_id(text) for text in ids]
        if scheme.extra or scheme.lacking:
            ids = [text.removesuffix(scheme.extra) + scheme.lacking for text in ids]
        return self._matcher(scheme.column, scheme.bare).find(ids)

    def _new_matcher(self, column: str, bare: bool) -> IdMatcher:
        ids = self._columns[column]
        if bare:
            ids = [number_in_id(text) for text in ids]
        return IdMatcher(ids)

    def _metres(self, points: Floats, stations: Ints) -> Floats:
        """Return how far each point is from its station, or NaN."""
        return np.where(stations >= 0, least_metres(points, self._stations.coordinates[stations.clip(0)]), np.nan)


def _points(batch: RowBatch, roles: StationRoles, rows: Ints, wanted: Bools) -> Floats:
    """Return the typical position of the wanted pairs, or NaN."""
    points = np.full((len(wanted), 2), np.nan)
    chosen = np.flatnonzero(wanted[rows])
    if len(chosen) and roles.lat in batch and roles.lon in batch:
        cells = RowBatch(batch.table, {role: batch.columns[role] for role in (roles.lat, roles.lon)}, batch.rows)
        positions = cells.take(chosen).matrix([roles.lat, roles.lon], small=True)
        pairs, typical, _ = median_rows(rows[chosen], positions[:, 0])
        points[pairs] = positions[typical]
    points[~((np.abs(points) <= (90, 180)).all(axis=1) & (points != 0).all(axis=1))] = np.nan
    return points


def _resemble(name: str, other: str) -> bool:
    """Tell whether half the words of the shorter name are in the other, as after a change of spelling."""
    words, others = ({re.sub(r"^0+", "", word)[:4] for word in header_words(text)} for text in (name, other))
    return 2 * len(words & others) >= min(len(words), len(others))
