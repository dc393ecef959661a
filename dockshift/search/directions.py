"""Where along the front the walkers should go next."""

import math
from typing import NamedTuple

import numpy as np

from dockshift.model.arrays import Bools, Floats
from dockshift.model.city.geography import horizon, round_trips
from dockshift.model.settings import Settings
from dockshift.operators.lns.data import SearchData
from dockshift.operators.lns.pricing import Direction
from dockshift.search.archive import HOLE

MIDDLE_BLEND = 0.3
_BLENDS = (0.1, 0.6)  # unmet_high rests on a few days, so it is the lesser guide
_GOLDEN = (5**0.5 - 1) / 2
_WIDTH = 0.15  # of the target distance
# The price of a walker that seeks max_unmet, when it ends past it and when within. Tight plans are reached through
# broken ones, so once any plan is within, the price is slow to rise.
_RAISE_FAST, _RAISE, _LOWER = 1.6, 1.25, 0.6
_UNVISITED_PENALTY = 100  # top prices


class Scale(NamedTuple):
    """An instance's natural units, so that no constant of the search is tied to one city."""

    leg: float  # metres between neighbouring stations
    price: float  # metres per bike at which a typical station just pays for a leg
    top_price: float  # at which it pays for a trip of its own from the depot
    metre_value: float  # the bikes that a metre costs, by the time that it takes from a full shift

    @classmethod
    def of(cls, data: SearchData) -> "Scale":
        """Measure a city."""
        trips, prize = round_trips(data.distances), float(data.prizes[0, 1:].mean()) or 1.0
        round_trip = float(trips[trips <= horizon(data.distances)].max())
        shift_price = data.minute_value * float(data.trucks["minutes_per_metre"].mean())
        return cls(data.leg, data.leg / prize, max(30 * data.leg, round_trip) / prize, shift_price)


def choose_directions(
    settings: Settings, front: Floats, known: Floats, prices: Floats, scale: Scale, jitter: np.random.Generator | None
) -> list[Direction]:
    """Share the walkers among seeking `max_unmet`, extending the front, and improving it within the limits.

    `front` holds the archive's scores and `known` its estimates. Each walker has a price, for if it seeks `max_unmet`.
    """
    distances, walkers = front[:, 0], len(prices)
    limit = math.inf if settings.max_distance is None else settings.max_distance
    start, end = 0.0, min(limit, distances[-1])
    if settings.focus == "service" and settings.max_distance is None:
        return [Direction(scale.top_price, 0.0)] * walkers
    directions = []
    if settings.max_unmet is not None:
        start = distances[front[:, 1] <= settings.max_unmet].min(initial=math.inf)
        # If nothing may be unmet, every station must be visited, and only the loads need to be free to swing.
        penalty = _UNVISITED_PENALTY * scale.top_price if settings.max_unmet == 0 else 0.0
        seekers = prices if start >= end else prices[: math.ceil(walkers / 4)]
        directions = [Direction(price, 0.0, unvisited_penalty=penalty / price) for price in seekers.tolist()]
    if jitter is not None:
        directions += into_holes(front, (start, end), (walkers - len(directions)) // 4, scale)
    elif len(directions) < walkers - 1 and end < limit:
        directions.append(Direction(scale.top_price, MIDDLE_BLEND))
    if spare := walkers - len(directions):
        directions += _spread_along(known, (start, end), spare, scale, jitter)
    return directions


def swung_prices(prices: Floats, within: Bools, scale: Scale, *, reached: bool) -> Floats:
    """Return the prices that swing each walker back across `max_unmet`. `reached` is whether any plan is within."""
    swing = np.where(within, _LOWER, _RAISE if reached else _RAISE_FAST)
    return np.clip(prices * swing, scale.price / 100, 1000 * scale.top_price)


def _spread_along(
    front: Floats, window: tuple[float, float], count: int, scale: Scale, jitter: np.random.Generator | None
) -> list[Direction]:
    """Return directions at even steps along the part of a front that lies within `window`, in metres.

    With `jitter`, each direction lies anywhere in its step and takes any blend, to fill in the whole surface.
    """
    numbers = np.arange(count)
    if jitter is None:
        offsets, blends = np.ones(count), np.interp(numbers * _GOLDEN % 1, (0, 1), _BLENDS)
    else:
        offsets, blends = jitter.random(count), jitter.random(count)
    distance, bikes = front[:, 0], np.minimum.accumulate(_blended(front, 0.5))
    steps = np.hypot(np.diff(distance) / (np.ptp(distance) or 1), np.diff(bikes) / (np.ptp(bikes) or 1))
    arc = np.append(0, steps.cumsum())
    start, end = np.interp(window, distance, arc)
    targets = np.interp(start + (numbers + offsets) / count * (end - start), arc, distance)
    aims = zip(targets.tolist(), blends.tolist(), strict=True)
    return [_resting_at(front, *aim, scale) for aim in aims][::-1]  # longest plans first: their walks are slowest


def into_holes(front: Floats, window: tuple[float, float], most: int, scale: Scale) -> list[Direction]:
    """Return directions into the widest stretches of distance that hold no plan, if any is wide."""
    front = front[(front[:, 0] >= window[0]) & (front[:, 0] <= window[1])]
    widths, directions = np.diff(front[:, 0]), []
    for hole in np.argsort(-widths, kind="stable")[:most].tolist():
        if widths[hole] > HOLE * (window[1] - window[0]):
            gains = np.maximum(front[: hole + 1, 1:].min(axis=0) - front[hole + 1, 1:], 0) + 1e-9
            width, blend = float(widths[hole]), float(gains[1] / gains.sum())
            price = _resting_at(front, front[hole, 0], blend, scale).price
            directions.append(Direction(price, blend, float(front[hole, 0]) + width / 2, max(width / 2, 3 * scale.leg)))
    return directions


def _resting_at(front: Floats, target: float, blend: float, scale: Scale) -> Direction:
    """Return the direction that rests at `target` metres: its price is the front's slope around there."""
    distance, bikes = front[:, 0], np.minimum.accumulate(_blended(front, blend))
    width = _WIDTH * target + 3 * scale.leg
    near, far = max(target - 2 * width, 0), min(target + 2 * width, distance[-1])
    gain = np.interp(near, distance, bikes) - np.interp(far, distance, bikes)
    price = (far - near) / gain if gain > 0 else np.inf
    return Direction(float(min(price, 2 * scale.top_price)), blend, target, width)


def costs(direction: Direction, scores: Floats) -> Floats:
    """Return each plan's cost in a direction: `pricing.cost` on arrays, but for the penalty on unvisited stations."""
    excess = np.minimum((scores[:, 0] - direction.target) / direction.width, 100)
    return direction.width * np.expm1(excess) + direction.price * _blended(scores, direction.blend)


def _blended(scores: Floats, blend: float) -> Floats:
    return (1 - blend) * scores[:, 1] + blend * scores[:, 2]
