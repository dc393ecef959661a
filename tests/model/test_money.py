import pytest

from dockshift import Fleet, InputError
from dockshift.model.city.fleet_table import fleet_from_table, stored_fleet
from dockshift.model.money import BreakEven, has_costs, shift_cost

VAN = Fleet(trucks=1, capacity=9, speed_kmh=20, cost_per_hour=60, cost_per_km=2, cost_per_shift=100)


def test_a_shift_costs_its_parts_and_nothing_at_home():
    assert shift_cost(VAN, 90, 5000) == 90 + 10 + 100
    assert shift_cost(VAN, 0, 0) == 0


def test_costs_become_riders_only_with_a_value():
    assert BreakEven.of(VAN, 5) == pytest.approx((0.2, 0.0004, 20))
    assert not any(BreakEven.of(VAN, None))


def test_only_costs_that_are_given_are_stored():
    table = {"depots": [], "trucks": [{"name": "a", "count": 1, "capacity": 9}]}
    assert stored_fleet(fleet_from_table(table)) == table
    assert not has_costs(fleet_from_table(table))
    table["trucks"].append({"name": "b", "count": 1, "capacity": 9, "cost_per_km": 0.5})
    assert stored_fleet(fleet_from_table(table)) == table
    assert has_costs(fleet_from_table(table))


@pytest.mark.parametrize(
    ("costs", "message"),
    [
        ({"cost_per_hour": 1}, "cost_per_hour needs speed_kmh"),
        ({"cost_per_km": -1}, "cost_per_km = -1"),
        ({"cost_per_shift": float("nan")}, "cost_per_shift = nan"),
        ({"cost_per_shift": "$5"}, "cost_per_shift = '.5'"),
    ],
)
def test_bad_costs_are_refused(costs, message):
    with pytest.raises(InputError, match=message):
        Fleet(trucks=1, capacity=9, **costs)
