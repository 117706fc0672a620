"""What a rerun of the paper records besides its tables."""

from foredose.results.info import Provenance


class PaperInfo(Provenance):
    """The content of paper.json."""

    time_limit: float  # seconds for each full formulation
    forecaster: str  # the one behind Table 7
    baselines: list[float]  # observed infections: in our scenario, then in the paper's set-up
    supplies: list[float]  # doses supplied, in the same two
    infections_by_cap: dict[str, float]  # of the plans behind Figure 4, "capped" and "uncapped"
    aligned_supply: list[float]  # doses supplied in each period of the paper's set-up
    has_other_cases: bool  # whether the folder had the cases of New York City and the territories
    worst_violation: float  # of the full formulation, by the knapsack decomposition's plan
