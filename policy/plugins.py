"""A user's own policy or forecaster, given as `my_file.py:MyClass`."""

import sys
import traceback
import types
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import cast

from foredose.policy.forecasters.forecast import Forecast
from foredose.policy.protocols import Forecaster, Policy
from foredose.scenarios.arrays import Array
from foredose.scenarios.notes import InputError, Notes, nearest
from foredose.scenarios.reading.cells import decode, read_bytes
from foredose.sim.orders import Orders
from foredose.sim.review.observation import History, Observation


@dataclass(frozen=True)
class Plugin:
    """A class in a user's file. It holds the file's text, so that it can go to other machines."""

    file: str  # the file's name, for messages
    source: str  # its text
    name: str  # of the class, or of a ready object, in it

    @classmethod
    def read(cls, spec: str) -> "Plugin":
        """Read the file that `spec`, such as "my_file.py:MyClass", names. It is not run yet."""
        file, _, name = spec.rpartition(":")
        if not file.endswith(".py") or not name:
            raise InputError(f"'{spec}' names no class. Write it like my_file.py:MyClass.")
        path = Path(file)
        return cls(path.name, decode(read_bytes(path), path.name, None, Notes()), name)

    def create(self, method: str) -> "Guarded":
        """Run the file, and make a new object of its class, which must have this `method`."""
        module = types.ModuleType(f"foredose_plugin_{Path(self.file).stem}")
        sys.modules[module.__name__] = module  # dataclasses look their module up
        with self.blamed():
            exec(compile(self.source, self.file, "exec"), vars(module))
        if not hasattr(module, self.name):
            classes = [name for name, value in vars(module).items() if hasattr(value, method)]
            hint = nearest(self.name, classes) if classes else f"It needs a class with `{method}`."
            raise InputError(f"{self.file}: there is no '{self.name}'. {hint}")
        found = getattr(module, self.name)
        if not hasattr(found, method):
            raise InputError(f"{self.file}: '{self.name}' has no `{method}` method.")
        with self.blamed():
            return Guarded(self, found() if isinstance(found, type) else found)

    @contextmanager
    def blamed(self) -> Iterator[None]:
        """Turn an error in the user's code into one message that points at their line."""
        try:
            yield
        except Exception as error:
            frames = traceback.extract_tb(error.__traceback__)
            lines = [frame.lineno for frame in frames if frame.filename == self.file]
            line = lines[-1] if lines else getattr(error, "lineno", None)
            place = f"{self.file}, line {line}" if line else self.file
            raise InputError(f"{place}: {type(error).__name__}: {error}") from error


@dataclass(frozen=True)
class Guarded:
    """A user's policy or forecaster, wrapped so that its errors name the line in their file."""

    plugin: Plugin  # the file that it came from
    inner: Policy | Forecaster  # `Plugin.create` has checked that it is the one needed

    def decide(self, observation: Observation) -> Orders | Array:
        """What the user's policy decides."""
        with self.plugin.blamed():
            return cast(Policy, self.inner).decide(observation)

    def forecast(self, history: History, horizon: int) -> Forecast | Array:
        """What the user's forecaster forecasts."""
        with self.plugin.blamed():
            return cast(Forecaster, self.inner).forecast(history, horizon)
