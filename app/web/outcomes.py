"""What the three policies of Explore did, in a sentence and as series."""

import datetime
from dataclasses import dataclass

import pandas as pd

from foredose.pages.words import TIE, noun, percent, rounded
from foredose.scenarios.arrays import Array


@dataclass(frozen=True)
class Outcomes:
    """The objective under each policy."""

    objective: str  # as it stands in a sentence
    dates: list[datetime.date]
    values: dict[str, Array]  # by policy: period, region

    @classmethod
    def of(cls, periods: pd.DataFrame, objective: str) -> "Outcomes":
        """From the table `periods` of a run."""
        dates = [datetime.date.fromisoformat(day) for day in periods["date"].unique()]
        values = {
            policy: rows[objective].to_numpy().reshape(len(dates), -1)
            for policy, rows in periods.groupby("policy", sort=False)
        }
        return cls(noun(objective), dates, values)

    @property
    def by_period(self) -> dict[str, Array]:
        """Each policy's objective in all regions together."""
        return {policy: values.sum(axis=1) for policy, values in self.values.items()}

    def total(self, policy: str) -> float:
        """A policy's objective over the whole run."""
        return float(self.values[policy].sum())

    def change(self, policy: str) -> float:
        """How much more it has than pro-rata, as a share."""
        fair = self.total("pro-rata")
        return self.total(policy) / fair - 1 if fair else 0.0

    def against_pro_rata(self, policy: str) -> str:
        """Such as "2.1% fewer"."""
        change = self.change(policy)
        if abs(change) < TIE:
            return "as many"
        size = percent(abs(change), 1 if abs(change) >= 1e-3 else 2)
        return f"{size} {'more' if change > 0 else 'fewer'}"

    @property
    def sentence(self) -> str:
        """Whether planning ahead paid."""
        gap = abs(self.total("proactive") - self.total("pro-rata"))
        lead = f"Planning ahead has {self.against_pro_rata('proactive')} {self.objective}"
        if abs(self.change("proactive")) < TIE:
            return f"{lead} as sharing by population."
        return f"{lead} than sharing by population, a difference of {rounded(gap)}."
