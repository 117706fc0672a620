"""Starts a module in a process of its own, and stops it with every worker that it started."""

import os
import signal
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

GRACE = 3  # seconds


def start(module: str, *arguments: str, folder: Path, replies: bool) -> subprocess.Popen[bytes]:
    """Run `module` in `folder`. Its standard input stays open for as long as the app lives."""
    return subprocess.Popen(
        [sys.executable, "-P", "-m", module, *arguments],  # -P: import nothing from `folder`
        cwd=folder,
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE if replies else subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        start_new_session=True,
    )


def stop(process: subprocess.Popen[bytes]) -> None:
    """End a process that `start` began, and wait until it is gone."""
    if process.poll() is None:
        end_family(process.pid)
        try:
            process.wait(GRACE)
        except subprocess.TimeoutExpired:
            process.kill()
            process.wait()
    if process.stdin:
        with suppress(OSError):
            process.stdin.close()


def end_family(leader: int) -> None:
    """End a process that `start` began and all its descendants, wherever they are in their work."""
    if sys.platform == "win32":
        subprocess.run(["taskkill", "/F", "/T", "/PID", str(leader)], capture_output=True)
    else:
        with suppress(ProcessLookupError):
            os.killpg(leader, signal.SIGTERM)


def in_words(error: Exception) -> str:
    """What to tell the user of any error. One that nobody expected gets its name, and no more."""
    from foredose.scenarios.notes import InputError, WorkError

    if isinstance(error, InputError | WorkError | OSError):
        return str(error)
    return f"foredose failed, through no fault of yours ({type(error).__name__}: {error})."
