"""The one place where scikit-learn is called."""

from functools import cache
from typing import Any

import numpy as np

from dockshift.model.arrays import Floats


def fit_factor(features: Floats, riders: Floats, expected: Floats, penalty: float) -> Floats:
    """Return the weights of a Poisson regression: `riders` are about `expected * exp(features @ weights)`.

    Features are by [case, feature]. The penalty draws the weights towards 0, as would that share of further riders
    who were just as expected.
    """
    from sklearn.linear_model import PoissonRegressor

    cases = expected > 0
    if not riders[cases].any():
        return np.zeros(features.shape[1])
    regression = PoissonRegressor(alpha=penalty, fit_intercept=False, solver="newton-cholesky", tol=1e-5)
    with _thread_pools().limit(limits=1):  # sums in another order would differ in their last digits
        regression.fit(features[cases], riders[cases] / expected[cases], sample_weight=expected[cases])
    weights: Floats = regression.coef_
    return weights


@cache
def _thread_pools() -> Any:
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()
