"""A timed night of format 3, from a tiny synthetic city. Never regenerate it: users have such folders."""

import shutil
from pathlib import Path

import dockshift


def test_a_timed_night_opens_and_gives_the_same_stops():
    shutil.copytree(Path(__file__).with_name("format-3") / "timed-night", "night")
    dockshift.dispatch("night", out="again")
    stops = Path("again/stops.csv").read_text("utf-8")
    assert stops == Path("night/stops.csv").read_text("utf-8")
    assert len(stops.splitlines()) > 2
    assert dockshift.write_report("night").exists()
