"""Which station a file is of, by its name or by one of its folders.

The path may be like `station_12.csv` or `Alder/part-1.csv`. If its parts disagree, the one that has stations' names
counts, or else the one that covers the list, or else a whole id before a number in a name. A tie is refused.
"""

import re
from collections import defaultdict
from collections.abc import Sequence
from functools import cached_property
from pathlib import Path, PurePath
from typing import NamedTuple

from dockshift.ingest.columns.guessing import STATION_WORD
from dockshift.ingest.stations.station_list import StationList
from dockshift.model.errors import InputError
from dockshift.store.instance.station_ids import number_in_id
from dockshift.tables.sources import sources

_DATE_ONWARDS = re.compile(r"[\W_]+20\d\d[-_.]?[01]\d[-_.]?[0-3]\d.*")
_NEARLY_ALL = 0.8  # of the listed stations


class _Match(NamedTuple):
    station: str
    in_words: bool  # as in Alder or station_12, which no month or part is called
    whole: bool  # and not only by the number in it


class _Evidence(NamedTuple):
    """What shows that one level of the paths names the stations, strongest first."""

    varies: bool
    in_words: bool
    covers_list: bool
    whole: bool


class PathStations:
    """Judges the paths of a history together, as 1.csv alone could be a station, a month or a part."""

    def __init__(self, stations: StationList, paths: Sequence[Path]) -> None:
        self._stations = stations
        self._paths = paths
        self._levels: dict[int, list[int]] = {}  # that name the stations, by the depth of a path

    def station_of(self, file: str) -> str | None:
        """Return the id of the station that a file's path names, if any."""
        labels = self._labels(file)
        if len(labels) not in self._levels:
            self._levels[len(labels)] = self._best_levels(self._files[len(labels)])
        return next(iter(self._named(labels, self._levels[len(labels)])), None)

    def _best_levels(self, files: dict[str, list[str]]) -> list[int]:
        levels = enumerate(zip(*files.values(), strict=True))
        evidence = {level: found for level, labels in levels if (found := self._evidence(set(labels)))}
        best = [level for level in evidence if evidence[level] == max(evidence.values())]
        for file, labels in files.items():
            if len(named := self._named(labels, best)) > 1:
                raise InputError(
                    f"{file} has no column of stations, and its path names both {named[0]} and {named[1]}. "
                    "Add a column station_id to the files."
                )
        return best

    def _evidence(self, labels: set[str]) -> _Evidence | None:
        matches = list(filter(None, map(self._match, labels)))
        if not matches:
            return None
        return _Evidence(
            varies=len(labels) > 1,
            in_words=any(match.in_words for match in matches),
            covers_list=len({match.station for match in matches}) >= _NEARLY_ALL * len(self._stations),
            whole=any(match.whole for match in matches),
        )

    def _named(self, labels: list[str], levels: list[int]) -> list[str]:
        return list(dict.fromkeys(match.station for level in levels if (match := self._match(labels[level]))))

    def _match(self, label: str) -> _Match | None:
        forms = (label, _DATE_ONWARDS.sub("", label))
        for form in forms:
            for matcher in self._stations.matchers:
                if (at := matcher.find([form])[0]) >= 0:
                    return _Match(self._stations.ids[at], in_words=any(map(str.isalpha, form)), whole=True)
        for at in self._stations.matchers[0].find(map(number_in_id, forms)):
            if at >= 0:
                return _Match(self._stations.ids[at], bool(re.search(STATION_WORD, label.lower())), whole=False)
        return None

    def _labels(self, file: str) -> list[str]:
        """Return a file's bare name, its folder, and any further folders up to the one that was given."""
        path = PurePath(file)
        folders = [folder.name for folder in path.parents[1:] if not self._given.isdisjoint((folder, *folder.parents))]
        return [re.sub(r"(\.[A-Za-z]\w*)+$", "", path.name), path.parent.name, *folders]

    @cached_property
    def _given(self) -> set[PurePath]:
        return set(self._paths)

    @cached_property
    def _files(self) -> dict[int, dict[str, list[str]]]:
        """Return the labels of each file, by how many they are."""
        files: dict[int, dict[str, list[str]]] = defaultdict(dict)
        for path in self._paths:
            for source in sources(path):
                labels = self._labels(source.name)
                files[len(labels)][source.name] = labels
        return files
