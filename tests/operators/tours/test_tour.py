"""A tour prices a swap from its summaries. That must agree with driving the swapped tour stop by stop."""

from itertools import groupby

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from dockshift.compiled.jit import kernel
from dockshift.evaluation.reference import PlainScorer
from dockshift.operators.lns.data import search_data
from dockshift.operators.tours.tour import Stretch, Tour, adopt_draft, swap_if_cheaper
from tests.operators.lns.cities import one_day_cities
from tests.small_cities import problem_of, seeds

adopt_draft, swap_if_cheaper = map(kernel, (adopt_draft, swap_if_cheaper))


def plain_cost(city, places, price):
    routes = [[place - 1 for place in route] for visits, route in groupby(places, bool) if visits]
    distance, unmet, _ = PlainScorer(city, city.train).objectives(routes)
    return distance + price * unmet


@given(one_day_cities(), seeds, st.sampled_from([0.5, 300.0, 1e5]))
def test_a_swap_is_made_exactly_when_it_lowers_the_cost(city, seed, price):
    rng, data = np.random.default_rng(seed), search_data(problem_of(city), 16)
    tour, draft = Tour.of(data), rng.permutation(np.append(np.arange(len(city.stations)) + 1, [0, 0, 0]))
    tour.draft[: len(draft)], tour.totals.price = draft, price
    adopt_draft(data, tour, len(draft))
    for _ in range(30):
        places = tour.stops["place"][: tour.totals.stops].tolist()
        assert places.count(0) - 1 <= city.fleet.trucks
        start, end, other_start, other_end = np.sort(rng.integers(1, len(places), 4)).tolist()
        step, other_step = rng.choice([1, -1], 2).tolist()
        swapped = places[:start] + places[other_start:other_end][::other_step] + places[end:other_start]
        swapped += places[start:end][::step] + places[other_end:]
        now, then = plain_cost(city, places, price), plain_cost(city, swapped, price)
        first = Stretch(start, end, step < 0)
        second = Stretch(other_start, other_end, other_step < 0)
        made = swap_if_cheaper(data, tour, first, second)
        assert made == (then < now)
        last = tour.stops[tour.totals.stops - 1]
        assert last.metres + price * last.shortage == min(now, then)
