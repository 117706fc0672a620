"""What a study of several cases judges its policies by."""

from collections.abc import Iterable

from foredose.pages.words import noun
from foredose.scenarios.scenario import Scenario
from foredose.scenarios.settings import Objective, Settings


def common_objective(scenario: Scenario, cases: Iterable[Settings]) -> tuple[Objective, list[str]]:
    """The objective that the `cases` share, or else the scenario's own and a remark that says so.

    Deaths in one case cannot be set beside infections in another.
    """
    objectives = {settings.planning.objective for settings in cases}
    if len(objectives) == 1:
        return objectives.pop(), []
    own = scenario.settings.planning.objective
    return own, [f"The planners' objective varies here, but all results are judged by {noun(own)}."]
