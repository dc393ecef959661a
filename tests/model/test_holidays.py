from datetime import date

import pytest

from dockshift import InputError
from dockshift.model.calendar import dates_from, holidays_text


def test_a_region_has_its_own_holidays_and_its_countrys():
    patriots_day = date(2016, 4, 18)
    assert {patriots_day, date(2016, 7, 4), date(2016, 8, 2)} <= set(dates_from("us-ma, 2016-08-02", "holidays"))
    assert patriots_day not in dates_from("US", "holidays")


def test_a_setting_keeps_a_region_by_name():
    assert holidays_text([date(2016, 8, 2), "no"]) == "NO,2016-08-02"


@pytest.mark.parametrize(("given", "message"), [("XX", "ISO code"), ("US-ZZ", "US-MA"), ("Norway", "ISO code")])
def test_unknown_regions(given, message):
    with pytest.raises(InputError, match=message):
        holidays_text(given)
