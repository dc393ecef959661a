import moocore
import numpy as np
import pytest

from dockshift.evaluation.indicators.igd import igd_plus


@pytest.mark.parametrize("levels", [3, 1000])  # few levels make many ties
def test_pruning_never_changes_the_value(levels):
    rng = np.random.default_rng(levels)
    for _ in range(200):
        front, reference = (rng.integers(-levels, levels, (rng.integers(1, 40), 3)) / levels for _ in range(2))
        plain = np.linalg.norm(np.maximum(front[:, None] - reference, 0), axis=2).min(axis=0).mean()
        assert igd_plus(front, reference) == pytest.approx(plain, abs=1e-14)
        assert plain == pytest.approx(moocore.igd_plus(front, ref=reference))
