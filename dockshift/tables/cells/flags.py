"""True and false, as programs and spreadsheets in several languages write them."""

from collections.abc import Sequence

import numpy as np

from dockshift.model.arrays import Bools
from dockshift.tables.table import RowBatch, header_key

# Without punctuation, so 00 and 10 are 0.0 and 1.0.
_NO = ("0", "00", "false", "f", "no", "n", "non", "nein", "falso", "faux", "falsch", "fals")
_YES = ("1", "10", "true", "t", "yes", "y", "oui", "ja", "si", "sim", "vrai", "wahr", "verdadero")
_TRUTHS = dict.fromkeys(_NO, False) | dict.fromkeys(_YES, True)


def truth(text: str) -> bool | None:
    """Return what a cell says, or None if it is neither true nor false."""
    return _TRUTHS.get(header_key(text))


def are_true(texts: Sequence[str]) -> Bools:
    """Tell which cells are true. A feed may write -1 where it does not know."""
    return np.array([bool(truth(text)) and text != "-1" for text in texts], bool)


def is_set(batch: RowBatch, name: str) -> Bools:
    """Return the rows in which a column, if there is one, is true."""
    if name not in batch:
        return np.zeros(len(batch), bool)
    texts, rows = batch.labels(name)
    return are_true(texts)[rows]
