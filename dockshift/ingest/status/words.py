"""Whether the words in a cell say that a station is open or closed, however they are spelled.

One telling word is enough, as in `Temporarily closed` or `NOT_ACTIVE`. An unknown word is taken as open.
"""

import re

from dockshift.tables.cells.flags import truth
from dockshift.tables.table import header_key, header_words

# Each is a whole word, with the endings that it takes.
_CLOSED = re.compile(
    r"close[ds]?|closure|cls|maint(enance)?|planned|endoflife|offline|disabled|suspended|removed|decommissioned"
    r"|disconnected|repairs?|(in|de|des)a[ck]ti(f|v\w*)|unavailable|inoperati\w+|ferm(e|ee)s?|deconnectee?|reformee?"
    r"|cerrad[ao]s?|mantenimiento|manteniment|tanca(t|da)|geschlossen|wartung|chius[ao]|manutenzione|fechad[ao]"
    r"|gesloten|stengt"
)
_OPEN = re.compile(
    r"open(ed)?|opn|a[ck]ti(f|v[eao]?)|online|operati(ve|va|vo|onal|ng)|available|ok|normal|working|full|empty"
    r"|installed|(in|en|em)(servi(ce|cio|zio|co)|betrieb)|ouverte?|abiert[ao]|oberta?|offen|geoffnet|apert[ao]|abert[ao]"
)
_NOT = "not|non?|nicht|out|hors|fuera|fora|fuori|ausser"
_DENIED = re.compile(f"({_NOT})(in|of|de|di)?({_OPEN.pattern}|servi(ce|cio|zio|co)|betrieb|order|use)")
_OF_THE_LEVEL = re.compile("full|empty|bikes?|docks?")  # "Not full" and "No available bikes" are open stations


def says_closed(text: str, role: str) -> bool | None:
    """Tell whether a cell of this role means closed, or return None if its words are unknown or say both."""
    key = header_key(text)
    is_flag = role != "status" or key in ("true", "false", "1")  # another digit or letter may be an operator's code
    if is_flag and truth(text) is not None:
        return not truth(text)
    words = header_words(text)[:20]
    # NOT_IN_SERVICE and NOTINSERVICE are the same phrase.
    phrases = ["".join(words[start : start + length]) for start in range(len(words)) for length in (1, 2, 3)]
    if any(map(_DENIED.fullmatch, phrases)):
        return None if any(map(_OF_THE_LEVEL.fullmatch, words)) else True
    closed = any(map(_CLOSED.fullmatch, phrases))
    opened = any(map(_OPEN.fullmatch, phrases))
    if closed == opened or any(re.fullmatch(_NOT, word) for word in words):
        return None
    return closed
