from pathlib import Path

from dockshift import load_backtest, save_instance, synthetic_city


def test_backtest_takes_a_status_by_the_flag_of_other_commands(cli):
    save_instance(synthetic_city(12, days=10), "city")
    Path("now.csv").write_text("station_id,bikes\n" + "".join(f"{station},1\n" for station in range(1, 13)))
    cli("backtest", "city", "--status", "now.csv", "--nights", 1, "--iterations", 50, "--out", "out", "--no-tracking")
    assert load_backtest("out").record["levels"] == "now.csv"
