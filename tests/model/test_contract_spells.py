from datetime import UTC, datetime
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from dockshift.model.contract import EMPTY, Contract, Hours, Terms
from dockshift.model.contract_spells import Counts, Spells, count_spells

MIDNIGHT = datetime(2024, 5, 6, tzinfo=UTC).timestamp()


def counted(stretches, **keys):
    """Count one station's empty stretches, in minutes after midnight, over two days."""
    start, end = MIDNIGHT + 60 * np.array(stretches, float).reshape(-1, 2).T
    spells = Spells(np.zeros(len(start), int), start, end, np.zeros(len(start), bool))
    terms = Contract(grace_minutes=30, empty_per_minute=1, empty_per_spell=1000, **keys).terms(["a"])
    counts = count_spells(spells, terms, MIDNIGHT + 86400 * np.arange(3), "UTC")
    return [part[:, 0, EMPTY].tolist() for part in counts]


def test_the_grace_starts_when_the_hours_do():
    assert counted([(300, 410)], hours="06:00-22:00") == [[50, 0], [1, 0], [1020, 0]]
    assert counted([(1300, 1440 + 380)], hours="06:00-22:00") == [[20, 20], [0, 0], [0, 0]]


@pytest.mark.parametrize("hours", ["00:00-24:00", "22:00-06:00"])
def test_midnight_ends_no_spell(hours):
    assert counted([(1420, 1460)], hours=hours) == [[20, 20], [0, 1], [0, 1010]]


def test_spells_that_touch_are_one_but_a_gap_starts_the_grace_anew():
    assert counted([(20, 40), (0, 20)]) == [[40, 0], [1, 0], [1010, 0]]
    assert counted([(0, 20), (21, 41)]) == [[40, 0], [0, 0], [0, 0]]


def test_a_spell_as_long_as_the_grace_is_no_breach():
    assert counted([(0, 30)]) == [[30, 0], [0, 0], [0, 0]]


def test_no_spells_count_nothing():
    assert counted([], hours="06:00-22:00") == [[0, 0]] * 3


def twin(states, first, terms, edges, zone):
    """Walk the clock a minute at a time. A state is EMPTY, FULL, or -1 for neither."""
    shape = (len(edges) - 1, len(states), 2)
    counts = Counts(np.zeros(shape), np.zeros(shape, int), np.zeros(shape))
    for station, row in enumerate(states):
        lasted = 0
        for minute, state in enumerate(row):
            moment = first + 60 * minute
            clock = datetime.fromtimestamp(moment, zone)
            is_open = (60 * clock.hour + clock.minute - terms.hours.start) % 1440 < terms.hours.end - terms.hours.start
            if state < 0 or not is_open:
                lasted = 0
                continue
            lasted = lasted + 1 if minute and row[minute - 1] == state else 1
            if not edges[0] <= moment < edges[-1]:
                continue
            cell = (sum(edge <= moment for edge in edges) - 1, station, state)
            counts.minutes[cell] += 1
            if lasted > terms.grace_minutes[station]:
                counts.penalties[cell] += terms.per_minute[station, state]
            if lasted == terms.grace_minutes[station] + 1:
                counts.breaches[cell] += 1
                counts.penalties[cell] += terms.per_spell[station, state]
    return counts


@pytest.mark.parametrize("seed", range(20))
def test_the_counting_equals_a_walk_of_the_clock(seed):
    rng = np.random.default_rng(seed)
    zone = ZoneInfo("Europe/Oslo")
    month, day = [(3, 29), (10, 25)][seed % 2]  # the clocks change two nights later
    first = datetime(2024, month, day, 12, tzinfo=zone).timestamp()
    edges = [datetime(2024, month, day, 20, tzinfo=zone).timestamp() + 86400 * number for number in range(3)]
    hours = Hours.of(rng.choice(["0-24", "06:00-22:00", "22:10-05:30", "03:30-24:00", "00:00-01:20"]))
    terms = Terms(hours, rng.choice([0.0, 10.0, 60.0], 3), rng.random((3, 2)), rng.random((3, 2)))
    lengths = rng.choice([1, 10, 50, 60, 900], (3, 40))
    kinds = rng.integers(-1, 2, lengths.shape)
    ends = first + 60.0 * lengths.cumsum(axis=1)
    stations = np.indices(lengths.shape)[0]
    spells = Spells(stations.ravel(), (ends - 60 * lengths).ravel(), ends.ravel(), kinds.ravel() == 1)
    spells = spells.take(rng.permutation(np.flatnonzero(kinds >= 0)))

    expected = twin(list(map(np.repeat, kinds, lengths)), first, terms, edges, zone)

    assert expected.breaches.any()
    for got, wanted in zip(count_spells(spells, terms, edges, zone), expected, strict=True):
        np.testing.assert_allclose(got, wanted)
