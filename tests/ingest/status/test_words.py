import pytest

from dockshift.ingest.status.words import says_closed

CLOSED = """NOT_IN_SERVICE, NotInService, OUTOFORDER, IN_MAINTENANCE, En maintenance, Temporarily closed, CLOSED_TEMP,
Not active, Non-operational, Fermées, RÉFORMÉ, Fuori servizio, Außer Betrieb, No operativa, END_OF_LIFE, inactive,
unavailable, Hors service, Fuera de servicio, false"""
OPEN = "IN_SERVICE, INSERVICE, En service, Station open, Activo, In Betrieb, geöffnet, OPN, Operative, 1"
UNKNOWN = """SULJETTU, 0, N, Open (maintenance planned), not closed, No bikes available, Enclosed, Not full,
no_available_docks, Bikes not available"""


@pytest.mark.parametrize(("texts", "closed"), [(CLOSED, True), (OPEN, False), (UNKNOWN, None)])
def test_a_status_in_any_spelling(texts, closed):
    assert [text for text in texts.split(",") if says_closed(text, "status") is not closed] == []


def test_a_flag_may_be_a_status_word():
    closed = [says_closed(text, "renting") for text in ("NON", "0.0", "Closed", "OUI", "Open")]
    assert closed == [True, True, True, False, False]
