"""How late a crew was at each stop, going by its other stops.

If the levels jump 20 minutes after stops 1, 2 and 4 were due, then stop 3 is looked for about 20 minutes late too.
The delay is a random walk along the route, and this is the forward-backward algorithm on it. A crew may also
stay home or give up, so that a lone jump far from its time, which may be another truck's, proves little.
"""

import numpy as np

from dockshift.model.arrays import Floats
from dockshift.operations.review.carried.night import GivenRoute

MOST_DELAY = 4 * 3600  # seconds, either way

_STEP = 60  # seconds between the delays that are tried
_START_SPREAD = 900  # seconds by which a crew's start is usually off
_TAP_LAG = 240  # seconds from the start of a stop to the driver's tap, and the spread of that
_LEG_SPREAD = 90  # seconds by which any leg's time is usually off
_LEG_SHARE = 0.25  # and the share of its planned time that adds to that
_UPSET = 0.05  # the share of starts and legs that are off ten times as far, as by a break
_OUT_OF_TURN = 0.01  # the share of stops that are made at any other time
_AT_WORK = np.array([0.9, 0.1])  # the chances that a crew is at work at its first stop, and that it is not
_GOES_ON = np.array([[0.98, 0.02], [0.05, 0.95]])  # and at the next, from each of those


def delays_of(route: GivenRoute) -> Floats:
    """Return the delays to try, in seconds."""
    steps = (MOST_DELAY + route.leeway) // _STEP
    return _STEP * np.arange(-steps, steps + 1.0)


def delay_chances(route: GivenRoute, odds: Floats) -> Floats:
    """Return the chance of each [stop, at work or not, delay], given only the other stops' odds at each delay."""
    delays = delays_of(route)
    if route.stops[0].reported is None:
        start = _spread(np.maximum(np.abs(delays) - route.leeway, 0), _START_SPREAD)
    else:
        start = _spread(delays + _TAP_LAG, _TAP_LAG)
    gaps = np.abs(np.diff([stop.due for stop in route.stops]))
    legs = [_spread(delays, _LEG_SPREAD + _LEG_SHARE * gap) for gap in gaps]
    at_work = (1 - _OUT_OF_TURN) * odds + _OUT_OF_TURN * odds.mean(axis=1, keepdims=True)
    odds = np.stack([at_work, np.ones_like(at_work)], axis=1)
    forward = np.ones_like(odds)
    backward = np.ones_like(odds)
    forward[0] = np.outer(_AT_WORK, start)
    for stop, leg in enumerate(legs):
        forward[stop + 1] = _driven(_GOES_ON.T @ (forward[stop] * odds[stop]), leg)
    for stop, leg in reversed(list(enumerate(legs))):
        backward[stop] = _driven(_GOES_ON @ (backward[stop + 1] * odds[stop + 1]), leg)
    chances = forward * backward
    chances /= chances.sum(axis=(1, 2), keepdims=True)
    return np.asarray((1 - _OUT_OF_TURN) * chances + _OUT_OF_TURN * chances.mean(axis=2, keepdims=True))


def _driven(weights: Floats, leg: Floats) -> Floats:
    return np.array([np.convolve(row, leg, "same") for row in weights / weights.sum()])


def _spread(offsets: Floats, usual: float) -> Floats:
    distance = np.abs(offsets) / usual
    return (1 - _UPSET) * _shares(np.exp(-distance)) + _UPSET * _shares(np.exp(-distance / 10))


def _shares(weights: Floats) -> Floats:
    return np.asarray(weights / weights.sum())
