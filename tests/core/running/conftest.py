import pytest

from ramplab.running import worker


@pytest.fixture
def solves(monkeypatch):
    """Counts the days that are solved."""
    days, advance = [], worker.ScheduleRun.advance
    monkeypatch.setattr(
        worker.ScheduleRun,
        "advance",
        lambda *given, **named: days.append(given[1]) or advance(*given, **named),
    )
    return days
