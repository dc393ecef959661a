"""Clocks that disagree, on synthetic files. Madrid is two hours ahead of UTC in May."""

from datetime import UTC, datetime
from pathlib import Path

import pytest

from tests.ingest.town import advised, build, demand, epoch, refusal, write

DAY = "2024-05-14"
RIGHT = {(DAY, "007"): 6, (DAY, "NA"): -6}
# A bike goes from one station to the other every ten minutes of the window, and at no other time.
POLLS = {epoch(f"{DAY} 07:00") + 600 * step: min(max(step, 0), 6) for step in range(-15, 22)}


def utc(seconds, form="%Y-%m-%dT%H:%M:%S"):
    return datetime.fromtimestamp(seconds, UTC).strftime(form)


def hourly(seconds):
    return (seconds - 360) // 3600 * 3600 + 360


CLOCKS = {
    "posix": str,
    "utc": utc,
    "marked": lambda seconds: f"{utc(seconds)}Z",
    "local": lambda seconds: utc(seconds + 7200),
    "local marked": lambda seconds: f"{utc(seconds + 7200)}Z",
    "elsewhere": lambda seconds: utc(seconds - 5 * 3600),
    "with offset": lambda seconds: f"{utc(seconds + 7200)}+02:00",
    "lagging": lambda seconds: seconds - 200,
    "two hours behind": lambda seconds: seconds - 7200,
    "hourly": hourly,
}


def rows(seconds, clocks):
    times = "".join(f",{CLOCKS[clock](seconds)}" for clock in clocks.values())
    return [f"007,{10 - POLLS[seconds]}{times}", f"NA,{POLLS[seconds]}{times}"]


def table(**clocks):
    lines = [row for seconds in POLLS for row in rows(seconds, clocks)]
    return write("status.csv", ",".join(["id,bikes", *clocks]), *lines)


def files(named, **clocks):
    for seconds in POLLS:
        name = CLOCKS[named](seconds).replace(":", "")
        write(f"polls/{name}.csv", ",".join(["id,bikes", *clocks]), *rows(seconds, clocks))
    return "polls"


@pytest.mark.parametrize("title", ["updated", "last_reported"])
@pytest.mark.parametrize("clock", ["posix", "marked"])
def test_local_time_marked_as_utc_gives_way(title, clock, caplog):
    status = table(timestamp="local marked", **{title: clock})
    assert demand(build(status=status)[0]) == RIGHT
    assert f"timestamp seems to be local time marked as UTC. {title} was used" in caplog.text
    assert demand(build(status=status, **advised(caplog.text), window="09:00-10:00")[0]) == RIGHT


@pytest.mark.parametrize(
    ("named", "clocks"), [("posix", {"time": "local marked"}), ("local marked", {"last_reported": "posix"})]
)
def test_a_file_s_name_is_compared_too(named, clocks):
    assert demand(build(status=files(named, **clocks))[0]) == RIGHT


@pytest.mark.parametrize("clock", ["posix", "local"])
def test_a_time_with_no_zone_that_may_be_utc_is_refused(clock):
    status = table(timestamp="utc", updated=clock)
    message = refusal(status=status)
    assert "are UTC, give --file-timezone UTC" in message
    assert demand(build(status=status, file_timezone="UTC")[0]) == RIGHT
    assert demand(build(status=status, **advised(message), window="05:00-06:00")[0]) == RIGHT


@pytest.mark.parametrize(
    ("chosen", "other"), [("posix", "local marked"), ("posix", "utc"), ("local", "utc"), ("local", "elsewhere")]
)
def test_a_clock_that_is_kept_names_its_rival(chosen, other, caplog):
    assert demand(build(status=table(timestamp=chosen, updated=other))[0]) == RIGHT
    assert "h apart. timestamp was used. If that is wrong, give --column time=updated" in caplog.text


def test_clocks_that_agree_get_no_warning():
    _, record = build(status=table(timestamp="local", updated="posix", last_reported="marked"))
    assert record["warnings"] == {}


@pytest.mark.parametrize("named", ["local", "utc"])
@pytest.mark.parametrize("title", ["duedate", "timestamp"])
def test_an_hourly_stamp_is_refused_with_advice_that_works(named, title):
    status = files(named, **{title: "hourly"})
    message = refusal(status=status)
    assert "the time stands still" in message
    assert message.endswith("--file-timezone UTC") == (named == "utc")
    zone = "UTC" if named == "utc" else None
    assert demand(build(status=status, file_timezone=zone, **advised(message))[0]) == RIGHT


def test_hourly_reports_give_way_to_the_snapshots(caplog):
    status = table(timestamp="posix", duedate="hourly")
    assert demand(build(status=status, window="07:10-07:50")[0]) == {(DAY, "007"): 4, (DAY, "NA"): -4}
    assert "Most levels change with no new report" in caplog.text


def test_names_are_not_overruled_in_silence(caplog):
    assert demand(build(status=files("utc", last_reported="posix"))[0]) == RIGHT
    assert "the reports were used. If that is wrong, give --column time=file_name --file-timezone UTC" in caplog.text


@pytest.mark.parametrize(
    "form", ["%Y-%m-%d/%Y-%m-%d_%H-%M-%S", "%Y-%m/%Y-%m-%d_%H-%M", "%Y%m%d/%Y%m%d%H%M", "%Y-%m-%d/%d-%m-%Y_%H-%M"]
)
def test_a_date_in_both_a_folder_and_its_files(form):
    for seconds in POLLS:
        write(f"polls/{utc(seconds + 7200, form)}.csv", "id,bikes", *rows(seconds, {}))
    assert demand(build(status="polls")[0]) == RIGHT


def test_a_time_with_an_offset_of_its_own_is_believed(caplog):
    assert demand(build(status=table(timestamp="with offset", updated="two hours behind"))[0]) == RIGHT
    assert "timestamp was used" in caplog.text


@pytest.mark.parametrize("stale_polls", [1, 4])
def test_a_stale_first_snapshot_does_not_switch_a_folder_s_clock(stale_polls, caplog):
    for number, seconds in enumerate(POLLS):
        reported = min(POLLS) - 7200 if number < stale_polls else seconds
        lines = [f"{row},{reported}" for row in rows(seconds, {"timestamp": "marked"})]
        write(f"polls/{number:02}.csv", "id,bikes,timestamp,updated", *lines)
    assert demand(build(status="polls")[0]) == RIGHT
    assert "are 2 h apart, but not in the files after it. timestamp was used" in caplog.text


def test_a_folder_s_clock_is_switched_though_its_first_file_has_a_column_of_its_own():
    first = min(Path(files("posix", time="local marked")).iterdir())
    write(first, *(f"{line},x" for line in first.read_text().splitlines()))
    _, record = build(status="polls")
    assert not any("time was used" in text for text in record["warnings"])
    assert demand(build(status="polls")[0]) == RIGHT


def test_a_time_is_advised_only_if_it_tells_the_rows_apart():
    status = table(timestamp="hourly", batch="hourly", lot="hourly", seen="lagging")
    message = refusal(status=status)
    assert advised(message) == {"columns": {"time": "seen"}}
    assert "batch" not in message
    assert demand(build(status=status, **advised(message), window="07:10-07:40")[0])[DAY, "007"] == 3


def test_a_time_that_stands_still_is_not_offered_for_a_missing_one():
    status = table(stamped="hourly", polled="posix", fetched="marked")
    message = refusal(status=status, columns={"time": "none"})
    assert "'stamped'" not in message
    assert demand(build(status=status, **advised(message))[0]) == RIGHT


def test_reports_that_lag_by_minutes_still_show_a_wrong_mark(caplog):
    build(status=table(timestamp="local marked", last_reported="lagging"))
    assert "timestamp seems to be local time marked as UTC" in caplog.text
