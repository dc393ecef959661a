"""What a genetic algorithm ranks its plans by."""

import numpy as np

from dockshift.model.arrays import Floats
from dockshift.model.scores import Scores


def ranked_by(objectives: Floats, price: float | None) -> Floats:
    """Return the objectives or, with a price, the priced cost in place of each, so that cheaper plans dominate."""
    if price is None:
        return objectives
    return np.repeat(Scores(objectives).priced(price)[:, None], objectives.shape[1], axis=1)
