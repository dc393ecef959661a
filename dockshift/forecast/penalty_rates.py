"""A contract's penalties as costs of the outlook's chain, which knows a station's level but not a spell's age.

An example. The grace is 30 minutes, and a bike is returned every 15. A station that is empty now is still in the same
spell 30 minutes later if no bike comes, which has the chance exp(-30 / 15) = 0.14. That later minute is then paid for.
So each empty minute is charged 0.14 of a minute's price, and each new spell 0.14 of a spell's.

For riders who come at random, the expected penalty is then exact, but for two things:

- The minutes that a spell under way has already earned, within the coming grace, are left out.
- A spell under way is taken to begin now, so its breach still counts as one that a truck can prevent.
"""

from typing import NamedTuple

import numpy as np

from dockshift.model.arrays import Floats
from dockshift.model.city.flows import DAY_STARTS, SLOT_MINUTES
from dockshift.model.city.flows_demand import DAY_MINUTES
from dockshift.model.contract import Terms


class PenaltyRates(NamedTuple):
    """Expected penalties by [station, slot, EMPTY or FULL]."""

    staying: Floats  # of being so for the whole slot
    entering: Floats  # of a spell that begins in it

    @classmethod
    def none(cls, stations: int, slots: int) -> "PenaltyRates":
        """Return those of no contract."""
        zeros = np.zeros((stations, slots, 2))
        return cls(zeros, zeros)

    @classmethod
    def of(cls, terms: Terms, first: int, departures: Floats, returns: Floats) -> "PenaltyRates":
        """Return the penalties among these riders by [station, slot], whose slots begin with the day's `first`."""
        grace = terms.grace_minutes[:, None]
        edges = SLOT_MINUTES * (first + np.arange(departures.shape[1] + 1))
        days, minutes = np.divmod(edges + 60 * DAY_STARTS.hour - terms.hours.start, DAY_MINUTES)  # since hours began
        length = terms.hours.end - terms.hours.start
        if length == DAY_MINUTES:
            counted = np.full(departures.shape, SLOT_MINUTES)
            opens = np.zeros(departures.shape, np.bool_)
        else:
            in_time = np.maximum(length - grace, 0)  # after which the hours end before the grace does
            counted = np.diff(days * in_time + np.minimum(minutes, in_time))
            opens = (np.diff(days) > 0) & (in_time > 0)  # a spell under way begins anew then
        lasts = np.stack([_chance_of_nobody(returns, grace), _chance_of_nobody(departures, grace)], axis=2)
        minute = lasts * terms.per_minute[:, None]
        spell = lasts * terms.per_spell[:, None]
        return cls(
            staying=minute * counted[..., None] + spell * opens[..., None],
            entering=spell * counted[..., None] / SLOT_MINUTES,
        )


def _chance_of_nobody(riders: Floats, minutes: Floats) -> Floats:
    """Return the chance that no rider comes for so many minutes from the middle of each [station, slot]."""
    slots = riders.shape[1]
    so_far = np.cumsum(riders, axis=1)  # by each slot's end
    end = np.minimum(np.arange(slots) + 0.5 + minutes / SLOT_MINUTES, slots)
    last = np.ceil(end).astype(np.intp) - 1
    by_end = np.take_along_axis(so_far, last, 1) - (last + 1 - end) * np.take_along_axis(riders, last, 1)
    chances: Floats = np.exp(so_far - riders / 2 - by_end)
    return chances
