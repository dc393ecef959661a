"""A review of a synthetic town, with a contract and a night's stops. Never regenerate it."""

import shutil
from pathlib import Path

import pytest

import dockshift
from dockshift.store.review_folder import load_review


@pytest.fixture(autouse=True)
def stored(own_folder):
    shutil.copytree(Path(__file__).with_name("format-3") / "review", "review")


def test_a_review_opens_whole():
    review = load_review("review")
    assert review.stations["station_id"].tolist() == ["007", "=b"]
    assert review.stations["minutes_empty"].tolist() == [120, 0]
    assert review.stations["penalty"].tolist() == [180, 0]
    assert review.record["change"]["minutes_empty"] == {"before": 60, "now": 120}
    assert review.by_day["day"].tolist() == ["2024-05-13", "2024-05-14"]
    assert len(review.by_hour) == 8
    assert review.stops["verdict"].tolist() == ["done"]
    assert set(review.docks["station_id"]) == {"007", "=b"}


def test_its_page_is_drawn_again():
    assert "2024" in dockshift.write_report("review").read_text("utf-8")
