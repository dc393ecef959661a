"""When a replay's stations stood empty or full."""

from collections.abc import Sequence

import numpy as np

from dockshift.model.arrays import Floats, Ints
from dockshift.model.city.flows import NOWHERE
from dockshift.model.contract_spells import Spells
from dockshift.simulation.replay import Replay
from dockshift.simulation.shifts import Visit


def spells_of(replay: Replay, visits: Sequence[Visit], docks: Ints, start: float, end: float) -> Spells:
    """Return the spells of a replay that has been played from `start` to `end`, with the trucks' `visits`.

    A station with no docks is out of service, and has none.
    """
    riders = replay.changed != NOWHERE
    stops = np.array([visit for visit in visits if visit.arrival < end], np.int64).reshape(-1, 3)
    # Each station begins with a change of nothing, so that its first level has a row too.
    stations = np.concatenate([np.arange(len(docks)), replay.changed[riders], stops[:, 1]])
    times: Floats = np.concatenate([np.full(len(docks), start), replay.events.time[riders], stops[:, 0]])
    changes = np.concatenate([np.zeros(len(docks), int), 2 * replay.events.is_return[riders] - 1, stops[:, 2]])
    order = np.lexsort((times, stations))
    stations = stations[order]
    times = times[order]
    so_far = changes[order].cumsum()
    last = stations.searchsorted(np.arange(len(docks)), "right") - 1
    levels = so_far + (replay.levels - so_far[last])[stations]
    ends = np.roll(times, -1)
    ends[last] = end
    stretches = Spells(stations, times, ends, is_full=levels >= docks[stations])
    return stretches.take(((levels <= 0) | stretches.is_full) & (docks[stations] > 0))
