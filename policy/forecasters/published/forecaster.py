"""The forecaster that looks its forecasts up in a user's file, or in a model's folder."""

import hashlib
from dataclasses import dataclass

import numpy as np
import pandas as pd

from foredose.policy.forecasters.forecast import PATHS, Forecast
from foredose.policy.forecasters.published.beyond import completed
from foredose.policy.forecasters.published.files import read_file
from foredose.policy.forecasters.published.locations import Locations
from foredose.policy.forecasters.published.rounds import Rounds
from foredose.policy.forecasters.published.rows import days_in_a_row, filtered, usable
from foredose.policy.forecasters.published.source import FileSource
from foredose.policy.forecasters.published.targets import choose_target
from foredose.policy.forecasters.published.vetting import vet
from foredose.scenarios.arrays import Array
from foredose.scenarios.notes import Note, Notes
from foredose.scenarios.scenario import Scenario
from foredose.sim.disease.calibration import invert
from foredose.sim.disease.epidemic import Epidemic
from foredose.sim.review.observation import History

LEAST_BETA = 1e-6  # so that every beta has a logarithm


@dataclass(frozen=True, eq=False)
class ForecastFile:
    """A forecaster made of the forecasts in a hub's format that a user has given."""

    name: str  # the file's name without its suffix, or the folder's, and any choices after a #
    digest: str  # a SHA-256 of the files and the choices
    rounds: Rounds  # the forecasts
    notes: tuple[Note, ...]  # what the user should know of how they were read

    @classmethod
    def read(cls, source: FileSource, scenario: Scenario, decisions: int) -> "ForecastFile":
        """Read and check the forecasts, which will be asked for in the first `decisions` periods.

        Raises InputError if they are unsound, ambiguous, or of no use to this scenario.
        """
        notes, locations, parts, digests = Notes(), Locations(scenario), [], []
        for path in source.files(notes):
            table = read_file(path, notes)
            parts.append(locations.match(table.rows))
            digests.append((table.file, table.digest))
        locations.report(source.file, notes)
        rows = pd.concat([part for part in parts if len(part)], ignore_index=True)
        target, rows = choose_target(filtered(rows, source), source, notes)
        rows = usable(rows, target, source, notes)
        row_days = None if target.is_beta else days_in_a_row(rows, target, source.file, notes)
        rounds = Rounds.of(rows, target, row_days, scenario)
        if scenario.review:
            rounds = rounds.in_hand(scenario.review)
        vet(rounds, target, source, scenario, decisions, notes)
        digest = hashlib.sha256(repr([digests, source.choices]).encode()).hexdigest()
        return cls(source.name, digest, rounds, tuple(notes))

    def forecast(self, history: History, horizon: int) -> Forecast:
        """Each region's latest forecast that existed at the review, carried on to the horizon."""
        betas = np.full((1 + PATHS, horizon, len(history.regions)), np.nan)
        for region, values in self.rounds.at_review(history.period, history.rules).items():
            values = values[:horizon]
            if not self.rounds.is_beta:
                values = _betas_for_cases(values, history, region)
            betas[:, : len(values), region] = np.maximum(values, LEAST_BETA).T
        return completed(history, betas)


def _betas_for_cases(cases: Array, history: History, region: int) -> Array:
    """The betas that bring a region these cases, by period and path, if no more doses are given."""
    infections = np.maximum(cases, 1) * history.rules.disease.underreporting
    state = history.group_states[-1].map(lambda people: people[region])
    epidemic, no_doses = Epidemic.of(history.rules), np.zeros(len(cases))
    return invert(epidemic, state, infections, no_doses, history.groups.in_region(region))[0]
