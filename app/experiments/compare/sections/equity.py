"""How evenly the doses were shared."""

from foredose.charts import views
from foredose.experiments.compare import focus
from foredose.pages import panels, words
from foredose.pages.html import Part, Row, Section
from foredose.pages.looks import looks
from foredose.pages.panels import Panel
from foredose.policy.catalogue import kind_of
from foredose.results.run import RunTables


def equity(run: RunTables) -> Section | None:
    """Coverage by region and by vulnerability; None if the scenario has neither to compare."""
    policies = [name for name in focus.leading(run) if kind_of(name).places_orders]
    if not policies:
        return None
    sentences, row = [], []
    if len(names := views.region_names(run)) > 1:
        coverage = run.subregions.groupby(["policy", "region"])[["doses", "population"]].sum()
        for policy in policies:
            shares = coverage["doses"][policy] / coverage["population"][policy]
            low, high = words.percent(shares.min(), 0), words.percent(shares.max(), 0)
            sentences.append(
                f"Under {policy}, every region ended with {low} of its people dosed."
                if low == high
                else f"Under {policy}, the share dosed by the end ran from {low} in "
                f"{names[shares.idxmin()]} to {high} in {names[shares.idxmax()]}."
            )
    if run.subregions["svi"].nunique() > 1:
        quartiles = views.coverage_by_vulnerability(run)[views.in_the_chain(run)]
        if focus.differ(quartiles):
            look = looks(run.summary["policy"])
            shown = focus.telling(run, quartiles)
            chart, axes = panels.lines(shown, look, shares=True, reach=())
            axes.set_xticks(range(1, 5), ["Least\nvulnerable", "", "", "Most\nvulnerable"])
            title = "Share dosed, as a mean over the periods, by quartile of sub-regions"
            row.append(Panel(title, chart))
        else:
            least, most = (
                words.percent(share, 0) for share in quartiles.mean(axis=1).iloc[[0, -1]]
            )
            sentences.append(
                f"As a mean over the periods, {most} of people had a dose in the most vulnerable "
                f"quarter of the sub-regions, and {least} in the least."
                + " The policies hardly differ in that."
                * (quartiles.shape[1] > 1)
            )
    parts: list[Part] = [*[sentences] * bool(sentences), *[Row(row)] * bool(row)]
    return Section("Equity", parts) if parts else None
