"""What a result records besides its tables. These dicts are the content of its JSON file."""

import importlib.metadata
import platform
from dataclasses import asdict
from typing import Any, NotRequired, TypedDict, cast

from foredose._version import __version__
from foredose.policy.forecasters.shared import SharedForecaster
from foredose.results.formats import FORMAT
from foredose.scenarios.notes import Kind
from foredose.scenarios.scenario import Scenario

LIBRARIES = ("numpy", "pandas", "scipy", "simpy", "statsmodels", "highspy", "casadi")
REALIZED = "realized"  # stands for a forecaster's name where a plan was made on the true betas


class InputNote(TypedDict):
    """A repair to the input, or a note on it."""

    kind: Kind
    cause: str  # what was found, as a sentence without its full stop
    file: str  # empty if it concerns no single file
    row: int | None  # as a spreadsheet numbers it
    column: str  # empty if it concerns no single column
    remedy: str  # what the user can do about it, if anything
    # Folders written by the first release lack the rest.
    moved: NotRequired[float | None]  # the cases or doses that a repair added, removed or shifted
    warning: NotRequired[bool]  # whether it may change the results
    fix: NotRequired[str]  # TOML settings that would probably mend it


class Provenance(TypedDict):
    """Where a result came from. Every kind of result records this much."""

    format: int  # the version of the folder's layout
    scenario: str  # its name
    seed: int  # of every random draw
    settings: dict[str, Any]  # all of them, by section, as pydantic writes them to JSON
    versions: dict[str, str]  # of foredose, Python and each numerical library
    inputs: dict[str, str]  # the SHA-256 of each table's file, by the file's name
    repairs: list[InputNote]  # what was mended or noted while reading the scenario
    groups: NotRequired[list[str]]  # their names; empty or absent if everyone is in one


class Fallback(TypedDict):
    """One region's forecast that a simpler method had to make."""

    forecaster: str  # the one that was asked
    period: int  # in which the forecast was made, from 0
    region: str
    cause: str  # why the usual method was not used


class PolicyNotice(TypedDict):
    """An order that the world had to cut, or a solve that failed."""

    policy: str  # its label
    period: int  # from 0
    kind: str  # "cut" or "solver"
    message: str  # what happened, as a sentence without its full stop


class ProofFacts(TypedDict, total=False):
    """What `solve --prove` adds."""

    fewest_possible: float  # no policy can have fewer infections in this world
    oracle_infections: float  # those of the best plan known
    proof_seconds: float
    proof_status: str  # "finished", "time limit" or "interrupted"


class SolveFacts(ProofFacts):
    """How a plan for the whole horizon was found. A lower objective is better."""

    objective: float  # the paper's weighted objective, as planned
    replayed_objective: float  # the same, when the plan's orders are placed in the world
    model: str  # "knapsack" or "gini"
    method: str  # "decomposition", "lookahead" or "full"
    solver: str  # "highs", "gurobi" or "scip"
    seconds: float  # spent on planning, without the replay
    betas: str  # the forecaster that the plan was made on, or "realized"
    # Only the method "full" has the rest.
    start_objective: NotRequired[float]  # of the plan that the search began from
    bound: NotRequired[float | None]  # no plan has a lower objective; None if none was proved
    gap: NotRequired[float | None]  # objective less bound, as a share of the objective
    status: NotRequired[str]  # "optimal" or "time limit"
    variables: NotRequired[int]  # the size of the program


class Totals(TypedDict):
    """Each possible objective, over a whole campaign."""

    infections: float
    deaths: float
    years_lost: float


class TriedOrder(Totals):
    """What pro-rata achieves under one order of priority."""

    label: str  # such as "75+ first"
    priority: list[list[str]]  # as in `planning.priority`
    is_own: bool  # whether it is the order that the run itself used


class TriedRule(Totals):
    """What pro-rata achieves under one rule for second doses."""

    rule: str  # as in `planning.second_doses`
    is_own: bool  # whether it is the rule that the run itself used
    first_doses: float
    second_doses: float
    late_second_doses: float


class Rung(Totals):
    """One in a series of runs, each of which changes one thing in the one before."""

    source: str  # what it changes: "who", "where" or "when"; empty for the first
    what: str  # the same as a sentence, without its full stop


class Check(TypedDict):
    """A count of one group in one period, over all regions, in the model and on record."""

    measure: str  # "cases" or "deaths"
    period: int  # from 0
    group: str
    model: float  # with the doses really given
    recorded: float
    fitted: bool  # whether the model's inputs were fitted to this period, which is then no test


class Afterward(TypedDict):
    """How a run without follow-up would stand, had some further periods been counted."""

    periods: int  # how many
    totals: dict[str, float]  # of the objective, over the campaign and those periods, by policy


class RunOptions(TypedDict, total=False):
    """What only some kinds of run record."""

    equity: str  # from `compare`: how each region's doses were split
    solver: str  # from `compare`: what solved the linear and mixed-integer programs
    solve: SolveFacts  # from `solve`


class RunInfo(Provenance, RunOptions):
    """The content of run.json, and of `Run.info`."""

    fatality_ratio: float  # deaths for each infection
    reference: dict[
        str, float
    ]  # the objective's total, for the policies that others are compared with
    fallbacks: list[Fallback]  # of every forecaster that was used
    notices: list[PolicyNotice]  # of every policy
    remarks: list[str]  # sentences on the user's choices that had no effect
    # Folders written by the first release lack the rest.
    region_names: NotRequired[dict[str, str]]  # by region, where the scenario gives a `name`
    coordinates: NotRequired[dict[str, list[float]]]  # latitude and longitude, where it gives them
    # pro-rata's totals, by a column of `periods` and then in the order of its regions
    pro_rata: NotRequired[dict[str, list[float]]]
    afterward: NotRequired[Afterward | None]  # None with a follow-up, or if the cases do not go on
    rules: NotRequired[list[TriedRule]]  # empty unless a product takes two doses
    # These are empty in a run without groups.
    priorities: NotRequired[list[TriedOrder]]
    ladder: NotRequired[list[Rung]]  # from the doses really given, or pro-rata, to the oracle
    validation: NotRequired[list[Check]]  # empty without the table `observed_by_group`


def provenance(scenario: Scenario, seed: int) -> Provenance:
    """The record of a result made now, from this scenario and seed."""
    versions = {name: importlib.metadata.version(name) for name in LIBRARIES}
    return {
        "format": FORMAT,
        "scenario": scenario.name,
        "seed": seed,
        "settings": scenario.settings.model_dump(mode="json"),
        "versions": {"foredose": __version__, "python": platform.python_version(), **versions},
        "inputs": scenario.digests,
        "repairs": [cast(InputNote, asdict(note)) for note in scenario.notes],
        "groups": list(names) if len(names := scenario.network.groups.names) > 1 else [],
    }


def fallbacks_of(forecaster: SharedForecaster) -> list[Fallback]:
    """The fallbacks in the forecasts that were made for decisions.

    Forecasts dated before the start are left out. Only `hedged` asks for them, to score the
    forecaster, so counting them would make one policy's figures depend on which others ran.
    """
    return [
        Fallback(forecaster=forecaster.name, period=period, region=region, cause=cause)
        for period, forecast in sorted(forecaster.by_period.items())
        for region, cause in forecast.fallbacks.items()
        if period >= 0
    ]
