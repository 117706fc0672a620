"""A stress test resumes only if nothing that decides its results has changed."""

import importlib
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import foredose
from foredose.experiments.stress import job, source
from helpers import ROOT, THREE_REGIONS

# Each 1.0 is something that the policy reads in its own way.
FILES = {
    "tuning.py": "LEVEL = 1.0\ndef boost(): return LEVEL * 1.0\n",
    "late.py": "LEVEL = 1.0\n",
    "mine.py": """
import dataclasses, enum, functools, logging, re, threading
from abc import ABC
from random import random
import numpy as np, pandas as pd, pydantic, foredose, tuning
from tuning import boost

POWER = 1.0
TABLE = pd.DataFrame({"name": ["a"], "weight": [1.0]})
ARRAY = np.array([1.0])
NAMES = {"north", "south", "east", "west", str(1.0)}
ODDS = logging.getLogger("mine"), re.compile("a+"), threading.Lock(), np.random.default_rng(0)

class Mode(enum.Enum):
    FAST = 1.0
class Options(pydantic.BaseModel):
    level: float = 1.0
def scaled(factor):
    return lambda: factor
closure = scaled(1.0)
@functools.cache
def cached(default=1.0):
    return default
partial = functools.partial(max, 1.0)

class Base(ABC):
    SHARE = 1.0
    @property
    def share(self):
        return self.SHARE * 1.0

@dataclasses.dataclass
class Mine(Base):
    own: float = 1.0
    options: Options = dataclasses.field(default_factory=Options)
    def decide(self, observation):
        import late
        TABLE, ARRAY, NAMES, ODDS, Mode, closure, cached, partial, boost, late, random
        return foredose.share_by(observation, np.array([n**POWER for n in observation.population]))
""",
}
SCRIPT = """
import foredose
POWER = 1
class Mine:
    def decide(self, observation):
        return foredose.share_by(observation, observation.population**POWER)
def infections(**options):
    study = foredose.stress(SCENARIO, {}, [Mine()], replications=1, **options)
    return study.summary["infections"][0]
"""


@pytest.fixture
def write(monkeypatch):
    """Writes the user's modules, to be imported afresh."""
    monkeypatch.syspath_prepend(Path.cwd())
    monkeypatch.setattr(sys, "dont_write_bytecode", True)

    def forget():
        for name in "mine", "tuning", "late":
            sys.modules.pop(name, None)

    def write(files):
        forget()
        for name, text in files.items():
            Path(name).write_text(text)
        importlib.invalidate_caches()

    yield write
    forget()


def stress(policy, **options):
    return foredose.stress(THREE_REGIONS, {}, [policy], replications=1, **options)


def edits(names):
    for name in names:
        parts = FILES[name].split("1.0")
        for at in range(1, len(parts)):
            yield {name: "1.0".join(parts[:at]) + "2.0" + "1.0".join(parts[at:])}


@pytest.mark.parametrize("plugin", [False, True])
def test_any_change_to_what_a_policy_reads_is_noticed(write, plugin):
    def run(files):
        write(files)
        stress("mine.py:Mine" if plugin else importlib.import_module("mine").Mine(), out="out")

    run(FILES)
    for edit in edits(["tuning.py", "late.py"] if plugin else FILES):
        with pytest.raises(foredose.InputError, match="other settings"):
            run(FILES | edit)
    run(FILES)
    assert Path("out/journal.jsonl").read_text().count("}]") == 1


def test_another_process_resumes(write):
    write(FILES)
    policies = "{'a': mine.Mine(), 'b': 'mine.py:Mine', 'c': Mine()}"
    code = f"{SCRIPT}\nimport mine\nforedose.stress({str(THREE_REGIONS)!r}, {{}}, {policies}, "
    for hash_seed in "1", "2":
        subprocess.run(
            [sys.executable, "-c", code + "replications=1, out='out')"],
            env=os.environ | {"PYTHONHASHSEED": hash_seed},
            check=True,
        )
    assert Path("out/journal.jsonl").read_text().count("}]") == 1


def test_a_notebooks_global_is_followed_from_call_to_call():
    cell = {"__name__": "__main__", "SCENARIO": THREE_REGIONS}
    exec(SCRIPT, cell)
    before = cell["infections"](out="out")
    assert cell["infections"](out="out") == before
    cell["POWER"] = -3
    with pytest.raises(foredose.InputError, match="other settings"):
        cell["infections"](out="out")
    assert cell["infections"](out="out", force=True) != before


def test_workers_see_a_module_as_it_stands(write):
    write({"mine.py": SCRIPT})
    mine = importlib.import_module("mine")
    mine.SCENARIO = THREE_REGIONS
    before = mine.infections()
    mine.POWER = -3
    assert mine.infections(jobs=2) == mine.infections() != before


def test_a_change_to_the_engine_is_noticed(monkeypatch):
    shutil.copytree(ROOT / "sim", "engine")
    monkeypatch.syspath_prepend(Path.cwd())
    monkeypatch.setattr(source, "PACKAGES", ["engine"])
    monkeypatch.setattr(job, "source_digest", source.source_digest.__wrapped__)
    stress("pro-rata", out="out")
    stress("pro-rata", out="out")
    with Path("engine/epidemic.py").open("a") as file:
        file.write("NUMBERS = None\n")
    with pytest.raises(foredose.InputError, match="other settings"):
        stress("pro-rata", out="out")
