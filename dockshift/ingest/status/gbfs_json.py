"""What the JSON of a GBFS file says."""

from datetime import UTC, datetime
from typing import Any, TypeAlias

from dockshift.tables.formats.records import UPDATED_KEYS

Document: TypeAlias = dict[str, Any]  # a JSON object as a server sent it, which may hold anything

LONGEST_WAIT = 86_400  # seconds, whatever a server asks for

_OTHER_LANGUAGE = 2


def station_records(document: object) -> list[Document] | None:
    """Return the objects that describe a feed's stations, or None if the document has none."""
    for key in ("data", "network", "stations"):
        if isinstance(document, dict) and key in document:
            document = document[key]
    if isinstance(document, list) and all(isinstance(record, dict) for record in document):
        return document
    return None


def time_to_live(document: Document) -> float:
    """Return the seconds before a file changes again. Zero means that it may at any moment."""
    try:
        ttl = float(document.get("ttl", 0))
    except (TypeError, ValueError):
        return 0
    return min(ttl, LONGEST_WAIT) if ttl > 0 else 0


def header_time(document: Document) -> datetime | None:
    """Return when a file was last updated, if that is plausible. GBFS gives POSIX seconds, or RFC 3339 from 3.0."""
    text = str(next((document[key] for key in UPDATED_KEYS if key in document), None))
    try:
        is_number = text.replace(".", "").isdigit()
        seconds = float(text) if is_number else datetime.fromisoformat(text).timestamp()
        if seconds > 1e11:  # milliseconds
            seconds /= 1000
        moment = datetime.fromtimestamp(seconds, UTC)
    except (ValueError, OverflowError, OSError):
        return None
    if 2000 <= moment.year < 2070:
        return moment
    return None


def prefer_language(stations: list[Document], language: str) -> bool:
    """Put a language first in the lists of translations that version 3.0 has, and tell whether every name has it."""

    def distance(translation: Document) -> int:
        code = str(translation["language"]).lower()
        if code == language.lower():
            return 0
        return 1 if code.partition("-")[0] == language.lower().partition("-")[0] else _OTHER_LANGUAGE

    complete = True
    for station in stations:
        for field, value in station.items():
            if isinstance(value, list) and value and all(isinstance(one, dict) and "language" in one for one in value):
                value.sort(key=distance)
                complete &= field != "name" or distance(value[0]) != _OTHER_LANGUAGE
    return complete
