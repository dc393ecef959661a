"""Times where no usual column gives them: in a column of an unknown name, or in a file's name."""

import re
from collections.abc import Sequence
from datetime import UTC, datetime, tzinfo

from dockshift.tables.arrow import from_texts
from dockshift.tables.cells.dates import day_number
from dockshift.tables.cells.times import CLOCK_TIME, moment_parts, zone_offset

_DATE = r"20\d\d[-_.]?[01]\d[-_.]?[0-3]\d|[0-3]\d[-_.][0-3]\d[-_.]20\d\d"
# A lookahead, so that a match which begins in a folder's date does not use up the date in the file's name.
_IN_NAME = re.compile(
    r"(?=(?<!\d)(20\d\d)[-_./]?([01]\d)[-_./]?([0-3]\d)(?:[-_T /.]|/\D+)?"
    rf"(?:(?:{_DATE})[-_T .])?(?!{_DATE})([0-2]\d)[-_:.h/]?([0-5]\d)"
    r"(?:[-_:.m]?([0-5]\d))?(?!\d)(?:\.\d+)?(Z(?![a-z])|[-_ ]?UTC|\+\d\d:?\d\d)?"
    r"|(?<![\da-f])(1\d{9})(?:\d{3})?(?![\da-f]))",
    re.IGNORECASE,
)


def time_kind(texts: Sequence[str]) -> str | None:
    """Tell whether most of these cells hold a "moment", a "date" or a "clock" time."""
    kinds = []
    for text, parts in zip(texts, moment_parts(from_texts(texts)).to_pylist(), strict=True):
        if CLOCK_TIME.fullmatch(text):
            kinds.append("clock")
        elif parts and (day_number(parts["date"], "dmy") or day_number(parts["date"], "mdy")):
            kinds.append("moment" if parts["hour"] else "date")
        elif re.fullmatch(r"1\d{9}(\d{3}|\d{6}|\d{9}|\.\d+)?", text):
            kinds.append("moment")
    if len(kinds) <= len(texts) / 2:
        return None
    if "moment" in kinds:
        return "moment"
    return max(kinds, key=kinds.count)


def time_in_name(name: str, zone: tzinfo) -> tuple[float, bool] | None:
    """Return the moment in a file's name and folders, such as 2024-05-14/07-00.csv, and whether it names its zone."""
    for match in reversed(list(_IN_NAME.finditer(name.replace("\\", "/")))):
        *clock, suffix, unix_seconds = match.groups("")
        if unix_seconds:
            return float(unix_seconds), True
        year, month, day, hour, minute, second = (int(part or 0) for part in clock)
        try:
            moment = datetime(year, month, day, hour, minute, second, tzinfo=UTC if suffix else zone)
        except ValueError:
            continue
        if not suffix:
            return moment.timestamp(), False
        return moment.timestamp() - zone_offset(suffix.strip("-_ "), zone), True
    return None
