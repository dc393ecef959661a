"""Where along the front the walkers should go next.

A direction is a price in metres for each unmet bike, a blend of `unmet` and `unmet_high`, and a target distance past
which a metre costs more. Without the target, a weighted sum would skip the straight parts of a front.

- Targets are densest where shorter plans would gain most hypervolume, and prices follow the front's slope.
- Late walkers aim at the widest holes, which are stretches of distance with no plan.
- One walker extends the far end, at the price at which a typical station pays for its own trip from the depot.
- With stations to `visit`, up to a quarter seek the shortest plan, at a price of zero.
- With `max_unmet`, a quarter seek the shortest plan within it, or all while no longer plan qualifies. Their price rises
  while they are past the limit, and falls while they are within it.
- With a `price`, none has a target. If the cheapest plan so far is past a limit, they search along that limit.
"""

import math
from typing import NamedTuple

import numpy as np

from dockshift.model.arrays import Bools, Floats
from dockshift.model.city.geography import horizon, round_trips
from dockshift.model.scores import DISTANCE, UNMET, UNMET_HIGH, Scores
from dockshift.model.settings import Settings
from dockshift.operators.lns.data import SearchData
from dockshift.operators.lns.pricing import Direction
from dockshift.search.archive import HOLE

MIDDLE_BLEND = 0.3
_SHORTEST = Direction(0.0, 0.0)
_SHORTEST_SHARE = 0.25  # of the walkers, at most
_BY_GAIN = 0.7  # the share of the walkers that go where most hypervolume is to be gained
_BLENDS = (0.1, 0.6)  # unmet_high rests on a few days, so it is the lesser guide
_GOLDEN = (5**0.5 - 1) / 2
_WIDTH = 0.15  # of the target distance
# Factors on the price of a walker that seeks max_unmet.
_LOWER = 0.6  # it ended within the limit
_RAISE_FAST = 1.6  # it ended past the limit, and no plan is within yet
_RAISE = 1.25  # it ended past the limit, but some plan is within. Tight plans are reached through broken ones
_UNVISITED_PENALTY = 100  # top prices
_LEAST_PRICE_SHARE = 0.3  # of the price that rests at max_distance. Lower ones rest within it


class Scale(NamedTuple):
    """An instance's natural units, so that no constant of the search is tied to one city."""

    leg: float  # metres between neighbouring stations
    price: float  # metres per bike at which a typical station just pays for a leg
    top_price: float  # at which it pays for a trip of its own from the depot
    metre_value: float  # the bikes that a metre costs, by the time that it takes from a full shift

    @classmethod
    def of(cls, data: SearchData) -> "Scale":
        """Measure a city."""
        trips = round_trips(data.distances)
        prize = float(data.prizes[0, 1:].mean()) or 1.0
        round_trip = float(trips[trips <= horizon(data.distances)].max())
        shift_price = data.minute_value * float(data.trucks["minutes_per_metre"].mean())
        return cls(data.leg, data.leg / prize, max(30 * data.leg, round_trip) / prize, shift_price)


def choose_directions(
    settings: Settings, front: Floats, known: Floats, prices: Floats, scale: Scale, jitter: np.random.Generator | None
) -> list[Direction]:
    """Share the walkers among seeking `max_unmet`, extending the front's ends, and improving it within the limits.

    `front` holds the archive's scores and `known` its estimates. Each walker has a price, for if it seeks `max_unmet`.
    """
    distances = front[:, DISTANCE]
    walkers = len(prices)
    limit = math.inf if settings.max_distance is None else settings.max_distance
    start, end = 0.0, min(limit, distances[-1])
    if limit < distances[0]:
        return [_SHORTEST] * walkers
    if settings.price is not None:
        return _at_price(settings, settings.price, front, prices, scale)
    if settings.focus == "service" and settings.max_distance is None:
        return [Direction(scale.top_price, 0.0)] * walkers
    directions = []
    if settings.max_unmet is not None:
        start = distances[front[:, UNMET] <= settings.max_unmet].min(initial=math.inf)
        seekers = prices
        if start < end:  # part of the front is within the limits, and most walkers improve that
            seekers = prices[: math.ceil(walkers / 4)]
        directions = _seeking(settings.max_unmet, seekers, scale)
    # If stations must be visited, the front starts far from zero. Its slope there never calls for a price low enough.
    if distances[0] > 0 and start <= distances[0]:
        share = min(2 * distances[0] / distances[-1], _SHORTEST_SHARE)  # a few such stations need little search
        directions += [_SHORTEST] * round(share * (walkers - len(directions)))
    if jitter is not None:
        directions += into_holes(front, (start, end), (walkers - len(directions)) // 4, scale)
    elif len(directions) < walkers - 1 and end < limit:
        directions.append(Direction(scale.top_price, MIDDLE_BLEND))
    spare = walkers - len(directions)
    if spare:
        directions += _spread_along(known, (start, end), spare, scale, jitter)
    return directions


def _at_price(settings: Settings, price: float, front: Floats, prices: Floats, scale: Scale) -> list[Direction]:
    """Send every walker after the least priced cost or, if the cheapest plan is past a limit, along that limit."""
    cheapest = front[Scores(front).priced(price).argmin()]
    if settings.max_unmet is not None and cheapest[UNMET] > settings.max_unmet:
        return _seeking(settings.max_unmet, np.maximum(prices, price), scale)
    if settings.max_distance is not None and cheapest[DISTANCE] > settings.max_distance:
        resting = _resting_at(front, settings.max_distance, 0.0, scale)
        shares = np.linspace(1, _LEAST_PRICE_SHARE, len(prices))
        return [resting._replace(price=share * min(resting.price, price)) for share in shares.tolist()]
    return [Direction(price, 0.0)] * len(prices)


def _seeking(max_unmet: float, prices: Floats, scale: Scale) -> list[Direction]:
    """Return the directions of walkers that seek the shortest plan within `max_unmet`."""
    # If nothing may be unmet, every station must be visited, and only the loads need to be free to swing.
    penalty = _UNVISITED_PENALTY * scale.top_price if max_unmet == 0 else 0.0
    return [Direction(price, 0.0, unvisited_penalty=penalty / price) for price in prices.tolist()]


def adjusted_prices(prices: Floats, within: Bools, scale: Scale, *, reached: bool) -> Floats:
    """Return the prices that send each walker back across `max_unmet`. `reached` is whether any plan is within."""
    rise = _RAISE if reached else _RAISE_FAST
    factors = np.where(within, _LOWER, rise)
    return np.clip(prices * factors, scale.price / 100, 1000 * scale.top_price)


def _spread_along(
    front: Floats, window: tuple[float, float], count: int, scale: Scale, jitter: np.random.Generator | None
) -> list[Direction]:
    """Return directions at steps of equal effort along the part of a front that lies within `window`, in metres.

    With `jitter`, each direction lies anywhere in its step and takes any blend, to fill in the whole surface.
    """
    numbers = np.arange(count)
    if jitter is None:
        offsets = np.ones(count)
        blends = np.interp(numbers * _GOLDEN % 1, (0, 1), _BLENDS)
    else:
        offsets = jitter.random(count)
        blends = jitter.random(count)
    distance = front[:, DISTANCE]
    arc = _effort_along(front)
    start, end = np.interp(window, distance, arc)
    targets = np.interp(start + (numbers + offsets) / count * (end - start), arc, distance)
    aims = zip(targets.tolist(), blends.tolist(), strict=True)
    directions = [_resting_at(front, target, blend, scale) for target, blend in aims]
    return directions[::-1]  # longest plans first: their walks are slowest


def _effort_along(front: Floats) -> Floats:
    """Return the share of the walkers that the front deserves up to each of its plans.

    A stretch counts by its length, and by the hypervolume that it would gain if its plans were all a little shorter.
    """
    distance = front[:, DISTANCE] - front[0, DISTANCE]
    bikes = np.minimum.accumulate(_blended(front, 0.5))
    served = -np.diff(bikes)
    lengths = np.hypot(np.diff(distance) / (distance[-1] or 1), served / (served.sum() or 1))
    gains = served * distance[1:]
    shares = (1 - _BY_GAIN) * lengths / (lengths.sum() or 1) + _BY_GAIN * gains / (gains.sum() or 1)
    return np.append(0, shares.cumsum())


def into_holes(front: Floats, window: tuple[float, float], most: int, scale: Scale) -> list[Direction]:
    """Return directions into the widest stretches of distance that hold no plan, if any is wide."""
    start, end = window
    front = front[(front[:, DISTANCE] >= start) & (front[:, DISTANCE] <= end)]
    distance = front[:, DISTANCE]
    bikes = front[:, [UNMET, UNMET_HIGH]]
    widths = np.diff(distance)
    directions = []
    for hole in np.argsort(-widths, kind="stable")[:most].tolist():
        width = float(widths[hole])
        if width > HOLE * (end - start):
            # The blend follows what the first plan past the hole gains over all those before it.
            gain, gain_high = np.maximum(bikes[: hole + 1].min(axis=0) - bikes[hole + 1], 0) + 1e-9
            blend = float(gain_high / (gain + gain_high))
            price = _resting_at(front, distance[hole], blend, scale).price
            middle = float(distance[hole]) + width / 2
            directions.append(Direction(price, blend, middle, max(width / 2, 3 * scale.leg)))
    return directions


def _resting_at(front: Floats, target: float, blend: float, scale: Scale) -> Direction:
    """Return the direction that rests at `target` metres: its price is the front's slope around there."""
    distance = front[:, DISTANCE]
    bikes = np.minimum.accumulate(_blended(front, blend))
    width = _WIDTH * (target - distance[0]) + 3 * scale.leg
    near, far = max(target - 2 * width, distance[0]), min(target + 2 * width, distance[-1])
    gain = np.interp(near, distance, bikes) - np.interp(far, distance, bikes)
    price = (far - near) / gain if gain > 0 else np.inf
    return Direction(float(min(price, 2 * scale.top_price)), blend, target, width)


def costs(direction: Direction, scores: Floats) -> Floats:
    """Return each plan's cost in a direction: `pricing.cost` on arrays, but for the penalty on unvisited stations."""
    excess = np.minimum((scores[:, DISTANCE] - direction.target) / direction.width, 100)
    return direction.width * np.expm1(excess) + direction.price * _blended(scores, direction.blend)


def _blended(scores: Floats, blend: float) -> Floats:
    return (1 - blend) * scores[:, UNMET] + blend * scores[:, UNMET_HIGH]
