"""Tells from a target's name what it forecasts, and picks the target to read."""

import re
from dataclasses import dataclass

import pandas as pd

from foredose.policy.forecasters.published.source import FileSource
from foredose.scenarios.notes import InputError, Notes, listing

OUTPUT_TYPES = ("sample", "quantile", "median", "mean")  # those that are read, best first

# Patterns in the names of targets that do not give new cases by date, and what those are instead.
NOT_NEW_CASES = {
    r"\b(peak|onset)\b": "one figure for a whole season",
    r"\bcum": "a running total",
    r"\b(change|trend|category|growth|rt|reproduction|log)\b": "not a count",
    r"\b(prop|proportion|perc|percent|percentage|pct|share|ratio|positivity|fatality)\b|%": (
        "a proportion of an unknown whole"
    ),
    r"\b(curr|current|active|occupancy|prevalence)\b": "a count of current patients, not new ones",
}
# RespiCast's "ILI incidence" and "ARI incidence" are weekly, per 100,000, and do not say so.
SYNDROMIC = r"\b(ili|ari) incidence\b"
HORIZON = r"(?<![^ _])-?\d+[ _-]?(?=(wk|week|day)s?[ _-]ahead)"  # the N of "N wk ahead"
PER_PEOPLE = r"\bper ?(\d{1,3}(?:[, ]\d{3})+|\d{3,}|\d+(?= ?[km])) ?(k|m|million)?\b"


@dataclass(frozen=True)
class Target:
    """One thing that a file forecasts, at all of its horizons."""

    name: str  # as the file writes it, in lower case, and less the N of "N wk ahead"

    @classmethod
    def of(cls, written: str) -> "Target":
        """The target that a cell of the column `target` belongs to."""
        return cls(re.sub(HORIZON, "", written.lower()))

    @property
    def words(self) -> str:
        """The name, with spaces for underscores and hyphens."""
        return re.sub(r"[_-]", " ", self.name)

    @property
    def is_beta(self) -> bool:
        """Whether it is beta itself. Any other that can be read stands for new reported cases."""
        return "beta" in self.name

    @property
    def says_cases(self) -> bool:
        """Whether its name says that it counts cases."""
        return "case" in self.name

    @property
    def flaw(self) -> str | None:
        """What it is, if that is neither beta nor something like new cases."""
        found = (what for pattern, what in NOT_NEW_CASES.items() if re.search(pattern, self.words))
        return None if self.is_beta and "cum" not in self.name else next(found, None)

    @property
    def per_people(self) -> int | None:
        """For a rate, the people that it is per; None for a count."""
        if found := re.search(PER_PEOPLE, self.words):
            return int(re.sub(r"\D", "", found[1])) * {None: 1, "k": 1000}.get(found[2], 10**6)
        units = {"per million": 10**6, "per thousand": 1000, "per (capita|person)": 1}
        units[rf"\brates?\b|100k|{SYNDROMIC}"] = 100_000
        return next((n for pattern, n in units.items() if re.search(pattern, self.words)), None)

    @property
    def days(self) -> int | None:
        """The days that one row counts, if the name says."""
        if re.search(r"day (avg|average)\b", self.words):
            return 1
        if found := re.search(r"(?<!covid )(?<!cov )\b(\d\d?) ?(wk|week|day)s?\b", self.words):
            return max(int(found[1]), 1) * (1 if found[2] == "day" else 7)
        spans = {"biweek|fortnight": 14, f"wk|week|{SYNDROMIC}": 7, r"\b(days?|daily)\b": 1}
        return next((n for pattern, n in spans.items() if re.search(pattern, self.words)), None)


def choose_target(
    rows: pd.DataFrame, source: FileSource, notes: Notes
) -> tuple[Target, pd.DataFrame]:
    """The target to read, and those of its rows that have one of `OUTPUT_TYPES`.

    Unless the user chose one, it is beta, or else cases, or else any that can be read. Raises
    InputError, with the list, if that leaves none or several.
    """
    names = rows["target"].map({cell: Target.of(cell).name for cell in rows["target"].unique()})
    readable = rows["output_type"].isin(OUTPUT_TYPES)
    targets = [Target(name) for name in sorted(names.unique())]
    with_numbers, no_numbers = set(names[readable]), "no quantile, sample, median or mean"
    flaws = {one: one.flaw or (None if one.name in with_numbers else no_numbers) for one in targets}
    usable = [one for one in targets if not flaws[one]]

    def described(some: list[Target]) -> str:
        return listing(
            (f"'{one.name}'" + f" ({flaws[one]})" * bool(flaws[one]) for one in some), 40
        )

    if source.target is None:
        betas, cases = [t for t in usable if t.is_beta], [t for t in usable if t.says_cases]
        fitting = betas or cases or usable
    else:
        fitting = [one for one in _matching(source.target, targets) if one in usable]
    if len(fitting) != 1:
        if fitting:
            cause = "more than one target could be meant"
        elif source.target is None:
            cause = "no target gives beta or new cases"
        else:
            cause = f"'{source.target}' is not a target that gives beta or new cases"
        remedy = "Give forecasts of counts or rates of new cases, or of beta."
        if usable:
            remedy = (
                f"Choose one after a #, as in {source.with_target((fitting or usable)[0].name)}."
            )
        raise InputError(f"{source.file}: {cause}. It has {described(targets)}. {remedy}")

    (target,) = fitting
    told = []
    if not target.is_beta and (target.per_people or not target.says_cases):
        rate = f" per {target.per_people:,} people" if target.per_people else ""
        told.append(f"'{target.name}' is read as the scenario's cases{rate}")
    if others := [one for one in targets if one != target]:
        told = [*(told or [f"'{target.name}' is read"]), f"skipped {described(others)}"]
    if told:
        notes.remark("the target " + "; ".join(told), source.file)
    return target, rows[(names == target.name) & readable]


def _matching(typed: str, targets: list[Target]) -> list[Target]:
    """The target with this name, or failing that, all whose names hold each of its words."""
    wanted = Target.of(typed)
    words = set(wanted.words.split())
    return [wanted] if wanted in targets else [t for t in targets if words <= set(t.words.split())]
