"""How far the model's cases and deaths by group are from the record, in figures and sentences."""

from dataclasses import dataclass

import pandas as pd

from foredose.pages import words
from foredose.results.run import RunTables

MISS = 0.03  # a group's share that is off by more than this, in a period, is a miss


@dataclass(frozen=True, eq=False)
class Accuracy:
    """One measure's counts. Each table has a row for each period and a column for each group."""

    measure: str  # "cases" or "deaths"
    model: pd.DataFrame  # with the doses really given
    recorded: pd.DataFrame
    fitted: pd.Series  # by period: whether the model's inputs were fitted to it

    @classmethod
    def of(cls, run: RunTables) -> list["Accuracy"]:
        """One for each measure that the run was checked on."""
        rows = pd.DataFrame(run.info.get("validation", []))
        found = []
        for measure, own in rows.groupby("measure") if len(rows) else ():
            wide = own.pivot(index="period", columns="group")
            model, recorded = (wide[n][own["group"].unique()] for n in ("model", "recorded"))
            found.append(cls(measure, model, recorded, wide["fitted"].any(axis=1)))
        return found

    @property
    def errors(self) -> pd.DataFrame:
        """Each group's share in the model less its share on record, in the periods not fitted."""
        return (shares(self.model) - shares(self.recorded))[~self.fitted]

    def misplaced(self) -> float:
        """The share that the model puts in the wrong group, as a mean over those periods."""
        return float(self.errors.abs().sum(axis=1).mean() / 2)

    def misplaced_by_no_change(self) -> float:
        """The same for the guess that the shares of the fitted periods never change."""
        first = self.recorded[self.fitted].sum()
        errors = (shares(self.recorded) - first / first.sum())[~self.fitted]
        return float(errors.abs().sum(axis=1).mean() / 2)

    def sentences(self) -> list[str]:
        """The error, set against the simplest rival, and then each group's misses."""
        errors = self.errors
        if errors.empty:
            return [f"Every period of {self.measure} was fitted, so none tests the model."]
        error = (
            f"Over the {words.plural(len(errors), 'period')} not fitted, the model puts on average "
            f"{words.percent(self.misplaced())} of {self.measure} in the wrong group."
        )
        if self.fitted.any():
            rival = self.misplaced_by_no_change()
            verdict = "better" if self.misplaced() < rival else "no better"
            error += (
                f" That is {verdict} than taking the fitted shares never to change, which "
                f"misplaces {words.percent(rival)}."
            )
        misses = [
            f"It misses the share of {self.measure} in {group} by over {100 * MISS:g} points in "
            f"{words.plural(int(count), 'period')}. {self._worst(group)}"
            for group, count in (errors.abs() > MISS).sum().items()
            if count
        ]
        if self.measure == "deaths":  # the total of cases is right by construction
            totals = (words.rounded(table.sum().sum()) for table in (self.model, self.recorded))
            error += " In all it has {} deaths, against {} recorded.".format(*totals)
        return [error, *(misses or [f"No group's share is off by over {100 * MISS:g} points."])]

    def _worst(self, group: str) -> str:
        period = self.errors[group].abs().idxmax()
        model, recorded = (shares(t).loc[period, group] for t in (self.model, self.recorded))
        return (
            f"At worst, in period {period}, it has {words.percent(model)} against "
            f"{words.percent(recorded)}."
        )


def shares(counts: pd.DataFrame) -> pd.DataFrame:
    """Each row as shares of its sum."""
    return counts.div(counts.sum(axis=1), axis=0)
