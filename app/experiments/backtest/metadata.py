"""The file in which a forecast hub wants each model described."""

import json

from foredose._version import __version__
from foredose.policy.catalogue import FORECASTERS
from foredose.policy.choices import ForecasterChoice, name_of
from foredose.scenarios.scenario import Scenario

ENSEMBLES = ("ensemble", "blend")  # the built-in forecasters that average others


def metadata_file(
    model_id: str, forecaster: ForecasterChoice, scenario: Scenario
) -> dict[str, str]:
    """The YAML text by its path in a hub. What only the user can know is left for them to add."""
    team, model = model_id.split("-")
    name, is_built_in = name_of(forecaster), isinstance(forecaster, str)
    inputs = f"The tables of the scenario '{scenario.name}'."
    method = FORECASTERS[name].meaning if is_built_in else "was given to foredose by the team"
    methods = f"The forecaster {name if is_built_in else model} {method}."
    fields = {
        "team_name": team,
        "team_abbr": team,
        "model_name": name,
        "model_abbr": model,
        "model_version": __version__ if is_built_in else None,
        "model_contributors": None,
        "license": None,
        "data_inputs": inputs if is_built_in else None,
        "methods": methods,
        "methods_long": (
            f"{methods} The target, beta, is the infections that one infectious person would cause "
            "in a period if everyone were susceptible. The unit of horizon is a period of "
            f"{scenario.settings.period_days} days. Exported by foredose {__version__}."
        ),
        "ensemble_of_models": name in ENSEMBLES if is_built_in else None,
        "ensemble_of_hub_models": False if is_built_in else None,
    }
    lines = [
        # JSON's strings and truth values are YAML's too.
        f"{key}:  # to be filled in"
        if value is None
        else f"{key}: {json.dumps(value, ensure_ascii=False)}"
        for key, value in fields.items()
    ]
    return {f"model-metadata/{model_id}.yml": "\n".join(lines) + "\n"}
