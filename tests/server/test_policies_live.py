"""Each kind of policy, through the real server."""

import pytest

from dockshift.server.demo.synthetic import demo_instance, simulated
from tests.server.rig import Rig

BROKEN = """
class Broken:
    def next_stop(self, state, truck):
        raise KeyError("no such district")

    def quantity(self, state, truck):
        raise KeyError("no such district")
"""


@pytest.mark.parametrize("policy", ["sheets", "reactive"])
def test_it_saves_riders_after_a_skip_an_undo_and_a_sending(tmp_path, policy):
    with Rig(tmp_path, policy=policy) as rig:
        rig.advance(1800)
        skipped = rig.tap(1, "start").truck.order
        order = rig.tap(1, "skip", order=skipped.number).truck.order
        assert order.station != skipped.station
        done = rig.tap(1, "done", station=order.station.id, order=order.number, moved=order.quantity)
        assert rig.tap(1, "undo", tap=done.undo.id).truck.order.station == order.station
        other = next(one.id for one in rig.overview().stations if one.id not in (order.station.id, skipped.station.id))
        rig.command("send", truck=1, station=other)
        assert rig.view(1).truck.order.station.id == other

        rig.add_drivers()
        rig.advance(2 * 3600)
        assert not rig.overview().warnings
        assert all(sum(stop.truck == truck for stop in rig.overview().stops) > 3 for truck in (1, 2))
        assert rig.city.lost < simulated(demo_instance(30, 2, 240), rig.city.now()).lost


def test_drivers_and_the_dispatcher_are_told_why_a_policy_keeps_failing(tmp_path):
    (tmp_path / "own.py").write_text(BROKEN)
    with Rig(tmp_path / "live", policy=f"{tmp_path}/own.py:Broken") as rig:
        rig.tap(1, "start")
        rig.advance(120)
        assert "no such district" in rig.view(1).truck.notice
        assert "no such district" in rig.overview().warnings[0]
