import moocore
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from dockshift.search.progress import front_summary
from tests.small_cities import seeds


@given(st.integers(1, 80), st.sampled_from([3, 10, 10**9]), seeds)
def test_the_summary_equals_moocores_with_ties_and_rows_past_the_reference(count, levels, seed):
    rng = np.random.default_rng(seed)
    objectives, reference = rng.integers(levels, size=(count, 3)).astype(float), rng.uniform(0.5, 1.2, 3) * levels
    plans, volume, least = front_summary(objectives, reference)
    assert plans == moocore.is_nondominated(objectives).sum()
    assert volume == pytest.approx(moocore.hypervolume(objectives / reference, ref=np.ones(3)))
    assert least == objectives.min(axis=0).tolist()


def test_no_rows_have_no_volume():
    assert front_summary(np.empty((0, 3)), np.ones(3))[:2] == (0, 0)
