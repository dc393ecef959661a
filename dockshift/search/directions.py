"""Where along the front the walkers should go next."""

from typing import NamedTuple

import numpy as np

from dockshift.model.arrays import Floats
from dockshift.operators.pricing import Direction
from dockshift.operators.terrain import Terrain

P = dict(t0=0.5, t1=0.03, width=0.15, dw=0.5, dw2=1.0, b0=0.1, b1=0.6, adopt=0.5, polish=0.9, rounds=60, thin=0.1, top=1.0, tp=0.0, up=1.6, down=1.3, cadopt=1.0, ct=1.0, cap=100, zeal=0.0)
_GOLDEN = (5**0.5 - 1) / 2


class Scale(NamedTuple):
    """An instance's natural units, so that no constant of the search is tied to one city."""

    leg: float  # metres between neighbouring stations
    price: float  # metres per bike at which a typical station just pays for a leg
    top_price: float

    @classmethod
    def of(cls, terrain: Terrain) -> "Scale":
        """Measure a terrain."""
        distances = terrain.distances
        legs = np.take_along_axis(distances, terrain.nearest[:, :3], axis=1) if terrain.nearest.size else distances
        leg = float(legs.mean(dtype=np.float64)) or 1.0
        prize = float(terrain.prizes[0, 1:].mean()) or 1.0
        round_trip = float((distances[0] + distances[:, 0]).max())
        return cls(leg, leg / prize, P["top"] * max(30 * leg, round_trip) / prize)


def spread_along(scores: Floats, window: tuple[float, float], count: int, scale: Scale, rng: np.random.Generator | None) -> list[Direction]:
    """Return directions at even steps along the part of the front within `window`, in metres.

    With a generator, each is moved at random within its step and takes any blend, to fill in the whole surface.
    """
    distance, bikes = scores[:, 0], np.minimum.accumulate(scores[:, 1:].mean(axis=1))
    steps = np.hypot((P["dw"] if rng is None else P["dw2"]) * np.diff(distance) / (np.ptp(distance) or 1), np.diff(bikes) / (np.ptp(bikes) or 1))
    arc = np.append(0, steps.cumsum())
    numbers = np.arange(count)
    shares = (numbers + (1 if rng is None else rng.random(count))) / count
    blends = P["b0"] + (P["b1"] - P["b0"]) * (numbers * _GOLDEN % 1) if rng is None else rng.random(count)
    start, end = np.interp(window, distance, arc)
    targets = np.interp(start + shares * (end - start), arc, distance)
    return [_towards(scores, target, blend, scale) for target, blend in zip(targets.tolist(), blends.tolist(), strict=True)]


def _towards(scores: Floats, target: float, blend: float, scale: Scale) -> Direction:
    """Return the direction that rests at `target`: its price is the front's slope around there."""
    distance, bikes = scores[:, 0], np.minimum.accumulate(_blended(scores, blend))
    width = P["width"] * target + 3 * scale.leg
    near, far = max(target - 2 * width, 0), min(target + 2 * width, distance[-1])
    gain = np.interp(near, distance, bikes) - np.interp(far, distance, bikes)
    price = (far - near) / gain if gain > 0 else np.inf
    return Direction(float(min(price, P["cap"] * scale.price)), blend, target, width)


def costs(direction: Direction, scores: Floats) -> Floats:
    """Return each plan's cost in a direction: the twin, on arrays, of `pricing.cost`."""
    excess = np.minimum((scores[:, 0] - direction.target) / direction.width, 100)
    return direction.width * np.expm1(excess) + direction.price * _blended(scores, direction.blend)


def _blended(scores: Floats, blend: float) -> Floats:
    return (1 - blend) * scores[:, 1] + blend * scores[:, 2]
