"""What a genetic algorithm ranks its plans by."""

import numpy as np

from dockshift.model.arrays import Floats
from dockshift.model.scores import Scores
from dockshift.search.base import Context


def ranked_by(context: Context, scores: Floats) -> Floats:
    """Return the objectives or, with a price, the priced cost in place of each, so that cheaper plans dominate."""
    objectives = context.problem.objectives.pick(scores)
    price = context.settings.price
    if price is None:
        return objectives
    return np.repeat(Scores(scores).priced(price)[:, None], objectives.shape[1], axis=1)
