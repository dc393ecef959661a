"""Working a step ahead changes neither the order of items nor that of errors."""

import pytest

from dockshift.ingest.ahead import one_ahead


def test_an_error_comes_after_the_items_before_it():
    items = one_ahead(12 // divisor for divisor in (24, 4, 0))
    assert [next(items), next(items)] == [0, 3]
    with pytest.raises(ZeroDivisionError):
        next(items)
