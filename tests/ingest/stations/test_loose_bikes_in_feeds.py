"""Feeds that list each loose bike among their stations."""

from tests.ingest.town import STATIONS, build, demand, epoch, write

DAY = "2024-03-04"
BIKES = [f"9{number},BIKE {number}00,41.40{number},2.19" for number in range(6)]


def test_a_list_s_loose_bikes_are_no_stations_unless_they_have_docks():
    status = [
        f"{row.split(',')[0]},{epoch(f'{DAY} {hour}')},1" for hour in ("07:00", "08:00") for row in ["007", *BIKES]
    ]
    status = write("status.csv", "station_id,timestamp,bikes", *status)
    for docks, kept in ((0, 1), (8, 7)):
        stations = write("list.csv", STATIONS.strip(), *(f"{row},{docks}" for row in BIKES))
        assert len(build(stations=stations, status=status)[0].stations) == kept


def test_a_bike_beside_a_station_does_not_spoil_its_level():
    rows = [
        f"{place},41.401,2.181,{epoch(f'{DAY} {hour}')},{bikes}"
        for hour, level in (("07:00", 12), ("08:00", 7))
        for place, bikes in (("007,Plaça Nova", level), ("555,BIKE 31", 1))
    ]
    instance, record = build(status=write("status.csv", "station_id,name,lat,lon,timestamp,bikes", *rows))
    assert demand(instance) == {(DAY, "007"): 5}
    assert not record["unknown_ids"]


def test_an_id_that_wanders_through_a_history_is_no_station():
    rows = []
    for hour in range(5, 11):
        moment = epoch(f"{DAY} {hour:02}:00")
        rows += [
            f"1,41.4,2.18,{moment},{hour}",
            f"2,41.4{hour // 8},2.2,{moment},3",
            f"3,41.{40 + hour},2.19,{moment},1",
        ]
    status = write("status.csv", "station_id,lat,lon,timestamp,bikes", *rows)
    assert build(stations=status, status=status)[0].stations.ids == ("1", "2")
