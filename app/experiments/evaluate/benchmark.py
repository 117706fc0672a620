"""The public benchmark: one fixed evaluation on ten real epidemics, which ranks the policies."""

import hashlib
from collections.abc import Mapping
from dataclasses import replace
from os import PathLike
from pathlib import Path

import pandas as pd

from foredose.experiments.evaluate.choices import DEFAULT_POLICIES
from foredose.experiments.evaluate.experiment import evaluate
from foredose.experiments.evaluate.info import BenchmarkInfo, EvaluateInfo
from foredose.experiments.evaluate.tables import overview
from foredose.experiments.shared.progress import Progress, silent
from foredose.experiments.shared.study import Study
from foredose.experiments.shared.track_record import WINDOW, YARDSTICKS
from foredose.pages.words import BLANK, TIE, joined, noun, percent, plural
from foredose.policy.catalogue import POLICIES
from foredose.policy.choices import (
    ForecasterSpec,
    Policies,
    PolicySpec,
    forecaster_name,
    resolve_policies,
    with_labels,
)
from foredose.scenarios.loader import load
from foredose.scenarios.notes import InputError, listing
from foredose.scenarios.reading.config import flatten
from foredose.scenarios.reading.schema import LOGBOOK
from foredose.scenarios.scenario import Scenario
from foredose.scenarios.sources.epidemics.folders import changed_files, starts_of, the_ten

VERSION = 1  # raise it whenever the files, their mappings, the campaign or the windows change
FOR_A_FORECASTER = "proactive", "hedged"  # the policies through which a forecaster is entered
HOME_ADVANTAGE = (
    "The constants of proactive's and hedged's forecasters, and of hedged itself, were chosen on "
    "these epidemics, which flatters them. So would tuning an entry on them."
)


def benchmark(
    folder: str | PathLike[str],
    policies: Policies = None,
    *,
    forecaster: ForecasterSpec | None = None,
    settings: Mapping[str, object] | None = None,
    jobs: int = 1,
    progress: Progress = silent,
) -> Study[EvaluateInfo]:
    """Rank your policies beside ours, on the standard windows of ten real epidemics.

    Args:
        folder: The one that `foredose data epidemics` wrote.
        policies: Any to enter besides ours, as in `compare`.
        forecaster: One to enter, as in `compare`. It serves `proactive` and `hedged`, which also
            run with their own.
        settings: Values to replace in every scenario. The results are then no longer standard.
        jobs: Worker processes; -1 is one for each core. The results do not depend on it.
        progress: Called with what is under way, the steps done and the steps in all.

    Returns:
        A study like that of `evaluate`, with the policies ranked by their mean gain.
        `info["benchmark"]` has its version, the data's hash, and any departure from the standard.

    Raises:
        InputError: If the folder holds none of the epidemics, or a choice cannot run.
    """
    progress("reading the epidemics", 0, 0)
    scenarios = scenarios_in(Path(folder), settings)
    entries = _entries(policies, forecaster, next(iter(scenarios.values())))
    starts = sorted({start for name in scenarios for start in starts_of(name)})
    study = evaluate(
        scenarios.values(),
        entries,
        starts=starts,
        forecaster=forecaster,
        jobs=jobs,
        progress=progress,
    )

    digests = sorted(digest for one in scenarios.values() for digest in one.digests.values())
    about = BenchmarkInfo(
        version=VERSION,
        data=hashlib.sha256(" ".join(digests).encode()).hexdigest(),
        windows=len(study.tables["windows"].drop_duplicates(WINDOW)),
        departures=_departures(Path(folder), scenarios, settings or {}),
    )
    info: EvaluateInfo = {**study.info, "skipped": [], "benchmark": about}
    tables = study.tables | {"summary": _ranked(study.summary, info["foresighted"], about)}
    table = overview(tables, info, with_pro_rata=True)
    table.insert(0, "Rank", [BLANK if pd.isna(x) else str(x) for x in tables["summary"]["rank"]])
    entered = [label for label in entries if label not in DEFAULT_POLICIES + YARDSTICKS]
    findings = [
        *(_standing(label, tables, info) for label in entered),
        *study.findings,
        HOME_ADVANTAGE,
    ]
    findings.insert(0 if about["departures"] else len(findings), _identity(about))
    return replace(
        study, kind="benchmark", findings=findings, tables=tables, overview=table, info=info
    )


def scenarios_in(folder: Path, settings: Mapping[str, object] | None = None) -> dict[str, Scenario]:
    """Those of the ten epidemics that `folder` holds, by name. Raises InputError if it has none."""
    scenarios = {}
    for name in the_ten():
        try:
            if (folder / name).is_dir():
                scenarios[name] = load(folder / name, settings)
        except InputError as error:
            raise InputError(f"In the scenario {folder / name}:\n{error}") from None
    if not scenarios:
        raise InputError(
            f"{folder} holds none of the benchmark's epidemics. Fetch them with: foredose data "
            f"epidemics --out {folder}"
        )
    return scenarios


def _entries(
    policies: Policies, forecaster: ForecasterSpec | None, scenario: Scenario
) -> dict[str, PolicySpec]:
    """Our policies and the user's by label. Only those entered for it take the `forecaster`."""
    entries: dict[str, PolicySpec] = {}
    for given, spec in with_labels(DEFAULT_POLICIES) + with_labels(policies):
        (label,) = resolve_policies({given: spec} if given else [spec], None, scenario)
        if isinstance(spec, str) and spec in POLICIES and (usual := POLICIES[spec].forecaster):
            spec = f"{spec}@{usual}"
        if entries.setdefault(label, spec) != spec:
            raise InputError(f"Two policies are named '{label}'. Give them different names.")
    if forecaster is not None:
        name = forecaster_name(forecaster, scenario)
        entries |= {f"{policy}@{name}": policy for policy in FOR_A_FORECASTER}
    return entries


def _departures(
    folder: Path, scenarios: Mapping[str, Scenario], settings: Mapping[str, object]
) -> list[str]:
    """Words for each way in which this run is not the standard one."""
    missing = [name for name in the_ten() if name not in scenarios]
    changed, added = [], []
    for name, scenario in scenarios.items():
        changed += [f"{name}/{file}" for file in changed_files(name, folder / name)]
        unnamed = scenario.tables.keys() - scenario.settings.tables.keys() - LOGBOOK.keys()
        added += [f"{name}/{scenario.tables[table].file}" for table in sorted(unnamed)]
    found = {
        "it lacks": missing,
        "it has other copies of": changed,
        "it adds": added,
        "it sets": list(flatten(settings)),
    }
    return [f"{words} {listing(names)}" for words, names in found.items() if names]


def _ranked(summary: pd.DataFrame, foresighted: list[str], about: BenchmarkInfo) -> pd.DataFrame:
    """The summary, the best first. A rank needs every window, and no sight of the future."""
    counts = (summary["windows"] == about["windows"]) & ~summary["policy"].isin(foresighted)
    rank = summary["gain"].round(10).where(counts).rank(method="min", ascending=False)
    ranked = summary.assign(rank=rank.astype("Int64"))
    return ranked.sort_values(["rank", "gain"], ascending=[True, False], ignore_index=True)


def _standing(label: str, tables: Mapping[str, pd.DataFrame], info: EvaluateInfo) -> str:
    """Where one of the user's entries stands, and how it compares with the best of ours."""
    summary = tables["summary"].set_index("policy")
    if label in info["foresighted"]:
        return f"{label} sees the future, so it has no rank."
    if pd.isna(rank := summary["rank"][label]):
        lacking = plural(info["benchmark"]["windows"] - summary["windows"][label], "window")
        return f"{label} has no rank, as it failed or made no forecast in {lacking}."
    gain, rival = summary["gain"][label], summary["gain"][list(DEFAULT_POLICIES)].idxmax()
    gains = tables["windows"].pivot(index=WINDOW, columns="policy", values="gain")
    ahead = int((gains[label] - gains[rival] > TIE).sum())
    return (
        f"{label} ranks {rank} of {summary['rank'].count()}, with {percent(abs(gain))} "
        f"{'fewer' if gain >= 0 else 'more'} {noun(info['outcome'])} than pro-rata on average. It "
        f"beat the best of ours, {rival}, in {ahead} of {plural(len(gains), 'window')}."
    )


def _identity(about: BenchmarkInfo) -> str:
    """The sentence to quote with the results."""
    run = f"version {about['version']}, on {about['windows']} windows and data {about['data'][:12]}"
    if not about["departures"]:
        return f"This is the standard benchmark, {run}."
    return (
        f"This run departs from the standard benchmark, as {joined(about['departures'])}. So it "
        f"cannot be set beside other results. It is {run}."
    )
