"""The correction, on synthetic Poisson cities, where the true demand is known."""

import re
from datetime import date, timedelta

import numpy as np
import pytest

from dockshift import Stations
from dockshift.ingest.flows import lost_demand
from dockshift.ingest.flows.lost_demand import Changes, LostDemand, Readings
from dockshift.model.city.flows import Trips, day_start
from dockshift.simulation.replay import Events, Replay

MONDAY, COUNT, HOUR = date(2024, 6, 3), 24, 3600
BOTH_KINDS = pytest.mark.parametrize("netted", [False, True], ids=["trips and levels", "levels alone"])


class City:
    """Open from 06:00 to midnight. On weekdays half the stations send in the morning, and take back in the evening."""

    def __init__(self, seed=0, days=14, trips=1000, docks=10, first=MONDAY, zone="UTC", follow=0.0):
        random = np.random.default_rng(seed)
        ids, places = tuple(map(str, range(COUNT))), random.uniform((50, 10), (50.03, 10.05), (COUNT, 2))
        self.stations = Stations(ids, ids, np.full(COUNT, docks), np.full(COUNT, docks // 2), places)
        self.days = [first + timedelta(day) for day in range(days)]
        self.edges = [day_start(first + timedelta(day), zone) for day in range(days + 1)]
        size, homes, log = random.uniform(0.5, 1.5, COUNT), np.arange(COUNT) % 2 == 0, []
        for day, edge in zip(self.days, self.edges, strict=False):
            for hour in range(2, 20):
                tide = 1 if day.weekday() >= 5 else 3 if hour < 11 else 1 / 3
                number = random.poisson(trips / 18)
                weights = size * np.where(homes, tide, 1), size * np.where(homes, 1, tide)
                start = edge + (hour + random.random(number)) * HOUR
                ends = [random.choice(COUNT, number, p=weight / weight.sum()) for weight in weights]
                log.append((start, start + random.uniform(300, 1500, number), *ends))
                again = random.random(number) < follow  # riders who take a bike just after it came
                back = log[-1][1][again] + 400
                log.append((back, back + 900, ends[1][again], ends[0][again]))
        self.trips = Trips(*map(np.concatenate, zip(*log, strict=True)))

    def history(self, netted, period=300, on_change=False):
        """Return the arguments of `correct` for each day, as a replay with no trucks would have logged them."""
        events = Events.of(self.trips, self.edges[0])
        replay, last, days = Replay(self.stations, self.stations.bikes, events), self.stations.bikes, []
        for day, start, end in zip(self.days, self.edges, self.edges[1:], strict=False):
            rows, first, times = events.between(start, end), replay.levels.copy(), np.arange(start, end, period)
            replay.play_before(end)
            today, changed = events.take(rows), replay.changed[rows]
            log = Changes(*(part[changed >= 0] for part in (today.time, changed, np.where(today.is_return, 1, -1))))
            steps = np.zeros((len(times) + 1, COUNT), int)
            np.add.at(steps, (times.searchsorted(log.time), log.station), log.change)
            levels = first + steps.cumsum(0)[:-1]
            net, last = np.diff(levels, axis=0, prepend=[last]).ravel(), levels[-1]
            columns = times.repeat(COUNT), np.tile(np.arange(COUNT), len(times))
            kept = (net != 0) | (columns[0] == self.edges[0]) | (not on_change)
            changes = Changes(*(part[net != 0] for part in (*columns, net))) if netted else log
            readings = Readings(*(part[kept] for part in (*columns, levels.ravel())))
            days.append([day, start, end, changes, readings, np.ones(COUNT, bool)])
        return days

    def corrected(self, history, netted):
        estimator = LostDemand(self.stations.capacity, self.stations.coordinates)
        return [estimator.correct(estimator.watch(*day, netted=netted)) for day in history]


def by_station(days, sign):
    return sum(np.bincount(day.station, np.maximum(sign * day.change, 0), COUNT) for day in days)


def within(changes, start, end, station=None):
    chosen = (changes.time >= start) & (changes.time < end) & (station is None or changes.station == station)
    order = np.argsort(changes.station[chosen], kind="stable")
    return [part[chosen][order].tolist() for part in changes]


def test_the_example_in_the_docstring():
    a, b, c = range(3)
    start = day_start(MONDAY, "UTC")
    riders = start + 4 * HOUR + 300 * np.arange(1, 13) - 1  # at the end of every five minutes from 08:00 to 09:00
    left = np.concatenate([riders[:6], riders])
    log = Changes(
        time=np.concatenate([left, left + 900]),
        station=np.repeat([a, b, c], [6, 12, 18]),
        change=np.repeat([-1, 1], 18),
    )
    first_levels = Readings(time=np.full(3, start), station=np.array([a, b, c]), bikes=np.array([6, 20, 5]))
    estimator = LostDemand(docks=np.full(3, 40), coordinates=None)
    watched = estimator.watch(MONDAY, start, start + 24 * HOUR, log, first_levels, np.ones(3, bool), netted=False)
    day = estimator.correct(watched)

    table = re.findall(r"(departures|returns) at ([ABC]) +(\d+) +(\d+)", lost_demand.__doc__)
    assert len(table) == 3
    for what, name, logged, corrected in table:
        sign = 1 if what == "returns" else -1
        station = "ABC".index(name)
        assert by_station([log], sign)[station] == int(logged)
        assert by_station([day.changes], sign)[station] == int(corrected)
    assert (day.departures, day.returns) == (6, 5)


@BOTH_KINDS
@pytest.mark.parametrize(
    ("seed", "trips", "period", "on_change"),
    [(0, 1000, 300, False), (1, 2000, 300, False), (2, 1000, 60, True), (3, 600, 600, False), (4, 1000, 300, True)],
)
def test_poisson_departures_are_recovered_within_five_percent(netted, seed, trips, period, on_change):
    city = City(seed, trips=trips)
    history, truth = city.history(netted, period, on_change), len(city.trips.start)
    assert by_station([day[3] for day in history], -1).sum() < 0.85 * truth
    assert by_station([day.changes for day in city.corrected(history, netted)], -1).sum() == pytest.approx(truth, 0.05)


@pytest.mark.parametrize(("netted", "error"), [(False, 0.05), (True, 0.15)])
def test_readings_twenty_minutes_apart_need_trips_to_stay_as_close(netted, error):
    city = City(1)
    corrected = city.corrected(city.history(netted, 1200), netted)
    assert by_station([day.changes for day in corrected], -1).sum() == pytest.approx(len(city.trips.start), error)


def test_returns_go_back_to_the_stations_that_riders_wanted():
    city = City()
    history, truth = city.history(False), np.bincount(city.trips.destination)
    logged, corrected = [day[3] for day in history], city.corrected(history, False)
    errors = [abs(by_station(days, 1) - truth).sum() for days in (logged, [day.changes for day in corrected])]
    assert errors[1] < errors[0] / 3
    assert all(day.moved > 0 for day in corrected if day.departures > 200)


def test_less_is_added_where_riders_follow_the_bikes():
    city = City(follow=0.5, trips=700)
    history = city.history(False)
    lost = len(city.trips.start) - by_station([day[3] for day in history], -1).sum()
    assert 0.4 * lost < sum(day.departures for day in city.corrected(history, False)) < 1.1 * lost


@BOTH_KINDS
def test_a_day_depends_on_no_later_day(netted):
    city = City(days=6)
    history = city.history(netted)
    other = history[:3] + City(9, days=6).history(netted)[3:]
    first, second = city.corrected(history, netted), city.corrected(other, netted)
    np.testing.assert_equal(first[:3], second[:3])
    assert first[3].departures != second[3].departures


@BOTH_KINDS
@pytest.mark.parametrize("first", [date(2024, 3, 29), date(2024, 10, 25)], ids=["a short day", "a long day"])
def test_the_counts_are_what_was_added_and_changes_are_in_order(netted, first):
    city = City(days=3, first=first, zone="Europe/Oslo")
    history = city.history(netted)
    for (_, start, end, seen, *_), day in zip(history, city.corrected(history, netted), strict=True):
        for sign, added in ((-1, day.departures), (1, day.returns)):
            assert by_station([day.changes], sign).sum() - by_station([seen], sign).sum() == added > 0
        assert ((day.changes.time >= start) & (day.changes.time <= end - 1)).all()
        assert (np.diff(np.lexsort((day.changes.time, day.changes.station))) == 1).all()
        assert (day.hidden > 0) == netted


@BOTH_KINDS
def test_nothing_is_added_at_night_or_on_a_day_of_closure(netted):
    city = City(days=4)
    city.trips = Trips(*(part[city.trips.start < city.edges[3]] for part in city.trips))
    history = city.history(netted)
    corrected = city.corrected(history, netted)
    for (_, start, end, seen, readings, _), day in zip(history, corrected, strict=True):
        assert (readings.bikes[readings.time == end - HOUR] == 0).any()
        for span in ((start, start + 2 * HOUR), (start + 21 * HOUR, end)):
            assert within(day.changes, *span) == within(seen, *span)
    assert corrected[3][1:5] == (0, 0, 0, 0)


def test_a_log_with_no_empty_or_full_station_is_left_alone():
    city = City(days=2, docks=400)
    history = city.history(False)
    for day, result in zip(history, city.corrected(history, False), strict=True):
        in_order = day[3].take(np.argsort(day[3].station, kind="stable"))
        np.testing.assert_equal(result[:5], (in_order, 0, 0, 0, 0))


@BOTH_KINDS
@pytest.mark.parametrize("why", ["not open yet", "closed", "no bike and no dock", "no readings"])
def test_a_station_out_of_sight_is_left_alone_until_it_is_seen(netted, why):
    city = City(days=4)
    history = city.history(netted)
    for day in history[:3]:
        readings, there = day[4], day[4].station == 0
        day[5][0] = why != "not open yet"
        day[4] = {
            "closed": readings._replace(closed=there),
            "no bike and no dock": readings._replace(bikes=readings.bikes * ~there, free=np.where(there, 0, np.nan)),
            "no readings": Readings(*(part[~there] for part in readings[:3])),
        }.get(why, readings)
    same = [
        within(result.changes, *day[1:3], 0) == within(day[3], *day[1:3], 0)
        for day, result in zip(history, city.corrected(history, netted), strict=True)
    ]
    assert same == [True, True, True, False]


@BOTH_KINDS
def test_a_hole_in_the_readings_is_not_an_empty_spell(netted):
    city = City(days=2)
    history = city.history(netted)
    _, start, end, seen, readings, _ = history[1]
    history[1][4] = Readings(*(part[readings.time < start + 8 * HOUR] for part in readings[:3]))
    day = city.corrected(history, netted)[1]
    assert day.departures > 0
    assert within(day.changes, start + 9 * HOUR, end) == within(seen, start + 9 * HOUR, end)


def test_weekends_are_not_filled_at_the_rates_of_weekdays():
    city = City(days=21, trips=2000)
    weekend = np.array([day.weekday() >= 5 for day in city.days])
    corrected = city.corrected(city.history(False), False)
    shares = []
    for chosen in (~weekend, weekend):
        homes = others = 0
        for row in np.flatnonzero(chosen):
            _, station, change = map(
                np.array, within(corrected[row].changes, city.edges[row], city.edges[row] + 11 * HOUR)
            )
            homes, others = (
                homes - change[(change < 0) & (station % 2 == 0)].sum(),
                others - change[(change < 0) & (station % 2 == 1)].sum(),
            )
        shares.append(homes / others)
    assert shares[0] / shares[1] == pytest.approx(3, 0.15)


@BOTH_KINDS
@pytest.mark.parametrize("coordinates", [None, np.zeros((1, 2))])
def test_one_station_and_a_day_with_nothing_in_it(netted, coordinates):
    nothing = np.zeros(0), np.zeros(0, int), np.zeros(0, int)
    estimator, day = LostDemand(np.array([5]), coordinates), (0, 86400, Changes(*nothing), Readings(*nothing))
    assert estimator.correct(estimator.watch(MONDAY, *day, np.ones(1, bool), netted=netted))[1:5] == (0, 0, 0, 0)
    with pytest.raises(ValueError, match="in order"):
        estimator.watch(MONDAY, *day, np.ones(1, bool), netted=netted)
