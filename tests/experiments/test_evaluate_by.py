"""`evaluate` by day, station and route."""

import io
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import dockshift
from dockshift import InputError, Plan
from dockshift.cli.app import app

CITY = dockshift.synthetic_city(46, days=20)
IDS = CITY.stations.ids
PLANS = [Plan([]), Plan([IDS[:5], IDS[7:10]]), Plan([IDS[:2]], [[-1, 1]])]


@pytest.mark.parametrize("split", ["train", "validation"])
@pytest.mark.parametrize("settings", [{}, {"recourse": "fixed"}, {"objective": "riders"}, {"robustness": "stations"}])
def test_the_parts_add_up_to_the_whole(settings, split):
    whole = dockshift.evaluate(CITY, PLANS, split=split, **settings)
    days, stations, routes = (
        dockshift.evaluate(CITY, PLANS, split=split, by=by, **settings) for by in ("day", "station", "route")
    )
    days[["unmet", "idle_unmet"]] = days[["unmet", "idle_unmet"]].mul(days.weight, axis=0)
    for parts in (days, stations, routes):
        sums = parts.groupby("plan")[["unmet", "idle_unmet"]].sum()
        np.testing.assert_allclose(sums.unmet, whole.unmet, atol=1e-4)
        np.testing.assert_allclose(sums.idle_unmet, whole.unmet[0], atol=1e-4)
    np.testing.assert_allclose(routes.groupby("plan").distance_m.sum(), whole.distance_m, atol=0.01)
    assert routes.query("plan == 1")[["route", "stations"]].to_numpy().tolist() == [[0, 38], [1, 5], [2, 3]]
    assert tuple(stations.query("plan == 1 and route == 2").station) == IDS[7:10]
    if "objective" not in settings:
        assert tuple(days.query("plan == 0").day) == getattr(CITY, split).days


def test_validation_days_replace_every_score_that_depends_on_days():
    table = dockshift.evaluate(CITY, PLANS, split="validation", objectives="cvar,longest_route")
    assert table.cvar.tolist() == table.validation_cvar.tolist()
    assert "validation_longest_route_m" not in table


def test_the_command_prints_the_same_tables():
    run = dockshift.solve(CITY, iterations=200, out="run", tracking=False)
    for flags, keywords in [
        (["--by", "route"], {"by": "route"}),
        (["--objectives", "unmet,cvar", "--cvar-share", "0.5"], {"objectives": "unmet,cvar", "cvar_share": 0.5}),
    ]:
        printed = CliRunner().invoke(app, ["evaluate", "run", "run", *flags]).stdout
        pd.testing.assert_frame_equal(pd.read_csv(io.StringIO(printed)), dockshift.evaluate(CITY, run, **keywords))


def test_a_stations_id_stays_text_in_a_spreadsheet():
    ids = ("=1+1", "a,b", *IDS[2:])
    city = replace(CITY, stations=replace(CITY.stations, ids=ids), flows=None)
    dockshift.solve(city, iterations=200, max_plans=2, out="run", tracking=False)
    printed = CliRunner().invoke(app, ["evaluate", "run", "run", "--by", "station"]).stdout
    assert pd.read_csv(io.StringIO(printed)).station[:2].tolist() == ["'=1+1", "a,b"]


def test_what_cannot_be_split_up_is_refused():
    with pytest.raises(InputError, match="day, station or route"):
        dockshift.evaluate(CITY, PLANS, by="truck")
    with pytest.raises(InputError, match="scores no objectives"):
        dockshift.evaluate(CITY, PLANS, by="day", objectives="unmet,cvar")
    with pytest.raises(InputError, match="no plans"):
        dockshift.evaluate(CITY, [], by="day")
