"""Files that hold several systems, each of which numbers its stations from 1."""

import numpy as np

from dockshift.ingest.columns.quoting import quoted
from dockshift.model.arrays import Ints
from dockshift.model.errors import InputError
from dockshift.model.phrases import some
from dockshift.store.instance.station_ids import normalised_id
from dockshift.tables.table import MISSING, RowBatch


class Systems:
    """Keeps the rows of the chosen system. With none chosen, it refuses a station that is in two."""

    def __init__(self, chosen: str | None) -> None:
        self.chosen = chosen
        self.seen: dict[str, None] = {}
        self._of_station: dict[int, str] = {}

    def own_rows(self, batch: RowBatch) -> RowBatch:
        """Return the rows that are not another system's."""
        if self.chosen is None or "system" not in batch:
            return batch
        texts, rows = batch.labels("system")
        self.seen |= dict.fromkeys(filter(None, texts))
        own = np.array([normalised_id(text) == normalised_id(self.chosen) or text.lower() in MISSING for text in texts])
        return batch.take(np.flatnonzero(own[rows]))

    def check(self, batch: RowBatch, stations: Ints, ids: list[str]) -> None:
        """Refuse a station that has rows in two systems."""
        if self.chosen is not None or "system" not in batch:
            return
        texts, rows = batch.labels("system")
        for pair in np.unique((stations.astype(np.int64) * len(texts) + rows)[stations >= 0]).tolist():
            station = pair // len(texts)
            text = texts[pair % len(texts)]
            if text.lower() in MISSING:
                continue
            first = self._of_station.setdefault(station, text)
            if normalised_id(first) != normalised_id(text):
                raise InputError(
                    f"{batch.table.name} has station {ids[station]!r} in two systems, {first!r} and {text!r}. Choose "
                    f"yours, as with --system {quoted(first)}. If they are one system, give --column system=none."
                )

    def advice(self) -> str:
        """Explain why no row was the chosen system's."""
        return (
            f"no row is of the system {self.chosen!r}, only of {some(list(self.seen))}. Give one of them as --system."
        )
