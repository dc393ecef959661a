import re

from dockshift import evaluate, synthetic_city
from dockshift.model.plan import Plan

CITY = synthetic_city(12, days=10)
CREWS = {"objective": "riders", "speed_kmh": 1000, "minutes_per_bike": 1}
EVERYWHERE = Plan((tuple(CITY.stations.ids),))


def test_a_plan_whose_quantities_are_cut_to_fit_its_shift_gets_a_warning(caplog):
    evaluate(CITY, EVERYWHERE, **CREWS, shift_minutes=10_000)
    assert "To fit the shift" not in caplog.text
    (driving,) = evaluate(CITY, EVERYWHERE, **CREWS | {"minutes_per_bike": 0})["longest_route_minutes"]
    evaluate(CITY, EVERYWHERE, **CREWS, shift_minutes=driving + 6.5)
    (wanted,) = re.findall(r"To fit the shift, plan 0 moves 3 bikes, and not the (\d+)", caplog.text)
    assert int(wanted) > 3
