import itertools
import shutil

import pytest

from helpers import THREE_REGIONS
from served import serving

NUMBERS = itertools.count(1)


@pytest.fixture(scope="session")
def app(tmp_path_factory, private_cache):
    """One server for all these tests. Its working directory has a neighbour, `outside`."""
    parent = tmp_path_factory.mktemp("app")
    (parent / "work").mkdir()
    shutil.copytree(THREE_REGIONS, parent / "outside")
    with serving(parent / "work") as app:
        yield app


@pytest.fixture(autouse=True)
def plain_reports(monkeypatch):
    """Drawing takes most of a command's time. The server's own jobs still draw their reports."""
    for result in "compare.run.Run", "shared.study.Study":
        monkeypatch.setattr(f"foredose.experiments.{result}.report", lambda self: "<p>Plain</p>")


@pytest.fixture
def mine(app):
    """A small scenario folder in the working directory, for one test alone."""
    return shutil.copytree(THREE_REGIONS, app.root / f"mine{next(NUMBERS)}")
