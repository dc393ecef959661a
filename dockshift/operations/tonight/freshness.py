"""Which day a night prepares for, and whether a status is recent enough to plan it from."""

from collections.abc import Callable
from datetime import date, datetime, timedelta
from zoneinfo import ZoneInfo

from dockshift.evaluation.measures.riders import flows_of
from dockshift.ingest.feeds.live_status import CLOCK_SKEW, LONGEST_QUIET, LiveStatus
from dockshift.model.city.flows import day_at
from dockshift.model.errors import InputError
from dockshift.model.phrases import counted


def coming_day(moment: float, zone: ZoneInfo) -> date:
    """Return the day that next begins after a moment, given in seconds since 1970."""
    return day_at(moment, zone) + timedelta(days=1)


def check_age(
    status: LiveStatus, day: date, day_after: Callable[[float], date], now: float, max_age: float, allow_stale: bool
) -> list[str]:
    """Refuse a status that is over `max_age` minutes old or from the future, and return what is odd about its time.

    `day_after` gives the day that would be planned for at a moment. A past status is accepted for its own such day.
    """
    zone = ZoneInfo(flows_of(status.instance).timezone)
    taken = status.taken or status.saved
    warnings = []
    if taken is None:
        return ["The feed gives no time, so it was taken as current."]
    when = f"{datetime.fromtimestamp(taken, zone):%Y-%m-%d %H:%M %Z}"
    if status.taken is None:
        warnings.append(f"The status has no time in it, so it was dated by when its file was saved: {when}.")
    elif status.newest_report and taken - status.newest_report > 60 * max_age:
        silence = taken - status.newest_report
        if silence > LONGEST_QUIET and not allow_stale:
            raise InputError(
                f"{status.source} is stale: it is dated {when}, but no station had reported for {_span(silence)}. "
                "Get a fresh status, or give --allow-stale. If its levels do change, give --column reported=none."
            )
        warnings.append(f"No station had reported for {_span(silence)}.")
    own_day = day_after(taken)
    is_past_night = status.saved is not None and own_day < day_after(now)
    if -CLOCK_SKEW <= now - taken <= 60 * max_age or (is_past_night and day == own_day):
        return warnings
    if taken < now:
        fault = f"is {_span(now - taken)} old"
        remedy = "raise --max-age"
    else:
        fault = f"is from {_span(taken - now)} in the future"
        remedy = "check this computer's clock"
    if allow_stale:
        return [*warnings, f"The status is stale: it {fault} ({when})."]
    subject = "it" if status.taken else "it has no time in it, and the file"
    advice = f"Get a fresh status, {remedy}, or give --allow-stale."
    if is_past_night:
        advice += f" To plan that night again, give --date {own_day}."
    doubts = "".join(f" {doubt}" for doubt in status.clock_doubts[:1])
    raise InputError(f"{status.source} is stale: {subject} {fault} ({when}). {advice}{doubts}")


def _span(seconds: float) -> str:
    if seconds < 3 * 3600:
        return counted(round(seconds / 60), "minute")
    if seconds < 2 * 86_400:
        return counted(round(seconds / 3600), "hour")
    return counted(round(seconds / 86_400), "day")
