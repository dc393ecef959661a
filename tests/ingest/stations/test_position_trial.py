"""Columns are offered as a position only if they hold one."""

from tests.ingest.town import STATUS_HEADER, advised, build, morning, refusal, write


def test_a_grid_s_metres_and_far_numbers_are_not_offered():
    header = "station_id,grid_east,grid_north,slope_north,gps_east,gps_north"
    stations = write("list.csv", header, "007,431200.5,4583100.5,3.5,2.181,41.401")
    status = write("status.csv", STATUS_HEADER, *morning("2024-03-04"))
    message = refusal(stations=stations, status=status)
    assert "such as '431200.5'" not in message
    instance, _ = build(stations=stations, status=status, **advised(message))
    assert instance.stations.coordinates.tolist() == [[41.401, 2.181]]
