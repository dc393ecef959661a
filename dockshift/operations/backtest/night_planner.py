"""Planning a backtest's nights, and keeping each plan in its journal."""

import hashlib
import json
from collections.abc import Mapping, Sequence
from datetime import date
from pathlib import Path
from typing import Any

from dockshift.model.city.fleet_table import stored_fleet
from dockshift.model.errors import InputError
from dockshift.operations.backtest.moves import City, Night, NightMoves, night_moves
from dockshift.operations.backtest.simulation import Simulation
from dockshift.platform.cluster.scheduler import Scheduler
from dockshift.store import backtest_folder as stored


def another_backtest(folder: Path, difference: str) -> InputError:
    """Return the error for a folder that holds another backtest."""
    return InputError(f"{folder} holds a different backtest: {difference}. Choose another --out, or use --overwrite.")


class NightPlanner:
    """Takes each night's moves from the journal, and plans those that it lacks."""

    def __init__(self, folder: Path, runner: Scheduler[City], record: Mapping[str, Any]) -> None:
        self._folder = folder
        self._runner = runner
        self._record = record
        self._journal = {tuple(entry["night"]): entry for entry in stored.read_journal(folder)}
        self._begun = False
        self.seconds = 0.0

    def moves(self, day: date, simulations: Sequence[Simulation]) -> list[NightMoves]:
        """Return the night's moves for each simulation. The first simulation is the one without trucks."""
        nights = [Night(day, one.policy, one.fleet, one.replay.levels.copy()) for one in simulations if one.fleet]
        known = [night for night in nights if _key(night) in self._journal]
        if any(self._journal[_key(night)]["start"] != _start(night) for night in known):
            difference = f"its levels or its fleet on {day} differ, so it had other trips, first levels or crews"
            raise another_backtest(self._folder, difference)
        missing = [night for night in nights if _key(night) not in self._journal]
        if missing and not self._begun:
            stored.write_record(self._folder, self._record)
            self._begun = True
        for outcome in self._runner.map(night_moves, missing):
            if outcome.result is None:
                raise InputError(f"The night of {day} failed: {outcome.error} The same command goes on from there.")
            entry = {"night": _key(outcome.task), "start": _start(outcome.task), "moves": outcome.result}
            stored.add_to_journal(self._folder, entry)
            self._journal[_key(outcome.task)] = entry
        moves = [NightMoves(*self._journal[_key(night)]["moves"]) for night in nights]
        self.seconds += sum(one.search_seconds for one in moves)
        return [NightMoves([]), *moves]


def _key(night: Night) -> tuple[str, str, int]:
    return str(night.day), night.policy, night.fleet.trucks


def _start(night: Night) -> str:
    return hashlib.sha256(json.dumps([night.levels.tolist(), stored_fleet(night.fleet)]).encode()).hexdigest()[:12]
