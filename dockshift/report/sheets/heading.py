"""What each file for a driver calls itself, so that an earlier day's is not taken for today's."""

from dockshift.evaluation.base_schedule import BaseSchedule


def heading(schedule: BaseSchedule) -> str:
    """Return the city, the plan and, if the run was for one, the day."""
    named = f"{schedule.instance.name}, {schedule.title}"
    if day := schedule.run.settings.get("date"):
        return f"{named}, for {day}"
    return named
