"""Which settings of a tuning mattered."""

import numpy as np
from numpy.typing import ArrayLike

from dockshift.model.arrays import Floats, Ints
from dockshift.model.results.tuning import Tuning, Value

_MOST_BANDS = 5  # of a numeric range
_TRIALS_A_BAND = 4


def importances(tuning: Tuning) -> dict[str, float]:
    """Return the share of the trials' ranking that each setting explains alone, the largest first.

    It is Kelley's epsilon squared on ranks. Unlike a plain share of variance, it is about 0 for a setting with no
    effect, however many values that has. Ranks let trials that were stopped early count too. A setting is left out
    if it never varied, or if no value of it was tried twice.
    """
    trials = tuning.trials.query("status != 'failed'")
    standings = trials.groupby("variant")["score"].transform(_standings).to_numpy()
    shares = {}
    for name, domain in tuning.record["space"].items():
        groups = _groups([tuning.rows[row].settings[name] for row in trials.index], domain)
        if 1 < groups.max() + 1 < len(trials):
            shares[name] = _explained(standings, groups)
    return dict(sorted(shares.items(), key=lambda item: -item[1]))


def _standings(scores: ArrayLike) -> Floats:
    """Return ranks scaled to between 0 and 1, equal for equal scores, so that variants can be pooled."""
    ordered = np.sort(scores)
    return (ordered.searchsorted(scores, "left") + ordered.searchsorted(scores, "right")) / (2.0 * len(ordered))


def _groups(values: list[Value], domain: object) -> Ints:
    """Number the trials' groups from 0: a group for each choice, or bands of a range with as many trials each."""
    if isinstance(domain, list):
        labels = np.array([domain.index(value) for value in values])
    else:
        bands = min(max(len(values) // _TRIALS_A_BAND, 2), _MOST_BANDS)
        labels = (_standings(values) * bands).astype(int)
    return np.unique(labels, return_inverse=True)[1]


def _explained(standings: Floats, groups: Ints) -> float:
    means = np.bincount(groups, standings) / np.bincount(groups)
    within = ((standings - means[groups]) ** 2).sum() / (len(standings) - len(means))
    total = standings.var(ddof=1)
    if not total:
        return 0.0
    return max(float(1 - within / total), 0.0)
