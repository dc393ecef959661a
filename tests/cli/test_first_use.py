"""What the commands tell an operator who is new to them."""

import io
from contextlib import redirect_stderr
from pathlib import Path

import pytest
from typer.testing import CliRunner

import dockshift
from dockshift.cli.app import app
from tests.ingest.town import build, write
from tests.operations.review.test_carried import CITY as REVIEWED
from tests.operations.review.test_carried import ROUTE, levels
from tests.operations.tonight.test_tonight import CITY, status


class Terminal(io.StringIO):
    def isatty(self):
        return True


def test_build_says_that_trips_outside_the_window_count_and_they_do(caplog):
    hours = [f"2024-03-{day:02} {hour:02}" for day in range(4, 9) for hour in (7, 12, 18)]
    trips = [f"{hour}:10,{hour}:20,007,NA" for hour in hours]
    with caplog.at_level("INFO", "dockshift"):
        _, record = build(trips=write("trips.csv", "started_at,ended_at,start_station_id,end_station_id", *trips))
    assert "They also count the riders outside the window." in caplog.text
    assert record["flows"]["departures"] == len(trips)


def test_on_a_terminal_tonight_says_where_the_sheets_and_the_report_are():
    dockshift.save_instance(CITY, "city")
    command = f"tonight city --status {status()} --out night --iterations 200 --no-tracking"
    with redirect_stderr(Terminal()) as terminal:
        app(command.split(), standalone_mode=False)
    assert f"Sheets: {Path('night/sheets.html')}\nReport: {Path('night/report.html')}\n" in terminal.getvalue()


@pytest.mark.parametrize(("nights", "is_told"), [(2, True), (14, False)])
def test_a_short_backtest_says_why_its_interval_is_wide(nights, is_told):
    flags = f"--policy reactive --trucks 1 --shift-minutes 90 --speed-kmh 15 --nights {nights} --no-tracking"
    done = CliRunner().invoke(app, f"backtest --out proof {flags}")
    assert done.exit_code == 0
    assert ("So few nights give wide intervals" in done.output) == is_told


def test_a_server_s_folder_with_no_stops_is_not_called_the_wrong_folder():
    levels(ROUTE).to_csv("status.csv", index=False)
    Path("live").mkdir()
    Path("live/desk.sqlite").touch()
    with pytest.raises(dockshift.InputError, match=r"no driver has confirmed one yet\. Leave out --night"):
        dockshift.review(REVIEWED, "status.csv", night="live", out="week")
    assert dockshift.review(REVIEWED, "status.csv", out="week").record["night"] is None
