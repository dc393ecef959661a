from datetime import UTC, datetime
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from dockshift import InputError
from dockshift.tables.cells.times import Clock, TimeColumn
from dockshift.tables.formats import delimited
from dockshift.tables.reader import table_at
from tests.ingest.town import ZONE, epoch, write

MADRID = ZoneInfo(ZONE)
LOCAL = ["%Y-%m-%d %H:%M:%S", "%Y/%m/%d %H:%M", "%d/%m/%Y %H:%M", "%m/%d/%y %I:%M %p", "%d.%m.%Y %H.%M", "%Y%m%d%H%M%S"]
LOCAL += ["%d-%b-%y %H:%M", "%A, %B %d, %Y %I:%M:%S %p", "%Y-%m-%dT%H:%M:%S%z", "%a, %d %b %Y %H:%M:%S %Z"]
SPELLINGS = [
    *(lambda moment, pattern=pattern: moment.strftime(pattern) for pattern in LOCAL),
    lambda moment: f"{moment.astimezone(UTC):%Y%m%dT%H%M%S}Z",
    lambda moment: f" {moment.astimezone(UTC):%Y-%m-%d %H:%M:%S.%f} UTC",
    lambda moment: f"{moment.timestamp():.0f}",
    lambda moment: f"{moment.timestamp():.1f}",
    lambda moment: f"{moment.timestamp() * 1000:.0f}",
    lambda moment: f"{moment.replace(tzinfo=UTC).timestamp() / 86400 + 25569:.8f}",
]


def seconds(cells, order=None, **options):
    write("times.csv", "id,time", *(f'a,"{cell}"' for cell in cells))
    with table_at(Path("times.csv"), ["id", "time"]) as table:
        column, parts = TimeColumn(table, ("time", 1), Clock(MADRID, order)), []
        for batch in table.batches({"time": 1}):
            column.check(batch)
            parts += column.seconds(batch, **options).tolist()
    return parts


@pytest.mark.parametrize("spell", SPELLINGS)
@given(st.lists(st.datetimes(datetime(2010, 1, 1), datetime(2040, 1, 1)).filter(lambda moment: moment.hour != 2)))
def test_every_spelling_gives_the_same_moments(spell, moments):
    telling = datetime(2024, 3, 28, 7, 5)
    moments = [moment.replace(second=0, microsecond=0, tzinfo=MADRID) for moment in [*moments, telling]]
    assert seconds(map(spell, moments)) == [moment.timestamp() for moment in moments]


def test_ambiguous_dates_are_refused_unless_the_order_is_given():
    cells = ["01/02/2024 07:00", "02/02/2024 07:00"]
    with pytest.raises(InputError, match=r"'01/02/2024' in time is ambiguous.*--date-order dmy or mdy"):
        seconds(cells)
    assert seconds(cells, "dmy")[0] == epoch("2024-02-01 07:00")
    assert seconds(cells, "mdy")[0] == epoch("2024-01-02 07:00")


def test_a_late_date_settles_the_order_of_early_ones(monkeypatch):
    monkeypatch.setattr(delimited, "BLOCK_BYTES", 64)
    assert seconds(["1/2/19 7:00"] * 30 + ["1/13/19 7:00"])[0] == epoch("2019-01-02 07:00")


def test_the_hour_that_comes_twice():
    assert seconds(["2022-10-30 02:30:00"]) == [epoch("2022-10-30 02:30")]
    assert np.isnan(seconds(["2022-10-30 02:30:00"], repeated=False)[0])


def test_missing_times_and_placeholders_are_nan():
    np.testing.assert_array_equal(
        seconds(["NA", "1700000000", "", "86400", "1700000060"])[:4], [np.nan, 17e8, np.nan, np.nan]
    )


@pytest.mark.parametrize(
    ("cell", "cause"),
    [
        ("43:51.2", "only minutes and seconds"),
        ("1.55E+09", "last digits"),
        ("2024-03-28", "time of day"),
        ("07:30", "not a date"),
    ],
)
def test_destroyed_times_are_explained(cell, cause):
    with pytest.raises(InputError, match=f"row 2: time = .*{cause}"):
        seconds([cell] * 3)
