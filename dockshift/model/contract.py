"""A city's contract: what it costs when a station stands empty or full. `contract_spells.py` does the counting."""

import hashlib
import json
import re
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Annotated, Any, NamedTuple, Self

import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from dockshift.model.arrays import Floats, frozen
from dockshift.model.city.flows_demand import DAY_MINUTES
from dockshift.model.errors import InputError, errors_in, unknown_name
from dockshift.model.phrases import some
from dockshift.model.validated import Validated

EMPTY, FULL = 0, 1  # the last axis of prices and of counts
ALL_DAY = "00:00-24:00"

_TIME = r"(\d\d?)(?:[:.h]([0-5]\d)?)?"
_MOST_PRICE = 1e9


class Hours(NamedTuple):
    """The same hours of every day, in minutes after midnight on the local clock."""

    start: int
    end: int  # beyond a day's minutes if they pass midnight

    @classmethod
    def of(cls, text: object) -> "Hours":
        """Read hours such as "06:00-22:00" or "22-6". If they end when they start, they last all day."""
        match = re.fullmatch(rf"{_TIME}(?:[-\u2013\u2014]|to){_TIME}", "".join(str(text).split()))
        if match:
            start = 60 * int(match[1]) + int(match[2] or 0)
            end = 60 * int(match[3]) + int(match[4] or 0)
        if not match or start >= DAY_MINUTES or end > DAY_MINUTES:
            raise InputError(f'hours = {text!r:.40}: it should be on the 24-hour clock, such as "06:00-22:00".')
        if start == end % DAY_MINUTES:
            return cls(0, DAY_MINUTES)
        return cls(start, end if end > start else end + DAY_MINUTES)

    def __str__(self) -> str:
        end = self.end if self.end <= DAY_MINUTES else self.end - DAY_MINUTES
        return "-".join(f"{minutes // 60:02}:{minutes % 60:02}" for minutes in (self.start, end))


class Terms(NamedTuple):
    """A contract as it applies to a city's stations."""

    hours: Hours
    grace_minutes: Floats  # [station]
    per_minute: Floats  # [station, EMPTY or FULL] the price of each minute after the grace
    per_spell: Floats  # [station, EMPTY or FULL] the price of a spell that outlasts the grace

    @classmethod
    def unpriced(cls, hours: Hours, stations: int) -> "Terms":
        """Return the terms of hours alone: no grace, and no prices."""
        return cls(hours, np.zeros(stations), np.zeros((stations, 2)), np.zeros((stations, 2)))


def _not_a_switch(given: object) -> object:
    return str(given).lower() if isinstance(given, bool) else given  # as text it is refused, and not read as 1


def _ids(given: object) -> tuple[str, ...]:
    ids = given if isinstance(given, list | tuple) else [given]
    if not ids or not all(type(one) in (str, int) for one in ids):
        raise InputError(f'stations = {given!r:.60}: it should list ids, such as ["70", "72"].')
    return tuple(dict.fromkeys(str(one) for one in ids))


_Amount = Annotated[float, BeforeValidator(_not_a_switch), Field(ge=0, le=_MOST_PRICE)]


class _Table(Validated):
    """One of the file's tables. A misspelt key is named before the key that it leaves missing."""

    @model_validator(mode="before")
    @classmethod
    def _check_keys(cls, values: Mapping[str, object]) -> Mapping[str, object]:
        if unknown := [key for key in values if key not in cls.model_fields]:
            raise unknown_name("key", unknown[0], cls.model_fields)
        return values


class Group(_Table):
    """Stations with terms of their own. What it leaves out is as for the whole city."""

    stations: Annotated[tuple[str, ...], BeforeValidator(_ids)]
    name: str | None = None
    grace_minutes: _Amount | None = None
    empty_per_minute: _Amount | None = None
    full_per_minute: _Amount | None = None
    empty_per_spell: _Amount | None = None
    full_per_spell: _Amount | None = None


def _groups(given: object) -> tuple[Group, ...]:
    if not isinstance(given, list | tuple) or not all(isinstance(one, Mapping | Group) for one in given):
        raise InputError("Write each group under [[groups]], with two brackets.")
    groups = []
    for number, table in enumerate(given, 1):
        values = dict(table)
        with errors_in(f"group {values.get('name') or number!r}"):
            groups.append(Group(**values))
    return tuple(groups)


class Contract(_Table):
    """What a contract file holds: `Contract(**table)` reads it. docs/reference/contract.md has the keys."""

    hours: Annotated[str, BeforeValidator(lambda text: str(Hours.of(text)))] = ALL_DAY
    grace_minutes: _Amount = 0.0
    empty_per_minute: _Amount = 0.0
    full_per_minute: _Amount = 0.0
    empty_per_spell: _Amount = 0.0
    full_per_spell: _Amount = 0.0
    groups: Annotated[tuple[Group, ...], BeforeValidator(_groups)] = ()

    @model_validator(mode="after")
    def _check(self) -> Self:
        listed = Counter(station for group in self.groups for station in group.stations)
        if twice := [station for station, count in listed.items() if count > 1]:
            raise InputError(f"Station {twice[0]!r} is in more than one group. Keep it in one.")
        return self

    @property
    def digest(self) -> str:
        """A hash of its content."""
        return hashlib.sha256(json.dumps(self.stored(), sort_keys=True).encode()).hexdigest()[:16]

    def stored(self) -> dict[str, Any]:
        """Return it as JSON and TOML hold it."""
        return self.model_dump(mode="json", exclude_defaults=True)

    def terms(self, ids: Sequence[str]) -> Terms:
        """Return its terms at a city's stations, and refuse a station that the city lacks."""
        group_of = {station: group for group in self.groups for station in group.stations}
        known = set(ids)
        if unknown := [repr(station) for station in group_of if station not in known]:
            raise InputError(
                f"The contract names stations that the city lacks: {some(unknown)}. "
                f"Correct or remove them. The city's ids are such as {ids[0]!r}."
            )

        def by_station(key: str) -> list[float]:
            own = (getattr(group_of.get(station), key, None) for station in ids)
            return [getattr(self, key) if value is None else value for value in own]

        per_minute = np.column_stack([by_station("empty_per_minute"), by_station("full_per_minute")])
        per_spell = np.column_stack([by_station("empty_per_spell"), by_station("full_per_spell")])
        return Terms(Hours.of(self.hours), frozen(by_station("grace_minutes")), frozen(per_minute), frozen(per_spell))
