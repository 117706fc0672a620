"""How much does planning ahead gain when vaccines are scarce and forecasts are wrong?

The names below are the public API; docs/api.md describes them. They are imported on first use, so
that the command line starts quickly. `foredose.gym` needs an extra, and is imported by its name.
"""

import importlib
from typing import TYPE_CHECKING

from foredose._version import __version__ as __version__

if TYPE_CHECKING:
    from foredose import charts as charts
    from foredose.experiments.backtest.experiment import backtest as backtest
    from foredose.experiments.compare.experiment import compare as compare
    from foredose.experiments.compare.run import Run as Run
    from foredose.experiments.compare.run import load_run as load_run
    from foredose.experiments.evaluate.benchmark import benchmark as benchmark
    from foredose.experiments.evaluate.experiment import evaluate as evaluate
    from foredose.experiments.plan.experiment import plan as plan
    from foredose.experiments.simulation import Simulation as Simulation
    from foredose.experiments.solve import solve as solve
    from foredose.experiments.stress.experiment import stress as stress
    from foredose.experiments.sweep.experiment import sweep as sweep
    from foredose.policy.forecasters.forecast import Forecast as Forecast
    from foredose.policy.protocols import Forecaster as Forecaster
    from foredose.policy.protocols import Policy as Policy
    from foredose.policy.rules import share_by as share_by
    from foredose.scenarios.loader import generate as generate
    from foredose.scenarios.loader import load as load
    from foredose.scenarios.notes import InputError as InputError
    from foredose.scenarios.scenario import Scenario as Scenario
    from foredose.sim.orders import Orders as Orders
    from foredose.sim.review.observation import History as History
    from foredose.sim.review.observation import Observation as Observation

_HOMES = {
    "Forecast": "policy.forecasters.forecast",
    "Forecaster": "policy.protocols",
    "History": "sim.review.observation",
    "InputError": "scenarios.notes",
    "Observation": "sim.review.observation",
    "Orders": "sim.orders",
    "Policy": "policy.protocols",
    "Run": "experiments.compare.run",
    "Scenario": "scenarios.scenario",
    "Simulation": "experiments.simulation",
    "backtest": "experiments.backtest.experiment",
    "benchmark": "experiments.evaluate.benchmark",
    "compare": "experiments.compare.experiment",
    "evaluate": "experiments.evaluate.experiment",
    "generate": "scenarios.loader",
    "load": "scenarios.loader",
    "load_run": "experiments.compare.run",
    "plan": "experiments.plan.experiment",
    "share_by": "policy.rules",
    "solve": "experiments.solve",
    "stress": "experiments.stress.experiment",
    "sweep": "experiments.sweep.experiment",
}
__all__ = ["charts", *_HOMES]


def __getattr__(name: str) -> object:
    if name == "charts":
        return importlib.import_module("foredose.charts")
    if name not in _HOMES:
        raise AttributeError(f"module 'foredose' has no attribute '{name}'")
    return getattr(importlib.import_module(f"foredose.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
