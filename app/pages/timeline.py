"""Steps that follow one another, each with a bar on a common scale of days."""

import datetime
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple


class Step(NamedTuple):
    """Something that takes from one day to another, or no time if they are the same."""

    what: str  # as a sentence
    begins: int  # days since the start of the campaign
    ends: int  # likewise; the first day on which it is over
    colour: str  # of its bar


@dataclass(frozen=True)
class Timeline:
    """A part of a page, which templates/timeline.html draws."""

    start: datetime.date  # of the campaign
    steps: Sequence[Step]  # in order

    def percent(self, day: int) -> float:
        """How far along the scale a day is, from 0 to 100."""
        first, last = self.steps[0].begins, max(step.ends for step in self.steps)
        return 100 * (day - first) / max(last - first, 1)

    def when(self, step: Step) -> str:
        """The step's date, or its first and last dates."""
        days = dict.fromkeys([step.begins, max(step.ends - 1, step.begins)])
        return " to ".join(str(self.start + datetime.timedelta(days=day)) for day in days)
