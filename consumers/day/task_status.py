"""A task's status, as it follows from its reports and corrections. Their order of arrival makes no difference."""

from itertools import pairwise

from consumers.day.state import Booking, Reports, Status, Task, TaskDescription, TaskStage

_MOST_BOOKINGS = 8
_WAITING = Status()


def reports_of(task: Task) -> Reports:
    if task.reports:
        return task.reports
    return Reports(_WAITING, task.status) if task.status.final else Reports(task.status, _WAITING)


def with_report(reports: Reports, status: Status) -> Reports:
    """The latest wins, and at equal times the later stage."""
    old = reports.end if status.final else reports.progress
    if status[:2] < old[:2]:
        return reports
    return reports._replace(end=status) if status.final else reports._replace(progress=status)


def with_booking(reports: Reports, known: TaskDescription, new: TaskDescription) -> Reports:
    bookings = sorted([*(reports.bookings or [_booking(known)]), _booking(new)], key=lambda booking: booking.time)
    if len(bookings) > _MOST_BOOKINGS:
        # An order system may send the same description again and again. Those repeats go first.
        del bookings[next((k for k in range(1, _MOST_BOOKINGS) if bookings[k][1:] == bookings[k - 1][1:]), 0)]
    return reports._replace(bookings=tuple(bookings))


def _booking(description: TaskDescription) -> Booking:
    return Booking(description.time, description.window, description.urgent, description.pinned)


def status_of(reports: Reports, description: TaskDescription | None) -> Status:
    progress, end, reopened, released, bookings = reports
    if end.final and end.time >= reopened:
        return end
    if end.final and progress.time <= end.time:
        return _WAITING
    if progress.stage == TaskStage.FAILED:
        rebooked = any(
            new.time > progress.time and (new.window != old.window or new.urgent > old.urgent)
            for old, new in pairwise(bookings)
        )
        return _WAITING if rebooked or progress.time < reopened else progress
    taken_away = progress.stage == TaskStage.STARTED and any(
        booking.time > progress.time and booking.pinned not in (None, progress.worker)
        for booking in bookings or ([_booking(description)] if description else ())
    )
    return _WAITING if taken_away or progress.time <= released else progress


def needs_keeping(reports: Reports, status: Status) -> bool:
    """Whether the reports hold more than `reports_of` makes of the status alone."""
    return reports != (Reports(_WAITING, status) if status.final else Reports(status, _WAITING))
