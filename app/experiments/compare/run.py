"""A finished comparison: its tables, and its folder on disk."""

from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from foredose.experiments.shared.idle import remarks_on_error
from foredose.experiments.shared.loop import fallbacks_of
from foredose.policy.forecasters.shared import SharedForecaster
from foredose.results import frames
from foredose.results.output import Folder, provenance, read_json, read_table, save_folder
from foredose.scenarios.notes import InputError, Note
from foredose.scenarios.scenario import Scenario
from foredose.sim.ledger import Ledger
from foredose.sim.truth import Truth

MARKER = "run.json"
TABLES = ("summary", "periods", "subregions", "shipments", "forecasts", "accounts")
TEXT = {"policy", "forecaster", "date", "region", "subregion", "link", "destination"}


@dataclass(frozen=True, eq=False, repr=False)
class Run:
    """Each table is a DataFrame with the columns of the CSV file of its name."""

    summary: pd.DataFrame
    periods: pd.DataFrame
    subregions: pd.DataFrame
    shipments: pd.DataFrame
    forecasts: pd.DataFrame
    accounts: pd.DataFrame
    info: dict[str, Any]  # what run.json holds

    def report(self: Any) -> str:
        """The report, as one HTML page that works offline."""
        from foredose.experiments.compare.page import page

        return page(self)

    def save(self, folder: Folder, force: bool = False) -> Path:
        tables = {f"{name}.csv": getattr(self, name) for name in TABLES}
        return save_folder(
            folder, MARKER, self.info, tables | {"report.html": self.report()}, force
        )

    def __repr__(self: Any) -> str:
        from foredose.experiments.compare.findings import finding, summary_table

        return f"{' '.join(finding(self))}\n\n{summary_table(self).to_string(index=False)}"

    def _repr_html_(self: Any) -> str:
        from foredose.experiments.compare.page import notebook_view

        return notebook_view(self)


def load_run(folder: Folder) -> Run:
    """Reopen a folder that `foredose run`, `foredose solve` or `Run.save` wrote."""
    folder = Path(folder)
    if not (folder / MARKER).is_file():
        raise InputError(f"{folder} is not a finished run: it has no {MARKER}.")
    info = read_json(folder / MARKER)
    info.pop("files", None)
    text = {name: TEXT | ({"origin"} if name == "shipments" else set()) for name in TABLES}
    return Run(
        **{name: read_table(folder / f"{name}.csv", text[name]) for name in TABLES}, info=info
    )


def assemble(
    scenario: Scenario,
    truth: Truth,
    seed: int,
    ledgers: Mapping[str, Ledger],
    reference: Mapping[str, float],
    forecaster_of: Mapping[str, str] | None = None,
    forecasters: Iterable[SharedForecaster] = (),
    remarks: Iterable[str] = (),
    **options: Any,
) -> Run:
    """`reference` has the infections of the policies that the others are measured against.

    `remarks` are sentences on choices that had no effect. They lead the notes on the input.
    """
    fatality, forecasters = scenario.fatality_ratio, list(forecasters)
    summary = pd.DataFrame(
        {"policy": name, **frames.outcome(ledger, truth, fatality)}
        for name, ledger in ledgers.items()
    )
    summary = frames.with_comparisons(summary, reference)
    summary["forecaster"] = [(forecaster_of or {}).get(name, "") for name in ledgers]
    info: dict[str, Any] = provenance(scenario, seed) | {
        **options,
        "fatality_ratio": fatality,
        "reference": dict(reference),
        "fallbacks": [
            {"forecaster": forecaster.name, **fallback._asdict()}
            for forecaster in forecasters
            for fallback in fallbacks_of(forecaster)
        ],
        "notices": [
            {"policy": name, **notice._asdict()}
            for name, ledger in ledgers.items()
            for notice in ledger.notices
        ],
    }
    remarks = [*remarks_on_error([scenario.settings], forecaster_of or {}), *remarks]
    info["repairs"][:0] = [asdict(Note("note", text.removesuffix("."))) for text in remarks]

    def table(build: Any, *more: Any) -> pd.DataFrame:
        return frames.by_policy(
            {name: build(ledger, truth, *more) for name, ledger in ledgers.items()}
        )

    return Run(
        summary=summary,
        periods=table(frames.periods, fatality),
        subregions=table(frames.subregions),
        shipments=table(frames.shipments),
        forecasts=frames.forecasts(forecasters, truth),
        accounts=table(frames.accounts),
        info=info,
    )
