"""How an experiment tells its caller how far it has come."""

from collections.abc import Callable

# Called with what is under way, the steps done, and the steps in all, which is 0 if unknown.
Progress = Callable[[str, int, int], None]


def silent(what: str, done: int, total: int) -> None:
    """The `Progress` that shows nothing."""
