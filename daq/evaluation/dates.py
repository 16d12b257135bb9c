"""What the computer's clock says of a session: whether it can be trusted, and which standards were overdue."""

from datetime import date, datetime

from daq.evaluation.display import duration_text
from daq.evaluation.setup import Setup
from daq.session.events import Event, OpenedEvent, Record

_SLACK = 30.0


class ClockWatch:
    """The computer's clock should keep pace with the session's, unless that is simulated or was closed."""

    def __init__(self, opened: OpenedEvent) -> None:
        self._last: Record[str, object] = opened
        self._real_time = opened.data["source"] != "import" and opened.data.get("seed") is None

    def jump(self, event: Record[str, object]) -> str:
        """A warning, if the clock has jumped since the event that was last given."""
        before, self._last = self._last, event
        passed = (datetime.fromisoformat(event.utc) - datetime.fromisoformat(before.utc)).total_seconds()
        in_step = self._real_time and event.kind != "resumed"
        jump = passed - (event.elapsed - before.elapsed) if in_step else min(passed, 0.0)
        if abs(jump) <= _SLACK + 1e-3 * max(passed, 0.0):
            return ""
        how = f"{'forward, or the computer slept,' if jump > 0 else 'back'} by {duration_text(abs(jump))}"
        return f"The computer's clock went {how} during the session, so its dates may be wrong."


def overdue(setup: Setup, event: Event) -> list[str]:
    """What was past its due date on the day of this event, or of an imported table's readings."""
    measured = event.data.get("measured") if event.kind == "opened" else None
    day = date.fromisoformat((measured or event.utc)[:10])
    standards = setup.plan.standards(setup.bench).items()
    return [
        f"the calibration of {name} was due on {found.due}"
        for name, found in standards
        if found.due and found.due < day
    ]
