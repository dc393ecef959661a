"""Demand that no log shows: what riders would have done, had no station stood empty or full.

An example. From 08:00 to 09:00, one rider comes every five minutes to each of the stations A and B, and rides to C.
A starts with 6 bikes, so it stands empty for the second half hour. B never runs out.

                       logged   corrected
    departures at A         6          12
    departures at B        12          12
    returns at C           18          23

A served 6 riders in the half hour in which it had bikes, so its usual rate is 12 an hour. At that rate, it lost 6 in
the half hour in which it had none. They would have ridden where the others did. But a rate learnt from few riders is
drawn towards the city's mean, so A and B get a share of those 6 returns too, and C gets 5. Fractions of a rider are
carried into the next day.

Time goes in slots of five minutes. `Spells` has the share of each in which a station was watched, empty and full.

The rule is to learn each station's usual rates by the hour, from the time in which it could serve riders today and on
earlier days of the same kind. Then:

- While a station is empty, add departures at its usual rate.
- For each of them, add a return 15 minutes later, where the city's other trips then end, unless the day is over.
- While a station is full, its riders dock at the nearest with room. Move those returns back to the full one. What it
  gains and what they lose are rounded apart, so the two match only in the long run.
- Weaken these three, by up to a half, if riders seem to come because a bike has just arrived. That makes a rate look
  higher than it is (see `Bunching`).
- If the history has only levels, a departure and a return between two readings cancel. Add these hidden pairs.

docs/methods/lost-demand.md has the method in full, and its limits.
"""

from datetime import date
from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array
from scipy.spatial import KDTree
from scipy.special import chndtr

from dockshift.ingest.flows.bunching import Bunching
from dockshift.ingest.flows.spells import SLOT, Changes, Readings, SpellFinder, Spells, cells, tally
from dockshift.ingest.flows.usual_rates import HALF_HOUR, TINY, UsualRates, by_half_hour, by_slot
from dockshift.model.arrays import Bools, Floats, Ints
from dockshift.model.city.geography import on_sphere

NEIGHBOURS = 32  # how many stations a rider with a bike may try
RIDE = 3  # slots that a trip takes
_SMALL_MEAN = 30  # riders between two readings, up to which a series is quicker than a closed form


class WatchedDay(NamedTuple):
    """A day as its history shows it, from `start` to `end`, in seconds since 1970."""

    day: date
    start: float
    end: float
    netted: bool  # the changes are differences between readings, and not the exact ends of trips
    seen: Changes
    seconds: Floats  # into the day, at which each of those happened
    spells: Spells
    taken: Floats  # bikes, by [station, slot], while it was watched
    returned: Floats


class Corrected(NamedTuple):
    """A day's changes by station and then time, and how they differ from those observed."""

    changes: Changes
    departures: int  # added
    returns: int  # added, less those taken away
    moved: int  # returns taken away from a station, because their riders had wanted a full one nearby
    hidden: int  # of the added departures, those that did happen, but that a return cancelled between two readings
    estimated: Ints  # by station, the departures and returns that were not seen there
    unridden: Bools  # by change: it is of trips that never began, for want of a bike


class DayRates(NamedTuple):
    """The riders of a day, by [station, slot], whether or not they found a bike or a dock."""

    departures: Floats
    returns: Floats
    strength: float  # the share of them that is taken to come while a station is empty or full


class _Estimate(NamedTuple):
    """What a day's history gets wrong, by [station, slot], in fractions of a rider."""

    lost_departures: Floats  # to add
    lost_returns: Floats  # to add: of riders whom this station turned away, and of trips that never began
    overflow_returns: Floats  # to take away: seen here, but their riders had wanted a full station nearby
    hidden_pairs: Floats  # to add: each is a departure and a return
    found_no_bike: Floats  # of the lost departures, those of trips that never began
    never_came: Floats  # of the lost returns, likewise


class _Fit(NamedTuple):
    """The rates that best explain a day, by [station, slot]."""

    departure_rate: Floats  # riders who want a bike here, whether or not there is one
    return_rate: Floats  # riders who want a dock here
    expected_returns: Floats  # riders who do dock here: the station's own, and the overflow of its full neighbours
    overflow_share: Floats  # of those
    hidden_pairs: Floats


class LostDemand:
    """Corrects a history's days, which must come in order. A day's result depends on no later day.

    Each day goes through `watch` and then `correct`. Those share no state, so one thread may watch ahead of another.
    `coordinates` are (lat, lon) by station. Without them, returns stay at the station where they were seen.
    """

    def __init__(self, docks: Ints, coordinates: Floats | None) -> None:
        count = len(docks)
        self._spells = SpellFinder(np.asarray(docks))
        self._neighbours = _neighbours(coordinates, count)
        self._departure_rates = UsualRates(count)
        self._return_rates = UsualRates(count)
        self._bunching = Bunching(count)
        self._round_departures = _Rounder(count)
        self._round_returns = _Rounder(count)
        self._round_overflow = _Rounder(count)
        self._round_pairs = _Rounder(count)
        self._round_no_bike = _Rounder(count)
        self._round_never_came = _Rounder(count)
        self._days_seen = [0, 0]  # by kind of day: weekday or weekend
        self._last_day = date.min

    def watch(
        self, day: date, start: float, end: float, changes: Changes, readings: Readings, known: Bools, *, netted: bool
    ) -> WatchedDay:
        """Return what the history shows of the day from `start` to `end`, in seconds since 1970.

        `netted` says that the changes are differences between readings, each at the time of the later reading, and not
        the exact ends of trips. Stations that are not `known` are neither learnt from nor corrected.
        """
        if day <= self._last_day:
            raise ValueError(f"Days must come in order, but {day} came after {self._last_day}.")
        self._last_day = day

        seen = Changes(changes.time, changes.station.astype(np.int64), changes.change.astype(np.int64))
        spells = self._spells.find(start, end, seen, readings, known, netted=netted)
        seconds = seen.time - start
        if netted:
            seconds = seconds - spells.period / 2  # on average, a change came half a period before its reading
        taken = tally(seconds, seen.station, np.maximum(-seen.change, 0), spells.watched.shape)
        returned = tally(seconds, seen.station, np.maximum(seen.change, 0), spells.watched.shape)
        is_watched = spells.watched > 0
        return WatchedDay(day, start, end, netted, seen, seconds, spells, taken * is_watched, returned * is_watched)

    def correct(self, watched: WatchedDay) -> Corrected:
        """Return the day with the riders that its history missed."""
        day, start, end, netted, seen, seconds, spells, taken, returned = watched
        estimate = self._estimate(int(day.weekday() >= 5), spells, taken, returned, netted=netted)

        lost_departures = self._round_departures(estimate.lost_departures)
        lost_returns = self._round_returns(estimate.lost_returns)
        overflow_returns = self._round_overflow(estimate.overflow_returns)
        hidden_pairs = self._round_pairs(estimate.hidden_pairs)
        added_departures = lost_departures + hidden_pairs
        added_returns = lost_returns + hidden_pairs
        no_bike = self._round_no_bike(lost_departures * estimate.found_no_bike / (estimate.lost_departures + TINY))
        never_came = self._round_never_came(lost_returns * estimate.never_came / (estimate.lost_returns + TINY))

        taken_away = _shared_out(overflow_returns, seconds, seen.station, np.maximum(seen.change, 0))
        corrected, unridden = _merged(
            start,
            end,
            (seen._replace(change=seen.change - taken_away), False),
            (_as_changes(added_returns - never_came, start, end), False),
            (_as_changes(never_came, start, end), True),
            (_as_changes(no_bike - added_departures, start, end), False),
            (_as_changes(-no_bike, start, end), True),
        )
        return Corrected(
            changes=corrected,
            departures=int(added_departures.sum()),
            returns=int(added_returns.sum() - overflow_returns.sum()),
            moved=int(overflow_returns.sum()),
            hidden=int(hidden_pairs.sum()),
            estimated=(added_departures + added_returns).sum(axis=1),
            unridden=unridden,
        )

    def rates(self, watched: WatchedDay) -> DayRates:
        """Learn from a day as `correct` does, and in its place, but return only the rates."""
        kind = int(watched.day.weekday() >= 5)
        detours = _detours(watched.spells, self._neighbours)
        fit = self._fit(kind, watched.spells, watched.taken, watched.returned, detours, netted=watched.netted)
        return DayRates(fit.departure_rate, fit.return_rate, self._bunching.strength())

    def _estimate(self, kind: int, spells: Spells, taken: Floats, returned: Floats, *, netted: bool) -> _Estimate:
        """Learn from the bikes taken and returned, by [station, slot], and return what they miss."""
        detours = _detours(spells, self._neighbours)
        fit = self._fit(kind, spells, taken, returned, detours, netted=netted)
        strength = self._bunching.strength()

        found_no_bike = strength * fit.departure_rate * spells.empty
        # A trip that never began would have ended a little later, where the city's other trips then did.
        would_end = np.append(np.zeros(RIDE), found_no_bike.sum(0)[:-RIDE])
        wanted_docks = fit.return_rate * spells.watched
        never_came = would_end * wanted_docks / (wanted_docks.sum(0) + TINY)

        # A full station gets its overflow back: more where its neighbours saw more than expected, and less where fewer.
        seen_over_expected = (returned + fit.hidden_pairs) / fit.expected_returns
        at_neighbours = (detours.T @ seen_over_expected.ravel()).reshape(taken.shape)
        found_no_dock = strength * fit.return_rate * at_neighbours
        overflow_share = strength * fit.overflow_share

        # Where the return of a hidden pair was overflow, only its departure belongs to this station.
        return _Estimate(
            lost_departures=found_no_bike + fit.hidden_pairs * overflow_share,
            lost_returns=found_no_dock + never_came,
            overflow_returns=returned * overflow_share,
            hidden_pairs=fit.hidden_pairs * (1 - overflow_share),
            found_no_bike=found_no_bike,
            never_came=never_came,
        )

    def _fit(
        self, kind: int, spells: Spells, taken: Floats, returned: Floats, detours: coo_array, *, netted: bool
    ) -> _Fit:
        """Add a day to the usual rates, by expectation-maximisation.

        The rates depend on the overflow and the hidden pairs, which depend on the rates, so each is worked out in turn.
        """
        has_bike = spells.watched - spells.empty
        has_room = spells.watched - spells.full
        hidden_pairs = np.zeros_like(taken)
        overflow_share = np.zeros_like(taken)
        rounds = max(2, 8 - 2 * self._days_seen[kind])  # more on the first days, which have no past to start from
        for _ in range(rounds):
            departure_rate = self._departure_rates.fit(kind, taken + hidden_pairs, has_bike)
            own_returns = (returned + hidden_pairs) * (1 - overflow_share)
            return_rate = self._return_rates.fit(kind, own_returns, has_room)
            overflow = (detours @ return_rate.ravel()).reshape(taken.shape)
            expected_returns = return_rate * has_room + overflow + TINY
            overflow_share = overflow / expected_returns
            if netted:
                hidden_pairs = _hidden_pairs(departure_rate, return_rate + overflow / (has_room + TINY), spells)
        self._departure_rates.end_day()
        self._return_rates.end_day()
        self._days_seen[kind] += 1
        self._bunching.add_day(kind, spells, taken, departure_rate)
        return _Fit(departure_rate, return_rate, expected_returns, overflow_share, hidden_pairs)


class _Rounder:
    """Rounds to whole riders, so that each station's running total stays within one of the exact total.

    Four slots of 0.4 become 0, 1, 0 and 1. What is left over is carried into the next day.
    """

    def __init__(self, stations: int) -> None:
        self._carried = np.full(stations, 0.5)

    def __call__(self, amounts: Floats) -> Ints:
        totals = np.maximum(amounts, 0)
        totals.cumsum(1, out=totals)
        totals += self._carried[:, None]
        self._carried = totals[:, -1] % 1
        whole = totals.astype(np.int32)
        riders = whole.copy()
        riders[:, 1:] -= whole[:, :-1]
        return riders


def _neighbours(coordinates: Floats | None, count: int) -> Ints:
    """Return each station's nearest others, by [rank, station]."""
    if coordinates is None or count < 2:
        return np.empty((0, count), np.int64)
    points = on_sphere(coordinates)
    nearest: Ints = KDTree(points).query(points, min(NEIGHBOURS + 1, count))[1]
    # Where two stations share a place, a station need not be the first of its own list.
    is_itself = nearest == np.arange(count)[:, None]
    return np.where(is_itself, nearest[:, :1], nearest)[:, 1:].T


def _detours(spells: Spells, neighbours: Ints) -> coo_array:
    """Return the share of one [station, slot]'s returns (column) that dock at another (row), the nearest with room."""
    slots = spells.full.shape[1]
    has_room = (spells.watched - spells.full).ravel()
    wanted = np.flatnonzero(spells.full != 0)
    riding = spells.full.ravel()[wanted]  # the share of each one's riders who have found no dock yet
    shares = [np.empty(0)]
    rows = [np.empty(0, np.intp)]
    columns = [np.empty(0, np.intp)]
    for next_nearest in neighbours:
        if not len(wanted):
            break
        tried = next_nearest[wanted // slots] * slots + wanted % slots
        docked = riding * has_room[tried]
        some = docked > 0
        shares.append(docked[some])
        rows.append(tried[some])
        columns.append(wanted[some])
        riding = riding - docked
        onward = riding > 0.01
        wanted = wanted[onward]
        riding = riding[onward]
    positions = np.concatenate(rows), np.concatenate(columns)
    return coo_array((np.concatenate(shares), positions), shape=(len(has_room), len(has_room)))


def _hidden_pairs(departure_rate: Floats, return_rate: Floats, spells: Spells) -> Floats:
    """Return the pairs of a departure and a return, in a slot, that fall between the same two readings.

    If 3 bikes leave and 2 come back between two readings, the level falls by 1, and min(3, 2) = 2 pairs are hidden.
    """
    readings_a_slot = SLOT / spells.period
    slots = departure_rate.shape[1]
    # The means between two readings, by [station, half hour].
    a = by_half_hour(departure_rate) / (HALF_HOUR * readings_a_slot)
    b = by_half_hour(return_rate) / (HALF_HOUR * readings_a_slot)
    # From empty or full, only one order of the two is possible. That leaves half the pairs, and more as rates grow.
    both = a + b + 1e-3
    impossible_share = 1 + 1 / both + 1 / np.expm1(-both)
    possible = spells.watched - by_slot(impossible_share, slots) * (spells.empty + spells.full)
    hidden: Floats = by_slot(_expected_minimum(a, b) * readings_a_slot, slots) * possible
    return hidden


def _expected_minimum(a: Floats, b: Floats) -> Floats:
    """Return E min(A, B) for Poisson counts A and B with these means.

    It is the sum of P(A > k) P(B > k) over k = 0, 1, ... In closed form, it is a P(B - A >= 1) + b P(A - B >= 2), where
    P(A - B >= k) is the distribution function at 2a of a chi-square with 2k degrees of freedom and noncentrality 2b.
    """
    most = np.minimum(a, b).max()
    if most > _SMALL_MEAN:
        return np.asarray(a * chndtr(2 * b, 2, 2 * a) + b * chndtr(2 * a, 4, 2 * b))
    means = np.array([a, b])
    exactly = np.exp(-means)  # P(A = k) and P(B = k)
    more = 1 - exactly
    total: Floats = more[0] * more[1]
    for count in range(1, int(most + 6 * np.sqrt(most)) + 8):  # later terms are lost in rounding
        exactly *= means
        exactly *= 1 / count
        more -= exactly
        total += more[0] * more[1]
    return total


def _shared_out(amounts: Ints, seconds: Floats, station: Ints, sizes: Ints) -> Ints:
    """Return how much of its [station, slot]'s amount each change bears: the earliest first, each up to its size.

    Changes of sizes 2, 2 and 1 bear 2, 1 and 0 of an amount of 3.
    """
    borne = np.zeros_like(sizes)
    cell = cells(seconds, station, amounts.shape[1])
    order = np.flatnonzero(amounts.ravel()[cell] > 0)
    order = order[np.lexsort((seconds[order], cell[order]))]
    cell = cell[order]
    sizes = sizes[order]
    before = sizes.cumsum() - sizes
    before_in_cell = before - before[cell.searchsorted(cell)]
    borne[order] = np.clip(amounts.ravel()[cell] - before_in_cell, 0, sizes)
    return borne


def _as_changes(bikes: Ints, start: float, end: float) -> Changes:
    """Give a time within its slot to each [station, slot]'s bikes: returned or, negative, taken."""
    cell = np.flatnonzero(bikes != 0)
    change = bikes.ravel()[cell]
    station = cell // bikes.shape[1]
    slot = cell - station * bikes.shape[1]
    # Returns and departures take turns at going first, which favours neither a full nor an empty start.
    goes_first = (slot & 1 == 0) == (change > 0)
    time = start + (slot + np.where(goes_first, 1 / 3, 2 / 3)) * SLOT
    return Changes(np.minimum(time, end - 1), station, change)


def _merged(start: float, end: float, *parts: tuple[Changes, bool]) -> tuple[Changes, Bools]:
    """Return all the changes that are not 0, by station and then time, and for each the mark of its part."""
    changes = Changes(*(np.concatenate(column) for column in zip(*(part for part, _ in parts), strict=True)))
    marks = np.concatenate([np.full(len(part.time), mark) for part, mark in parts])
    # Most parts are in that order already, so the sort has only to merge them.
    order = np.argsort(changes.station * (end - start + 1) + (changes.time - start), kind="stable")
    order = order[changes.change[order] != 0]
    return changes.take(order), marks[order]
