"""The warm process behind the sliders. It reads moves, and answers only the newest.

Its runs are those of `compare`, without the references and trials that only a report needs.
"""

import os
import pickle
import queue
import sys
import threading
from collections.abc import Mapping
from contextlib import suppress
from functools import lru_cache

from foredose.experiments.shared.loop import factory_for, play_entries
from foredose.experiments.shared.progress import Progress, silent
from foredose.pages.words import plural
from foredose.policy.choices import resolve_policies
from foredose.results import frames
from foredose.scenarios.scenario import Scenario
from foredose.web import sliders
from foredose.web.outcomes import Outcomes
from foredose.web.source import Version, loaded
from foredose.web.work.explorer import Answer, Superseded
from foredose.web.work.processes import in_words

Move = tuple[int, Version, Mapping[str, object]]  # its number, the scenario and the settings


def answer(version: Version, settings: Mapping[str, object], progress: Progress = silent) -> Answer:
    """Run the three policies."""
    scenario = _explored(version).with_settings(settings)
    entries = resolve_policies(sliders.POLICIES, sliders.forecaster(settings), scenario)
    factory = factory_for(scenario, seed=0, jobs=1)
    ledgers = play_entries(factory, entries, progress)
    periods = {name: frames.periods(ledger, factory.truth) for name, ledger in ledgers.items()}
    troubles = [
        f"{name} had {plural(len(ledger.notices), 'notice')}, such as: {ledger.notices[0].message}"
        for name, ledger in ledgers.items()
        if ledger.notices
    ]
    return Outcomes.of(frames.by_policy(periods), scenario.settings.planning.objective), troubles


@lru_cache(maxsize=2)
def _explored(version: Version) -> Scenario:
    scenario = loaded(version)
    return scenario.region_level() if sliders.is_pooled(scenario) else scenario


def main() -> None:
    """Answer moves until the app is gone."""
    replies = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # whatever a solver prints must not get among the replies
    moves: queue.SimpleQueue[Move] = queue.SimpleQueue()

    def listen() -> None:
        with suppress(EOFError, pickle.UnpicklingError):
            while True:
                moves.put(pickle.load(sys.stdin.buffer))
        os._exit(0)

    def give_way(what: str, done: int, total: int) -> None:
        if not moves.empty():
            raise Superseded

    threading.Thread(target=listen, daemon=True).start()
    with suppress(Superseded):  # loads the solvers before anyone waits for them
        answer(Version("two-waves", None, "two-waves"), {}, give_way)
    while True:
        number, version, settings = moves.get()
        reply: Answer | str
        try:
            give_way("", 0, 0)
            reply = answer(version, settings, give_way)
        except Superseded:
            continue
        except Exception as error:
            reply = in_words(error)
        pickle.dump((number, reply), replies)
        replies.flush()


if __name__ == "__main__":
    main()
