import pytest

from dockshift import InputError
from dockshift.model.city.fleet_table import fleet_from_table


def fleet(**van):
    return fleet_from_table({"trucks": [{"name": "van", "capacity": 9, **van}, {"name": "truck", "capacity": 20}]})


@pytest.mark.parametrize(("count", "trucks"), [("2", 3), (" 2 ", 3), (2.0, 3), ("0", 1)])
def test_a_count_may_be_quoted(count, trucks):
    assert fleet(count=count).trucks == trucks


@pytest.mark.parametrize("count", [True, 2.5, "2,5", "two", "-1", "", 10**6, [2]])
def test_a_count_that_is_no_number_of_trucks_is_refused(count):
    with pytest.raises(InputError, match="trucks 'van': Give their number as count"):
        fleet(count=count)


@pytest.mark.parametrize("word", ["BEST", "Best "])
def test_best_may_be_in_any_case(word):
    assert fleet(start_load=word) == fleet(start_load="best")
    assert fleet_from_table({"trucks": 1, "capacity": 5, "start_load": word}).start_load == "best"
