"""What temperatures are like anywhere: enough to tell one scale from another, and UTC from local time."""

import numpy as np

from dockshift.model.arrays import Floats
from dockshift.model.weather import HOUR

_DAY = 24 * HOUR
_WARMEST_DAY = 200  # of the northern year
_WARMEST_HOUR = 14.5  # by the sun
_LEAST_READINGS = 14 * 24


def is_credible(celsius: Floats, seconds: Floats, latitude: float) -> bool:
    """Tell whether most of these temperatures could occur at that latitude and time of year, by wide margins.

    At 40 degrees north that is from -23 to 23 °C in January, and from 11 to 43 °C in July.
    """
    degrees = min(abs(latitude), 48)  # cities nearer to the poles have the sea to warm them
    summer = np.sign(latitude) * np.cos(2 * np.pi * (seconds / _DAY - _WARMEST_DAY) / 365.25)
    swing = degrees / 4 * summer
    usual = 27 - 0.0072 * degrees**2 + swing
    coldest = usual - 15 + 1.4 * np.minimum(swing, 0)  # winters differ far more than summers
    return bool(np.mean((celsius >= coldest) & (celsius <= usual + 18)) > 0.7)


def hours_late(celsius: Floats, seconds: Floats, longitude: float) -> float:
    """Return how long after the early afternoon the days are warmest, from -12 to 12, or 0 if that does not show."""
    known = np.isfinite(celsius) & np.isfinite(seconds)
    if known.sum() < _LEAST_READINGS:
        return 0
    solar_hours = seconds[known] / HOUR + longitude / 15
    cycle = np.mean((celsius[known] - celsius[known].mean()) * np.exp(2j * np.pi * (solar_hours - _WARMEST_HOUR) / 24))
    if abs(cycle) < 0.5:  # the days are less than 2 °C warmer than the nights
        return 0
    return float(np.angle(cycle)) * 12 / np.pi
