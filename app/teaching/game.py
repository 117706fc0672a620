"""The allocation game: what a player is shown, and what their answer means."""

import numpy as np
import pandas as pd

from foredose.experiments.compare.findings import summary_table
from foredose.experiments.compare.run import Run
from foredose.experiments.simulation import Simulation
from foredose.pages import words
from foredose.policy.catalogue import DEFAULT_FORECASTER, POLICIES, PolicyKind, kind_of
from foredose.policy.rules import share_by
from foredose.results.run import RunTables
from foredose.scenarios.notes import InputError
from foredose.scenarios.settings import ForecastError
from foredose.sim.orders import Orders
from foredose.sim.review.observation import Observation

MOST_PLANNERS = 4  # among the rivals; the player waits while each of them plays

# Further rivals, which show what a better forecast would buy: each one's share of the real error.
BETTER_FORECASTS = {"proactive@half-error": 0.5, "proactive@quarter-error": 0.25}


class Game(Simulation):
    """A campaign whose player is ranked at the end."""

    def against_rivals(self, player: str) -> Run:
        """The finished campaign, labelled `player`, beside `rivals` and `BETTER_FORECASTS`."""
        errors = {label: ForecastError(scale=share) for label, share in BETTER_FORECASTS.items()}
        return self._result(player, rivals(), errors)


def advisers() -> list[str]:
    """The rules that a player may follow for a period, by typing a name."""
    return [kind.name for kind in _by_prominence() if kind.rule]


def rivals() -> list[str]:
    """The policies that a player is ranked against: every rule, and the most prominent planners."""
    planners = [kind.name for kind in _by_prominence() if kind.planner][:MOST_PLANNERS]
    return [name for name, kind in POLICIES.items() if kind.rule or name in planners]


def _by_prominence() -> list[PolicyKind]:
    return sorted(POLICIES.values(), key=lambda kind: -kind.prominence)


def briefing(observation: Observation) -> pd.DataFrame:
    """What the player is shown before each period, with a row for each region."""
    recent = observation.infections[-4:].T
    dosed = observation.network.by_region(observation.subregion_dosed) / observation.population
    return pd.DataFrame(
        {
            "Region": observation.regions,
            "People": map(words.count, observation.population),
            "Infections, oldest first": [
                "  ".join(f"{words.count(n):>6}" for n in row) for row in recent
            ],
            "Dosed": [words.percent(share, 0) for share in dosed],
            "Can use": map(words.count, observation.room),
        }
    )


def orders_for(answer: str, simulation: Simulation) -> Orders:
    """The orders for an answer: a share for each region, a rule, or nothing for pro-rata."""
    observation, answer = simulation.observe(), answer.strip().lower() or "pro-rata"
    if answer in advisers():
        return simulation.suggest(answer)
    regions = len(observation.regions)
    try:
        shares = np.array(answer.replace(",", " ").replace("%", " ").split(), dtype=float)
    except ValueError:
        shares = np.zeros(0)
    if len(shares) != regions or not ((shares >= 0) & (shares < 1e12)).all():
        rules = ", ".join(advisers())
        raise InputError(f"Type {words.plural(regions, 'number')}, 0 or more, or one of: {rules}.")
    return Orders(share_by(observation, shares) if shares.any() else shares)


def ranking(run: RunTables, player: str) -> tuple[pd.DataFrame, str]:
    """The policies from best to worst by the objective, and a sentence on `player`'s place."""
    totals = run.summary[run.objective]
    places = totals.map(lambda own: 1 + int((totals < own * (1 - words.TIE)).sum()))
    table = summary_table(run)[["Policy", words.heading(run.objective), "vs pro-rata", "Headroom"]]
    table.insert(0, "Place", places)
    place = places[run.summary["policy"] == player].iloc[0]
    sentence = f"You took place {place} of {len(table)}."
    if seers := [name for name in run.summary["policy"] if kind_of(name).sees_future]:
        sentence += f" Only {words.joined(seers)} knew the whole future."
    if BETTER_FORECASTS.keys() <= set(run.summary["policy"]):
        shares = words.joined([words.percent(share, 0) for share in BETTER_FORECASTS.values()])
        sentence += (
            f" {words.joined(list(BETTER_FORECASTS))} saw part of it: their forecasts had only "
            f"{shares} of the real error of {DEFAULT_FORECASTER}, which proactive plans on."
        )
    return table.sort_values("Place", kind="stable"), sentence
