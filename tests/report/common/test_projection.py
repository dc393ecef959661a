from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.distance import cdist

from dockshift.model.city.geography import great_circle
from dockshift.report.common.projection import Mercator, layout_of
from tests.report.cities import city, without_coordinates


@pytest.mark.parametrize("centre", [(0, 0), (59.9, 10.7), (-33.9, -70.6), (-16.8, 179.999)])
def test_a_unit_is_a_metre_near_the_centre(centre):
    point = np.array([[centre[0] + 0.01, (centre[1] + 0.02 + 180) % 360 - 180]])
    ((east, north),) = Mercator(*centre).project(point)
    assert min(east, north) > 0
    assert np.hypot(east, north) == pytest.approx(great_circle(np.array(centre), point[0]), rel=1e-3)


def test_the_centre_falls_in_the_tile_that_the_usual_formula_gives():
    lat, lon = 41.4036, 2.187
    row = (1 - np.log(np.tan(np.radians(lat)) + 1 / np.cos(np.radians(lat))) / np.pi) / 2
    assert Mercator(lat, lon).centre_share == pytest.approx(((lon + 180) / 360, row))


@pytest.mark.parametrize("stations", [1, 2, 30, 300])
def test_a_diagram_recovers_places_on_a_plane(stations):
    truth = np.random.default_rng(0).uniform(0, 5000, (stations + 1, 2))
    places, projection = layout_of(replace(without_coordinates(city(stations)), road_distances=cdist(truth, truth)))
    assert projection is None
    assert cdist(places, places) == pytest.approx(cdist(truth, truth), abs=1)
