"""Refuses whatever could name Python code: in the app, policies and forecasters are built in."""

from collections.abc import Iterator, Mapping

from foredose.policy.catalogue import FORECASTERS, POLICIES
from foredose.scenarios.notes import InputError, nearest

OWN_CODE = "Your own code and forecast files run only from the command line."


def built_in_policy(spec: str) -> str:
    """`spec`, if it is a built-in's name, with at most a built-in forecaster after an @."""
    name, at, forecaster = spec.partition("@")
    if name not in POLICIES:
        raise InputError(f"Unknown policy '{spec}'. {nearest(name, POLICIES)} {OWN_CODE}")
    if at:
        built_in_forecaster(forecaster)
    return spec


def built_in_forecaster(name: str) -> str:
    """`name`, if it is a built-in's."""
    if name not in FORECASTERS:
        raise InputError(f"Unknown forecaster '{name}'. {nearest(name, FORECASTERS)} {OWN_CODE}")
    return name


def vet_settings(raw: Mapping[str, object]) -> None:
    """Check the one setting of a scenario.toml that names a forecaster."""
    for key, text in _texts(raw.get("forecast_error"), "forecast_error"):
        _vet(key, text)


def vet_conditions(raw: Mapping[str, object]) -> None:
    """Check a stress test's conditions, in which a setting may stand at any depth."""
    for key, text in _texts(raw, ""):
        _vet(key, text)


def _vet(key: str, text: str) -> None:
    try:
        if key == "policies":
            built_in_policy(text)
        elif key == "forecaster" or key.endswith("forecast_error.like"):
            built_in_forecaster(text)
        elif "tables" in key.split(".") and key.endswith(".file"):
            raise InputError("Conditions cannot name a file.")
    except InputError as error:
        raise InputError(f"{key}: {error}") from None


def _texts(value: object, key: str) -> Iterator[tuple[str, str]]:
    """Every text within some TOML, after its dotted name."""
    if isinstance(value, str):
        yield key, value
    elif isinstance(value, Mapping):
        for name, inner in value.items():
            yield from _texts(inner, f"{key}.{name}" if key else name)
    elif isinstance(value, list):
        for inner in value:
            yield from _texts(inner, key)
