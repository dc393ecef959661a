"""The journal of a tuning: a line of JSON for each result, added as it arrives. Resuming needs nothing else."""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from pydantic import TypeAdapter

from dockshift.model.results.tuning import Value
from dockshift.store.atomic import write_text
from dockshift.store.journal import append_entry, reading_line, whole_lines
from dockshift.store.records import check_format

FORMAT = 2  # in which a result names its instances


class TrialResult(NamedTuple):
    """What a configuration scored on some seeds: one in a race, and all of a trial's in a sweep."""

    variant: str
    settings: dict[str, Value]  # the tuned ones
    seeds: list[int]  # those that were begun
    scores: list[float]  # at each point where the trial could have been stopped early; the last one counts
    complete: bool
    search_seconds: float
    instances: Sequence[str] = ()  # of each seed, if there are several


class Journal:
    """The results so far."""

    def __init__(self, path: Path, *, version: int = 1) -> None:
        self._path = path
        self.results = read_journal(path)
        if not self.results:
            write_text(path, json.dumps({"format": version}) + "\n")

    def add(self, result: TrialResult) -> None:
        """Keep a result."""
        self.results.append(result)
        values = result._asdict()
        if not result.instances:
            del values["instances"]  # format 1 has no such key
        append_entry(self._path, values)


def read_journal(path: Path) -> list[TrialResult]:
    """Return a journal's results."""
    checker = TypeAdapter(TrialResult)
    results = []
    for number, line in enumerate(whole_lines(path), 1):
        if number == 1:
            with reading_line(path, number, "Use --overwrite."):
                check_format(path, json.loads(line)["format"], FORMAT)
            continue
        with reading_line(path, number):
            result = checker.validate_python(json.loads(line))
            if not (result.seeds and result.scores):
                raise ValueError("no run")
            results.append(result)
    return results
