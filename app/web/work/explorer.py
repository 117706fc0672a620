"""Hands each move of a slider to one warm process, in which a newer move supersedes an older."""

import pickle
import subprocess
import threading
from collections.abc import Mapping
from concurrent.futures import Future
from contextlib import suppress
from pathlib import Path

from foredose.scenarios.notes import InputError
from foredose.web.outcomes import Outcomes
from foredose.web.source import Version
from foredose.web.work import processes

Answer = tuple[Outcomes, list[str]]  # and a sentence on each thing that went wrong in the runs


class Superseded(Exception):
    """A newer move came before this one was answered."""


class Explorer:
    """The app's end of the line to moves.py."""

    def __init__(self, folder: Path) -> None:
        self._folder, self._lock = folder, threading.RLock()
        self._process: subprocess.Popen[bytes] | None = None
        self._number = 0  # of the newest move
        self._waiting: Future[Answer] = Future()

    def warm(self) -> subprocess.Popen[bytes]:
        """Start the process, unless it is running."""
        with self._lock:
            if self._process is None:
                self._process = processes.start(
                    "foredose.web.work.moves", folder=self._folder, replies=True
                )
                threading.Thread(target=self._listen, args=[self._process], daemon=True).start()
            return self._process

    def ask(self, version: Version, settings: Mapping[str, object]) -> Answer:
        """Run the three policies under these settings. Raises Superseded or InputError."""
        with self._lock:
            if not self._waiting.done():
                self._waiting.set_exception(Superseded())
            self._number += 1
            waiting = self._waiting = Future()
            line = self.warm().stdin
            assert line
            with suppress(OSError, ValueError):  # if the process is gone, `_listen` says so
                pickle.dump((self._number, version, settings), line)
                line.flush()
        return waiting.result()

    def close(self) -> None:
        """End the process."""
        if process := self._process:
            processes.stop(process)

    def _listen(self, process: subprocess.Popen[bytes]) -> None:
        assert process.stdout
        with process.stdout, suppress(EOFError, OSError, pickle.UnpicklingError):
            while True:
                number, answer = pickle.load(process.stdout)
                with self._lock:
                    if number == self._number and isinstance(answer, str):
                        self._waiting.set_exception(InputError(answer))
                    elif number == self._number:
                        self._waiting.set_result(answer)
        with self._lock:
            processes.stop(process)
            self._process = None
            if not self._waiting.done():
                self._waiting.set_exception(InputError("The runs ended early. Try again."))
