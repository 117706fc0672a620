"""The sections of the report that follow the paper's figures."""

import pandas as pd

from foredose.experiments.paper import charts, published
from foredose.experiments.paper.checks import SIGNIFICANT
from foredose.pages import words
from foredose.pages.html import Section

PARTS = 0.05  # a course has parted from the reference once a period differs by this share


def betas(table: pd.DataFrame, start: str) -> Section:
    """Figure 2, for a campaign from the ISO date `start`."""
    text = "The line marks the campaign's start. The first months rest on very few cases."
    return Section("Figure 2: realized betas", [text, charts.betas(table, start)])


def county_weights(table: pd.DataFrame) -> Section:
    """Figure 3."""
    text = (
        "The weights of a state's counties add up to one minus the state's index of access to "
        "care. So the more counties a state has, the smaller each weight is."
    )
    return Section("Figure 3: county weights", [text, charts.county_weights(table)])


def allocations(table: pd.DataFrame, infections: dict[str, float]) -> Section:
    """Figure 4, from the doses by state, and the `infections` with and without caps."""
    table = table.set_index("region")
    gaps = {name: (table["actual"] - table[name]) / 1e6 for name in infections}
    reach = max(*(abs(gap).max() for gap in gaps.values()), 1e-6)
    capped, uncapped = gaps["capped"], gaps["uncapped"]
    text = (
        "Positive means that a state was really allocated more than the knapsack decomposition "
        f"gives it. With caps, the most over-allocated is {capped.idxmax()} and the most "
        f"under-allocated {capped.idxmin()}; in the paper they are TX and CA. Lifting the caps "
        "changes infections by "
        f"{words.count(infections['uncapped'] - infections['capped'], True)}; in the paper, by "
        "+1.3 million. These runs are on our scenario as it stands."
    )
    maps = [
        charts.allocation_map(capped, reach, "Capped at the doses really given"),
        charts.allocation_map(uncapped, reach, "Without caps"),
    ]
    return Section("Figure 4: model against actual allocations", [text, *maps])


def access(table: pd.DataFrame) -> Section:
    """Figure 6, from each state's two weights."""
    table = table.set_index("region")
    used, composite, highest = table["used"], table["composite"], table.max().max()
    text = (
        "The paper ranks states by a magazine's index of access to care, and its text gives no "
        "weights to check ours against. Our knapsack goes by the share uninsured, which puts "
        f"{used.idxmax()} first. The second map follows the paper's appendix C.1, with our ranks: "
        f"it adds population and the infection rate, which puts {composite.idxmax()} first."
    )
    maps = [
        charts.access_map(used, highest, "As our knapsack uses them"),
        charts.access_map(composite, highest, "By the paper's recipe"),
    ]
    return Section("Figure 6: the states' weights for access to care", [text, *maps])


def calibration(rows: pd.DataFrame) -> Section:
    """Figures 9 and 10, and the paper's t-tests."""
    states, periods = (rows[rows["test"] == test] for test in ("state", "period"))
    slope = (states["model"] @ states["observed"]) / (states["observed"] @ states["observed"])
    nation, tests = rows.iloc[0], rows.groupby("test", sort=False)["p"]
    text = (
        f"Replaying the real doses gives {words.count(nation['model'])} infections against "
        f"{words.count(nation['observed'])} observed; the paper has {published.REPLAYED:,} "
        f"against {published.US_BASELINE:,}, and every p above {SIGNIFICANT}. "
        f"Over the states, the slope is {slope:.4f}, where the paper has 1. The betas were "
        "solved for from these very cases, so this checks the arithmetic. It is not validation."
    )
    table = {
        "Paired t-test for each": tests.size().index,
        "Tests": tests.size().to_numpy(),
        "Lowest p": tests.min().map(words.decimal).to_numpy(),
    }
    figures = charts.fit_by_period(periods), charts.fit_by_state(states)
    return Section("Figures 9 and 10: the calibration check", [text, pd.DataFrame(table), *figures])


def sensitivities(courses: pd.DataFrame) -> Section:
    """Figure 13, from the infections by row and period."""
    wide = courses.pivot(index="period", columns="label", values="infections")
    rows = []
    for name, labels in published.SENSITIVITIES.items():
        usual, *changed = wide.reindex(columns=[published.REFERENCE, *labels]).T.to_numpy()
        apart = pd.DataFrame(abs(changed / usual - 1)).max()
        first = str((apart > PARTS).idxmax()) if (apart > PARTS).any() else "never"
        rows.append((name, first, words.percent(apart.max(), 0)))
    columns = ["Parameter", f"First period to differ by {PARTS:.0%}", "Largest difference"]
    text = (
        "In the paper, the infection rate changes the course early and for good, and the other "
        "parameters act gradually and later. These runs are in the paper's set-up."
    )
    parts = pd.DataFrame(rows, columns=columns), charts.sensitivities(courses)
    return Section("Figure 13: sensitivity over time", [text, *parts])
