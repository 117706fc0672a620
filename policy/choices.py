"""Checks the policies and forecasters that users name or pass, and reads any files among them."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path

from foredose.policy.catalogue import FORECASTERS, OWN_POLICY, POLICIES, PolicyKind
from foredose.policy.forecasters.published import ForecastFile
from foredose.policy.forecasters.published.source import FileSource
from foredose.policy.plugins import Plugin
from foredose.policy.protocols import Forecaster, Policy
from foredose.scenarios.notes import InputError, Note, nearest
from foredose.scenarios.scenario import Scenario
from foredose.scenarios.settings import Rules

# As given: a built-in's name, "proactive@pooled", a path, or the user's own object or class.
PolicySpec = str | Policy | type[Policy]
Policies = Iterable[PolicySpec] | Mapping[str, PolicySpec] | PolicySpec | None
ForecasterSpec = str | Path | Forecaster

# As resolved: a built-in's name, the source of a user's file, or an object ready for use.
PolicyChoice = str | Plugin | Policy
ForecasterChoice = str | Plugin | Forecaster


@dataclass(frozen=True)
class Entry:
    """One policy in an experiment, with its forecaster. Any files have been read."""

    policy: PolicyChoice  # a built-in's name, a user's file or a user's object
    forecaster: ForecasterChoice | None = None  # None for a policy that takes none

    @property
    def kind(self) -> PolicyKind:
        """What is known of the policy."""
        return POLICIES[self.policy] if isinstance(self.policy, str) else OWN_POLICY

    @property
    def is_built_in(self) -> bool:
        """Whether it runs none of a user's code."""
        own_forecaster = not isinstance(self.forecaster, str | ForecastFile | None)
        return isinstance(self.policy, str) and not own_forecaster

    def uses(self, setting: str) -> bool:
        """Whether a setting, by dotted name, acts through a built-in policy or forecaster."""
        names = self.kind.uses
        if isinstance(self.forecaster, str):
            names += FORECASTERS[self.forecaster].uses
        return any(f"{setting}.".startswith(f"{name}.") for name in names)

    def may_read(self, setting: str) -> bool:
        """Whether a user's own code could read a setting. Such code is shown all of `Rules`."""
        return not self.is_built_in and setting.split(".")[0] in Rules.model_fields


def resolve_policies(
    policies: Policies, forecaster: ForecasterSpec | None, scenario: Scenario
) -> dict[str, Entry]:
    """Check the choices before any work is done. Returns each policy under its label.

    With no `policies`, these are all the built-in ones that the scenario allows. `forecaster` is
    for every planner that does not name its own. Raises InputError for a choice that cannot run.
    """
    has_vaccinations = scenario.records.has_vaccinations
    if policies is None:
        policies = [name for name in POLICIES if has_vaccinations or name != "historical"]
    common_forecaster = None if forecaster is None else resolve_forecaster(forecaster, scenario)
    entries: dict[str, Entry] = {}
    for label, spec in with_labels(policies):
        entry = _entry(spec, common_forecaster, scenario)
        built_in = isinstance(entry.policy, str)
        label = label or (str(spec) if built_in else name_of(entry.policy))
        if label in POLICIES and not (built_in and entry.policy == label):
            raise InputError(f"'{label}' is the name of a built-in policy. Give yours another.")
        if entries.setdefault(label, entry) != entry:
            raise InputError(f"Two policies are named '{label}'. Give them different names.")
    if not entries:
        raise InputError("There are no policies to run.")
    if not has_vaccinations and Entry("historical") in entries.values():
        raise InputError(
            "The policy 'historical' needs vaccinations.csv, and the scenario has none."
        )
    return entries


def with_labels(policies: Policies) -> list[tuple[str | None, PolicySpec]]:
    """Each of the policies, after any label that it was given."""
    if isinstance(policies, Mapping):
        return list(policies.items())
    specs = [policies] if isinstance(policies, str | Policy | type) else policies or ()
    return [(None, spec) for spec in specs]


def resolve_forecaster(
    spec: ForecasterSpec, scenario: Scenario, decisions: int | None = None
) -> ForecasterChoice:
    """Check one forecaster, and read its files if it has any.

    It will be asked for a forecast in the first `decisions` periods; by default, in all.
    """
    if not isinstance(spec, str | Path):
        if not hasattr(spec, "forecast"):
            raise InputError(f"{spec!r} is not a forecaster: it has no `forecast` method.")
        return spec() if isinstance(spec, type) else spec
    if source := _file_source(spec):
        return ForecastFile.read(source, scenario, decisions or scenario.settings.periods)
    if ".py" in str(spec):
        plugin = Plugin.read(str(spec))
        plugin.create("forecast")
        return plugin
    if spec not in FORECASTERS:
        raise InputError(
            f"Unknown forecaster '{spec}': it is neither built in, nor a forecast file or folder. "
            f"{nearest(str(spec), FORECASTERS)}"
        )
    return str(spec)


def forecaster_name(spec: ForecasterSpec, scenario: Scenario) -> str:
    """What a forecaster will be called. Forecast files, which may be large, are not read."""
    return name_of(_file_source(spec) or resolve_forecaster(spec, scenario))


def notes_on_files(forecasters: Iterable[object]) -> list[Note]:
    """What the user should know of how any forecast files among these were read."""
    files = (one for one in forecasters if isinstance(one, ForecastFile))
    return list(dict.fromkeys(note for file in files for note in file.notes))


def name_of(choice: object) -> str:
    """What a policy or forecaster is called: its name, its `name` attribute, or its class's."""
    if isinstance(choice, str):
        return choice
    return str(getattr(choice, "name", type(choice).__name__))


def _file_source(spec: ForecasterSpec) -> FileSource | None:
    """The forecast file or folder that `spec` names. A built-in wins over a folder of its name."""
    if not isinstance(spec, str | Path) or spec in FORECASTERS:
        return None
    return FileSource.parse(str(spec))


def _entry(spec: PolicySpec, forecaster: ForecasterChoice | None, scenario: Scenario) -> Entry:
    """One checked policy.

    A planner takes the forecaster after its @, or `forecaster`, or its own.
    """
    if not isinstance(spec, str):
        if not hasattr(spec, "decide"):
            raise InputError(f"{spec!r} is not a policy: it has no `decide` method.")
        return Entry(spec() if isinstance(spec, type) else spec)
    name, _, named_forecaster = spec.partition("@")
    if name in POLICIES and (default := POLICIES[name].forecaster):
        chosen = resolve_forecaster(named_forecaster, scenario) if named_forecaster else forecaster
        return Entry(name, chosen or default)
    if ".py" in spec and name not in POLICIES:
        plugin = Plugin.read(spec)
        plugin.create("decide")
        return Entry(plugin)
    if spec not in POLICIES:
        raise InputError(f"Unknown policy '{spec}'. {nearest(name, POLICIES)}")
    return Entry(spec)
