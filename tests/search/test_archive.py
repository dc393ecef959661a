"""Holes in a front: they are aimed at, never made by trimming, and not kept for a slight gain."""

import numpy as np
import pytest

from dockshift.model.plan import PlanBatch
from dockshift.search.archive import HOLE, Archive
from dockshift.search.directions import Scale, into_holes


def archive_of(distances, unmet):
    scores = np.column_stack([distances, unmet, unmet]).astype(float)
    return Archive(
        PlanBatch(np.zeros((len(scores), 1), np.uint16), np.zeros((len(scores), 2), np.int32)), scores, scores
    )


def test_trimming_leaves_no_hole_where_the_front_is_flat():
    distances = np.linspace(0, 1, 2_000)
    kept = archive_of(distances, np.exp(-20 * distances)).best(300, lambda scores: np.zeros(len(scores)))
    assert len(kept.objectives) == 300
    assert np.diff(kept.objectives[:, 0]).max() <= HOLE


@pytest.mark.parametrize(("plans", "last_unmet", "dropped"), [(300, 9.5, 1), (300, 5, 0), (50, 9.5, 0)])
def test_a_plan_far_past_the_rest_must_serve_clearly_more(plans, last_unmet, dropped):
    archive = archive_of([*np.linspace(0, 100, plans), 110], [*np.linspace(100, 10, plans), last_unmet])
    assert len(archive.without_stragglers().objectives) == plans + 1 - dropped


def test_directions_go_into_the_widest_holes_only():
    distances = np.delete(np.arange(1_001.0), np.r_[101:150, 501:600, 801:805])
    front, scale = archive_of(distances, 1_000 - distances).objectives, Scale(1.0, 1.0, 10.0, 0.0)
    assert [direction.target for direction in into_holes(front, (0, 1_000), 3, scale)] == [550, 125]
    assert [direction.target for direction in into_holes(front, (0, 400), 3, scale)] == [125]
