"""The app as a user starts it, on a free port of loopback."""

import os
import signal
import subprocess
import sys
import time
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import parse_qs, urlsplit

import requests


@dataclass
class App:
    address: str
    root: Path
    process: subprocess.Popen
    session: requests.Session

    def get(self, path, headers=None, **query):
        return self.session.get(self.address + path, params=query, headers=headers, timeout=90)

    def post(self, path, files=None, headers=None, **form):
        files = [("files", pair) for pair in (files or {}).items()]
        address = self.address + path
        return self.session.post(address, form, files=files, headers=headers, timeout=90)

    def finished(self, name):
        """A job's state, once it has ended."""
        until(lambda: self.get("/result/progress", name=name).json()["state"] != "running")
        return self.get("/result/progress", name=name).json()


def named(url, key):
    return parse_qs(urlsplit(url).query)[key][0]


def until(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "it took too long"
        time.sleep(0.15)


@contextmanager
def serving(root):
    command = [sys.executable, "-m", "foredose", "app", "--no-browser", "--port", "0"]
    env = os.environ | {"PYTHONDONTWRITEBYTECODE": ""}  # so that each job starts sooner
    with (
        subprocess.Popen(command, cwd=root, env=env, stdout=subprocess.PIPE, text=True) as process,
        requests.Session() as session,
    ):
        session.trust_env = False  # no proxy
        try:
            address = process.stdout.readline().split()[-1].rstrip("/")
            yield App(address, Path(root), process, session)
        finally:
            process.send_signal(signal.SIGINT)
            try:
                process.wait(20)
            finally:
                process.kill()
