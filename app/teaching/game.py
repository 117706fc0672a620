"""The allocation game: what a player is shown, and what their answer means."""

import numpy as np
import pandas as pd

from foredose.experiments.compare.findings import TIE, summary_table
from foredose.experiments.compare.run import Run
from foredose.experiments.simulation import Simulation
from foredose.pages import words
from foredose.policy.rules import share_by
from foredose.scenarios.notes import InputError
from foredose.sim.observation import Observation, Orders

ADVISERS = ("pro-rata", "incidence", "none")
RIVALS = ("none", "pro-rata", "incidence", "myopic", "proactive", "hedged", "oracle")


def briefing(observation: Observation) -> pd.DataFrame:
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
    """An answer is a share for each region, a rule's name, or nothing for pro-rata."""
    observation, answer = simulation.observe(), answer.strip().lower() or "pro-rata"
    if answer in ADVISERS:
        return simulation.suggest(answer)
    regions = len(observation.regions)
    try:
        shares = np.array(answer.replace(",", " ").replace("%", " ").split(), dtype=float)
    except ValueError:
        shares = np.zeros(0)
    if len(shares) != regions or not ((shares >= 0) & (shares < 1e12)).all():
        raise InputError(
            f"Type {words.plural(regions, 'number')}, 0 or more, or one of: {', '.join(ADVISERS)}."
        )
    return Orders(share_by(observation, shares) if shares.any() else shares)


def ranking(run: Run, player: str) -> tuple[pd.DataFrame, str]:
    infections = run.summary["infections"]
    places = infections.map(lambda own: 1 + int((infections < own * (1 - TIE)).sum()))
    table = summary_table(run)[["Policy", "Infections", "vs pro-rata", "Headroom"]]
    table.insert(0, "Place", places)
    place = places[run.summary["policy"] == player].iloc[0]
    sentence = (
        f"You took place {place} of {len(table)}. The oracle knew the future; nobody else did."
    )
    return table.sort_values("Place", kind="stable"), sentence
