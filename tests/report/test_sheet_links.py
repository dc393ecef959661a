import pytest

from dockshift import dispatch

GOOGLE = "https://www.google.com/maps/dir/?api=1&destination={0}&travelmode=driving"
APPLE = "https://maps.apple.com/?daddr={0}&dirflg=d"


@pytest.mark.parametrize(
    ("system", "runs_scripts", "link"),
    [
        ("Linux; Android 14", True, "geo:{0}?q={0}"),
        ("iPhone; CPU iPhone OS 17_0 like Mac OS X", True, APPLE),
        ("iPhone; CPU iPhone OS 17_0 like Mac OS X", False, GOOGLE),
        ("Windows NT 10.0", True, GOOGLE),
    ],
)
def test_a_stops_name_opens_a_map_that_the_device_has(run, browser, tmp_path, system, runs_scripts, link):
    stop = dispatch(run, plan=len(run.plans) - 1, out=tmp_path).iloc[0]
    stations = run.instance.stations
    lat, lon = stations.coordinates[stations.index[stop.station_id]]
    with browser.new_context(user_agent=f"Mozilla/5.0 ({system})", java_script_enabled=runs_scripts) as context:
        page = context.new_page()
        page.goto((tmp_path / f"truck-{stop.truck:02}.html").as_uri())
        assert page.get_attribute(".station a", "href") == link.format(f"{lat:.6f},{lon:.6f}")
