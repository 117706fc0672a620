import contextlib
import os
import signal
import socket
import subprocess
import sys
import time
from pathlib import Path
from types import SimpleNamespace

import distributed
import pandas as pd
import pytest

import foredose
from foredose.experiments.stress import engines
from foredose.scenarios.notes import WorkError
from helpers import ROOT, THREE_REGIONS, cli

CONDITIONS = """
policies = ["pro-rata", "myopic", "proactive", "oracle"]
replications = 4

[base]
surprises = { beta_noise = 0.05, lead_spread = 0.5, extra_lead_days = 5 }

[grid]
forecast_error.size = [0, 1.5]
forecast_error.shift_periods = [0, 3]
"""
NO_FOREDOSE = "import sys; sys.modules['foredose'] = None"
OWN = [
    "--policy",
    "pro-rata",
    "--policy",
    "proactive",
    "--policy",
    f"{ROOT / 'examples/my_policy.py'}:Growth",
]


@pytest.fixture(scope="module")
def command(tmp_path_factory):
    file = tmp_path_factory.mktemp("conditions") / "conditions.toml"
    file.write_text(CONDITIONS)
    return ["stress", str(THREE_REGIONS), "--conditions", str(file)]


@pytest.fixture(scope="module")
def unbroken(command, tmp_path_factory):
    folder = tmp_path_factory.mktemp("unbroken")
    cli(*command, *OWN, "--jobs", 1, "--out", folder)
    return results(folder)


def results(folder):
    return {path.name: path.read_bytes() for path in Path(folder).glob("*.csv")}


def start(*args, **options):
    def heed_ctrl_c():  # test runners started in the background pass on an order to ignore it
        signal.signal(signal.SIGINT, signal.SIG_DFL)

    options |= {"preexec_fn": heed_ctrl_c}
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    return subprocess.Popen(
        [sys.executable, "-m", *args], start_new_session=True, **quiet, **options
    )


def wait_for_a_result(process):
    journal, deadline = Path("out/journal.jsonl"), time.monotonic() + 120
    while not (journal.exists() and journal.stat().st_size):
        assert process.poll() is None and time.monotonic() < deadline
        time.sleep(0.01)


def stop(process, how=signal.SIGKILL):
    with contextlib.suppress(ProcessLookupError):
        os.killpg(process.pid, how)
    return process.wait(60)


def test_it_ends_with_a_sentence_to_quote(command):
    last = cli(*command, "--jobs", 1, "--out", "out").splitlines()[-1]
    assert "proactive beats myopic" in last
    assert "95%" in last
    rows = pd.read_csv("out/replications.csv").set_index(
        ["forecast_error.size", "forecast_error.shift_periods", "policy"]
    )
    infections = rows["infections"].sort_index()
    assert infections[0, 0, "proactive"].tolist() == infections[0, 0, "oracle"].tolist()
    assert infections[0, 0, "pro-rata"].tolist() == infections[1.5, 3, "pro-rata"].tolist()
    assert infections[0, 0, "pro-rata"].nunique() == 4
    assert "Two conditions at once" in Path("out/report.html").read_text()


def test_any_number_of_workers_gives_the_same_files(command, unbroken):
    cli(*command, *OWN, "--jobs", 2, "--out", "out")
    assert results("out") == unbroken


@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGKILL])
def test_it_resumes_after_an_interruption(command, unbroken, how):
    process = start("foredose", *command, *OWN, "--jobs", "1", "--out", "out")
    wait_for_a_result(process)
    assert stop(process, how) != 0
    assert results("out") == {}
    with Path("out/journal.jsonl").open("a") as journal:
        journal.write('\n[{"condition": "cut o')
    saved = Path("out/journal.jsonl").read_text()
    cli(*command, *OWN, "--jobs", 1, "--out", "out")
    assert results("out") == unbroken
    lines = Path("out/journal.jsonl").read_text()
    assert lines.startswith(saved)
    assert lines.count("}]") == 16  # nothing was run twice


@pytest.fixture
def cluster(tmp_path_factory):
    """A Dask scheduler on loopback, without foredose, and a way to add workers to it."""
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    address, processes = f"tcp://127.0.0.1:{port}", []
    local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]

    def launch(*args, first):
        """`first` is code to run before Dask starts."""
        folder = tmp_path_factory.mktemp("dask")
        (folder / "launch.py").write_text(f"{first}\nfrom dask.__main__ import main\nmain()\n")
        processes.append(start("launch", *args, *local, cwd=folder))
        return processes[-1]

    def add_worker(first=""):
        with distributed.Client(address, timeout=60, set_as_default=False) as client:
            before = len(client.nthreads())
            worker = launch("worker", address, "--nthreads", "1", "--no-nanny", first=first)
            client.wait_for_workers(before + 1, timeout=60)
        return worker

    try:
        scheduler = launch("scheduler", "--port", str(port), first=NO_FOREDOSE)
        yield SimpleNamespace(address=address, scheduler=scheduler, add_worker=add_worker)
    finally:
        for process in processes:
            stop(process)


def test_dask_workers_need_no_shared_folder_and_one_may_die(command, unbroken, cluster):
    Path("mine.py").write_bytes((ROOT / "examples/my_policy.py").read_bytes())
    own = [*OWN[:-1], "mine.py:Growth"]  # a relative path, which the workers' folders do not have
    workers = [cluster.add_worker() for _ in range(2)]
    client = start("foredose", *command, *own, "--dask", cluster.address, "--out", "out")
    try:
        wait_for_a_result(client)
        stop(workers[0])
        assert client.wait(120) == 0
    finally:
        stop(client)
    assert results("out") == unbroken


def test_dask_says_when_its_workers_are_unfit_or_gone(command, cluster, monkeypatch):
    assert engines.WORKERLESS_SECONDS <= 5  # leaves room for start-up within 15 s
    monkeypatch.setattr(engines, "WORKERLESS_SECONDS", 0.3)
    args = [*command, "--dask", cluster.address, "--out", "out"]
    for first, complaint in [
        (NO_FOREDOSE, "has no foredose"),
        ("import foredose; foredose.__version__ = '0.0.1'", "has foredose 0.0.1, and this is"),
        (
            "from foredose.experiments.stress import source; source.PACKAGES = ()",
            "has another build",
        ),
    ]:
        worker = cluster.add_worker(first)
        assert complaint in cli(*args, code=1)
        stop(worker)
    assert "has had no workers" in cli(*args, code=1)

    for lose_worker, complaint in (True, "no workers"), (False, "resumes"):
        worker = cluster.add_worker()
        doomed = worker if lose_worker else cluster.scheduler

        def progress(what, done, total, doomed=doomed):
            if done:
                stop(doomed)

        with pytest.raises(WorkError, match=complaint):
            foredose.stress(THREE_REGIONS, dask=cluster.address, progress=progress)


def test_results_from_other_settings_are_not_mixed_in(command):
    few = [*command, "--policy", "myopic", "--jobs", 1, "--out", "out"]
    cli(*few, "--replications", 1)
    for change in (
        ["--seed", 1],
        ["--set", "what_if.supply=2"],
        ["--policy", "none"],
        ["--region-level"],
    ):
        assert "other settings" in cli(*few, *change, code=2)
    cli(*few, "--replications", 2)
    assert len(pd.read_csv("out/replications.csv")) == 8
    assert "finished test of 2" in cli(*few, "--replications", 1, code=2)
    assert "region-level mode" in cli(*few, "--region-level", "--replications", 1, "--force")


def test_a_failed_replication_is_shown():
    class Fragile:
        def decide(self, observation):
            if observation.period == 1 and observation.history.betas[-1, 0] > 1.05:
                raise RuntimeError("too hot")
            return foredose.share_by(observation, observation.population)

    conditions = {"base": {"surprises.beta_noise": 0.2}}
    study = foredose.stress(THREE_REGIONS, conditions, ["pro-rata", Fragile()], replications=10)
    failed = study.summary.set_index("policy").loc["Fragile", "failed"]
    assert 0 < failed < 10
    assert f"{failed} of 20 runs failed" in " ".join(study.findings)
    assert "RuntimeError: too hot" in study.report()
    assert study.tables["pairs"].query("policy == 'Fragile'")["pairs"].tolist() == [10 - failed] * 2


def test_a_misspelled_condition_is_refused_before_any_work(tmp_path):
    with pytest.raises(foredose.InputError, match=r"Did you mean 'surprises.beta_noise'"):
        foredose.stress(THREE_REGIONS, {"grid": {"surprises.beta_nose": [0, 1]}}, out="out")
    assert list(tmp_path.iterdir()) == []


def test_a_worker_that_dies_once_is_replaced_and_one_that_always_does_stops_the_test(tmp_path):
    Path("mortal.py").write_text(
        "import os, pathlib\n"
        "class Once:\n"
        "    def decide(self, observation):\n"
        f"        if not (mark := pathlib.Path({str(tmp_path / 'died')!r})).exists():\n"
        "            mark.touch()\n"
        "            os._exit(1)\n"
        "        return [1, 1, 1]\n"
        "class Always:\n"
        "    def decide(self, observation):\n"
        "        os._exit(1)\n"
    )
    study = foredose.stress(THREE_REGIONS, {}, ["mortal.py:Once"], replications=2, jobs=2)
    assert study.tables["replications"]["error"].tolist() == ["", ""]
    with pytest.raises(WorkError, match=r"A worker process died\..*resumes"):
        foredose.stress(THREE_REGIONS, {}, ["mortal.py:Always"], replications=1, jobs=2)
