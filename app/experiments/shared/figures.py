"""One policy's run as a row of a table, for experiments that go on after a failure."""

from collections.abc import Callable, Mapping
from typing import Any

from foredose.experiments.shared.loop import play_entries
from foredose.policy.choices import Entry
from foredose.policy.factory import PolicyFactory
from foredose.results import frames
from foredose.results.info import fallbacks_of
from foredose.scenarios.notes import InputError, WorkError

# The columns that name a run, such as "policy"; its "error", which is empty if it finished; and
# then, if it did, its `Figures`.
RunRow = dict[str, Any]


class Figures(frames.Outcome):
    """The totals of a run that finished."""

    fallbacks: int  # regional forecasts that a simpler method had to make


def figures_of(factory: PolicyFactory, label: str, entry: Entry) -> Figures:
    """Run one policy through the factory's world, and sum it up."""
    (ledger,) = play_entries(factory, {label: entry}).values()
    fallbacks = fallbacks_of(factory.forecaster_of(entry)) if entry.forecaster else []
    return {**frames.outcome(ledger, factory.truth), "fallbacks": len(fallbacks)}


def attempt(run: Callable[[], Mapping[str, object]], **names: object) -> RunRow:
    """The row of a run, under the columns in `names`. If the run fails, its row says why."""
    try:
        return {**names, "error": "", **run()}
    except Exception as error:  # shown in the results, where a crash would lose the rest
        ours = isinstance(error, InputError | WorkError)  # any other needs its type to be clear
        cause = str(error) if ours else f"{type(error).__name__}: {error}"
        return {**names, "error": " ".join(cause.split())}
