"""How sure a mean over successive days is."""

import math

import numpy as np

from dockshift.model.arrays import Floats

_MOST_CORRELATION = 0.75  # near 1 a fortnight is worth one day, and the interval has no end


def margin_of_error(values: Floats) -> float:
    """Return half the width of a 95% confidence interval for the mean of successive days, or NaN for one day.

    It is Student's interval on as many independent days as these are worth, if days k apart have the correlation r^k.
    """
    from scipy.special import stdtrit

    count = len(values)
    if count < 2:
        return math.nan
    lags = np.arange(1, count)
    worth = count / (1 + 2 * (1 - lags / count) @ _cautious_correlation(values) ** lags)
    # Correlated days also spread less about their own mean, by the factor (worth - 1) / worth.
    standard_error = values.std() / math.sqrt(worth - 1)
    return float(stdtrit(min(worth, count - 1), 0.975) * standard_error)


def _cautious_correlation(values: Floats) -> float:
    """Return the correlation between one day and the next, rid of its bias and raised by one standard error."""
    centred = values - values.mean()
    seen = centred[1:] @ centred[:-1] / (centred @ centred or 1)
    bias = -(1 + 4 * seen) / len(values)
    standard_error = 1 / math.sqrt(len(values))
    return float(np.clip(seen - bias + standard_error, 0, _MOST_CORRELATION))
