import os
from pathlib import Path

import hypothesis
import pytest

import foredose
from helpers import THREE_REGIONS

hypothesis.settings.register_profile(
    "quick",
    max_examples=int(os.environ.get("FOREDOSE_EXAMPLES", 10)),
    derandomize=True,
    deadline=None,
    database=None,
    phases=[hypothesis.Phase.explicit, hypothesis.Phase.generate],  # shrinking takes minutes
    suppress_health_check=list(hypothesis.HealthCheck),
)
hypothesis.settings.load_profile("quick")


@pytest.fixture(scope="session", autouse=True)
def private_cache(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("FOREDOSE_CACHE", str(tmp_path_factory.mktemp("cache")))
        yield


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="session")
def three_regions():
    return foredose.load(THREE_REGIONS)


@pytest.fixture(scope="session")
def small():
    """Four regions with sub-regions, lead times, centers and a budget."""
    return foredose.generate(regions=4, subregions=3, periods=7, seed=3)


@pytest.fixture(scope="session")
def us_files():
    folder = os.environ.get("FOREDOSE_US_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("FOREDOSE_US_DATA does not name a folder with the public US files")
    return Path(folder)


@pytest.fixture(scope="session")
def nine_ages(us_files):
    folder = us_files.with_name("nine-ages")
    if not folder.is_dir():
        pytest.skip("there is no folder nine-ages beside FOREDOSE_US_DATA")
    return folder


@pytest.fixture
def no_record(monkeypatch):
    """Replaying the past takes most of a plan's time."""
    monkeypatch.setattr("foredose.experiments.plan.record.past_windows", lambda scenario: [])


@pytest.fixture
def order_only(no_record, monkeypatch):
    """The other orders that a plan offers take most of the rest."""
    for name in "with_floors", "with_other_rules":
        monkeypatch.setattr(f"foredose.experiments.plan.experiment.{name}", lambda *args: {})
