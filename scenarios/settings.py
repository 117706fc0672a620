"""The schema of scenario.toml, with one class for each section. docs/data.md is its manual.

Money is in any one currency. *Beta* is the infections that one infectious person would cause in a
period if everyone were susceptible.
"""

import datetime
from typing import Annotated, Literal

from pydantic import BeforeValidator, Field

from foredose.scenarios import limits
from foredose.scenarios.products import Product, Share
from foredose.scenarios.section import Section, setting
from foredose.scenarios.table_source import TableName, TableSource, described

FORMAT = 1  # the version of scenario folders that this release reads and writes

USUAL_FOLLOW_UP = 6  # periods; of the case studies, of `plan`, and of the check on a run with none

Amount = Annotated[float, Field(ge=0)]
Count = Annotated[int, Field(ge=0, le=limits.PERIODS)]  # of periods
Days = Annotated[float, Field(ge=0, le=3650)]
Spread = Annotated[float, Field(ge=0, le=5)]  # a standard deviation, or a relative change
Factor = Annotated[float, Field(ge=0, le=1000)]
SecondDoses = Literal["hold", "release", "stretch"]
Objective = Literal["infections", "deaths", "years_lost"]


def _as_tier(names: object) -> object:
    """A lone name is a tier of its own, and a group's name may be a whole number."""
    listed = names if isinstance(names, list | tuple) else [names]
    return [str(name) if isinstance(name, int) else name for name in listed]


Priority = Annotated[
    tuple[Annotated[tuple[str, ...], BeforeValidator(_as_tier)], ...],
    described('a list of tiers, each a list of groups, like [["80+", "70-79"], ["60-69"]]'),
]


class Disease(Section):
    """How the disease spreads and the vaccine protects. Betas are calibrated under these."""

    vaccine_efficacy: Share = setting(
        "Vaccine efficacy",
        "The share by which protection lowers the risk of infection.",
        "share",
        default=0.8,
    )
    efficacy_against_death: Share = setting(
        "Efficacy against death",
        "The share by which protection lowers the risk of death of a person who is infected "
        "anyway.",
        "share",
        default=0.0,
    )
    immunity_delay_periods: int = setting(
        "Delay until protection",
        "The time between a dose and its protection, not counting the period in which it is given.",
        "periods",
        default=1,
        ge=0,
        le=12,
    )
    removal_rate: float = setting(
        "Removal rate",
        "The share of the infectious who stop being so in each period.",
        "share a period",
        default=1.0,
        gt=0,
        le=1,
    )
    turnover_per_year: Share = setting(
        "Turnover of people",
        "The share of people who die and are replaced by births.",
        "share a year",
        default=1 / 75,
    )
    underreporting: float = setting(
        "Underreporting",
        "The infections for each reported case.",
        "infections a case",
        default=1.0,
        gt=0,
    )
    fatality_ratio: Share | None = setting(
        "Fatality ratio",
        "Deaths per infection. If not set, it is taken from the recorded deaths.",
        "share",
        default=None,
    )
    screening: bool = setting(
        "Screening", "Whether every dose goes to a susceptible person.", default=False
    )
    waning_rate: Share = setting(
        "Waning of immunity",
        "The share of the removed who lose immunity in each period.",
        "share a period",
        default=0.0,
    )
    lasting_immunity: Share = setting(
        "Lasting immunity",
        "The share of the protected who become fully immune in each period.",
        "share a period",
        default=0.0,
    )


class LeadDays(Section):
    """Planned days on each link of the supply chain. A link is named for the place it leaves."""

    supplier: Days = setting(
        "Lead time from supplier",
        "The planned time from supplier to region hub, where the tables give none.",
        "days",
        default=0,
    )
    region: Days = setting(
        "Lead time from region",
        "The planned time from region hub to sub-region hub, where the table of sub-regions gives"
        " none.",
        "days",
        default=0,
    )
    subregion: Days = setting(
        "Lead time from sub-region",
        "The planned time from sub-region hub to site, where the table of sites gives none.",
        "days",
        default=0,
    )


class LeadSpread(Section):
    """How much each link's lead time varies: its standard deviation divided by its mean."""

    supplier: Spread = setting(
        "Spread from supplier",
        "The standard deviation of the lead time from supplier to region hub.",
        "times the mean",
        default=0,
    )
    region: Spread = setting(
        "Spread from region",
        "The standard deviation of the lead time from region hub to sub-region hub.",
        "times the mean",
        default=0,
    )
    subregion: Spread = setting(
        "Spread from sub-region",
        "The standard deviation of the lead time from sub-region hub to site.",
        "times the mean",
        default=0,
    )


class Logistics(Section):
    """How long doses travel, how many spoil, and the limits on every policy's orders."""

    lead_days: LeadDays = LeadDays()  # the planned days on each link
    lead_spread: LeadSpread = LeadSpread()  # how much they vary
    wastage: float = setting(
        "Wastage",
        "The share of the doses drawn from stock that spoil.",
        "share",
        default=0.0,
        ge=0,
        lt=1,
    )
    pack_size: int | None = setting(
        "Pack size",
        "A region gets whole packs of this size. If not set, it may get any number.",
        "doses",
        default=None,
        ge=1,
        le=10**9,
    )
    max_change: Factor | None = setting(
        "Largest change of share",
        "How far a region's share of an order may differ from its share of the last. If not set, "
        "there is no limit.",
        "times its share of people",
        default=None,
    )
    reserve: float = setting(
        "Reserve",
        "The share of the doses at the suppliers that each review leaves there.",
        "share",
        default=0.0,
        ge=0,
        lt=1,
    )


class TransportCosts(Section):
    """Money to move one dose along each link. A link is named for the place it leaves."""

    supplier: Amount = setting(
        "Transport from supplier",
        "The cost of moving a dose from supplier to region hub.",
        "money a dose",
        default=0,
    )
    region: Amount = setting(
        "Transport from region",
        "The cost of moving a dose from region hub to sub-region hub.",
        "money a dose",
        default=0,
    )
    subregion: Amount = setting(
        "Transport from sub-region",
        "The cost of moving a dose from sub-region hub to site.",
        "money a dose",
        default=0,
    )


class Costs(Section):
    """What doses cost to buy, give, keep and move."""

    dose: Amount = setting(
        "Price",
        "The price of a dose, where the table of supply gives none.",
        "money a dose",
        default=0,
    )
    administration: Amount = setting(
        "Administration", "The cost of giving a dose.", "money a dose", default=0
    )
    holding: Amount = setting(
        "Holding",
        "The cost of each dose that is in stock as a period closes.",
        "money a dose",
        default=0,
    )
    transport: TransportCosts = TransportCosts()  # money per dose on each link


class Centers(Section):
    """The mass vaccination center that each region may open at its hub."""

    capacity: Amount = setting(
        "Capacity of a center",
        "What one center can give. With 0, there are no centers.",
        "doses a period",
        default=0,
    )
    opening_periods: Count = setting(
        "Time to open",
        "The time from the decision to open a center until it works.",
        "periods",
        default=1,
    )
    opening_cost: Amount = setting("Cost to open", "Paid once for each center.", "money", default=0)


class Planning(Section):
    """How the planning policies look ahead, and how they weigh fairness and risk."""

    objective: Objective = setting("Objective", "What planners keep low.", default="infections")
    priority: Priority = setting(
        "Priority of groups",
        'Tiers of groups, in the order in which they get doses, like [["80+", "70-79"], '
        '["60-69"]]. Groups that are not named come last.',
        default=(),
    )
    second_doses: SecondDoses = setting(
        "Rule for second doses",
        "With products, how each one's stock is shared between first and second doses.",
        default="release",
    )
    margin_periods: Count = setting(
        "Margin for second doses",
        "The policy hedged keeps enough back that no second dose is late if deliveries fail for "
        "this long.",
        "periods",
        default=1,
    )
    lookahead_periods: int = setting(
        "Look-ahead",
        "The time planned for, counted from the first period that an order can affect.",
        "periods",
        default=26,
        ge=1,
        le=52,
    )
    equity_floor: Share = setting(
        "Equity floor",
        "The share of its pro-rata doses that a plan guarantees each region.",
        "share",
        default=0,
    )
    equity_weight: Amount = setting(
        "Equity weight",
        "The weight that myopic-fair puts on the worst-served region. From 1, it dominates.",
        default=10,
    )
    path_groups: int | None = setting(
        "Futures planned on",
        "The futures that hedged plans on, each the mean of a group of forecast paths. If not "
        "set, it uses the central forecast alone, unless risk has weight.",
        "futures",
        default=None,
        ge=1,
        le=200,
    )
    risk: Share = setting(
        "Weight on risk",
        "The weight that hedged puts on the worst futures, against the mean of all.",
        "share",
        default=0,
    )
    tail: float = setting(
        "Worst futures",
        "The share of futures that count as the worst.",
        "share",
        default=0.25,
        gt=0,
        le=1,
    )
    trust: Share | None = setting(
        "Trust in forecasts",
        "0 keeps hedged at pro rata, and 1 frees it. If not set, it is judged by past forecasts.",
        "share",
        default=None,
    )


class Weights(Section):
    """The weights in the paper's objectives [8a, 8b]. The defaults are those of its Table 2."""

    infections: Amount = setting("Weight on infections", "The weight on infections.", default=2)
    region_floor: Amount = setting(
        "Weight on the lowest region",
        "The weight on the lowest doses per person among regions.",
        default=20,
    )
    priority: Amount = setting(
        "Weight on priority",
        "The weight on the whole knapsack term, which rewards doses by sub-region priority.",
        default=1.4,
    )
    subregion_floor: Amount = setting(
        "Weight on the lowest sub-region",
        "Within the knapsack term, the weight on the lowest doses per person among sub-regions.",
        default=10,
    )
    gini: Amount = setting(
        "Weight on Gini",
        "The weight on the highest Gini coefficient of coverage within a region.",
        default=1,
    )
    normalize: bool = setting(
        "Normalize the terms",
        "Whether to count infections relative to those before the start, and average the knapsack"
        " term over regions.",
        default=True,
    )


class WhatIf(Section):
    """Changes made after calibration, and known to the policies."""

    supply: Factor = setting("Supply", "Multiplies every delivery.", "times", default=1)
    infection_rate: float = setting(
        "Infection rate",
        "Multiplies every infection rate (beta) of the campaign.",
        "times",
        default=1.0,
        gt=0,
        le=100,
    )
    efficacy: Factor = setting(
        "Efficacy", "Multiplies the vaccine's efficacy, up to 1.", "times", default=1
    )
    capacity: Factor = setting(
        "Capacity", "Multiplies the capacity of sites, but not of centers.", "times", default=1
    )
    demand: Factor = setting(
        "Demand", "Multiplies the willing share of each sub-region, up to 1.", "times", default=1
    )
    delay_periods: Count = setting(
        "Delay of supply", "Moves every delivery this much later.", "periods", default=0
    )


class Surprises(Section):
    """Changes that policies learn of only as they happen, or that their model leaves out."""

    beta_noise: Spread = setting(
        "Noise in infection rates",
        "The standard deviation of random shocks to each log beta.",
        default=0,
    )
    variant_increase: Spread = setting(
        "Rise from a variant",
        "The rise in beta that a variant brings; 0.5 is 50%.",
        "share",
        default=0,
    )
    variant_share: Share = setting(
        "Reach of the variant",
        "The share of regions that the variant reaches, chosen at random.",
        "share",
        default=0.25,
    )
    variant_period: Count = setting(
        "Arrival of the variant", "The period in which the variant arrives.", "period", default=3
    )
    supplier: str | None = setting(
        "Supplier struck",
        "The supplier that the shortfall and the outage strike. If not set, they strike all.",
        default=None,
    )
    supply_shortfall: Share = setting(
        "Shortfall of supply",
        "The share of each announced delivery that never comes.",
        "share",
        default=0,
    )
    outage_periods: Count = setting(
        "Length of an outage", "The length of a spell with no deliveries.", "periods", default=0
    )
    outage_start: Count = setting(
        "Start of the outage",
        "The first period of the spell with no deliveries.",
        "period",
        default=2,
    )
    extra_lead_days: Days = setting(
        "Extra lead time", "Added to the link from supplier to region hub.", "days", default=0
    )
    lead_spread: Spread = setting(
        "Spread of lead times",
        "Raises each logistics.lead_spread to at least this.",
        "times the mean",
        default=0,
    )
    lost_shipments: Share = setting(
        "Lost shipments", "The chance that a shipment to a region is lost.", "share", default=0
    )
    demand_drop: Share = setting(
        "Drop in demand", "The share of the willing who change their minds.", "share", default=0
    )
    demand_period: Count = setting(
        "Start of the drop",
        "The period in which the willing change their minds.",
        "period",
        default=3,
    )
    report_delay_periods: Count = setting(
        "Delay of reports", "How late cases are reported.", "periods", default=0
    )
    report_noise: Spread = setting(
        "Noise in reports", "The standard deviation of the error in log reported cases.", default=0
    )
    behaviour: Share = setting(
        "Change of behaviour",
        "How people relax as cases fall: beta is multiplied by (recorded infectious / infectious)"
        " to this power.",
        default=0,
    )
    travel: Share = setting(
        "Travel",
        "The share of each region's contacts that are with other regions.",
        "share",
        default=0,
    )


class ForecastError(Section):
    """How the `noisy-truth` forecaster errs, in log beta. The kinds of error add up."""

    scale: Spread | None = setting(
        "Scale of real errors",
        "Multiplies a real forecaster's errors: 0 is the oracle, and 1 is that forecaster.",
        "times",
        default=None,
    )
    like: str | None = setting(
        "Forecaster to scale",
        "The real forecaster whose errors are scaled, named as for --forecaster. If not set, it "
        "is the planners' default.",
        default=None,
    )
    size: Spread = setting(
        "Size of errors",
        "The standard deviation of the error one period ahead.",
        "log beta",
        default=0,
    )
    bias: float = setting("Bias", "Added to every forecast.", "log beta", default=0.0, ge=-5, le=5)
    growth: float = setting(
        "Growth of errors",
        "The standard deviation h periods ahead is the size, times h to this power.",
        default=0.0,
        ge=0,
        le=2,
    )
    persistence: Share = setting(
        "Persistence of errors",
        "The correlation between neighbouring periods, and between successive forecasts.",
        default=0.5,
    )
    correlation: Share = setting(
        "Correlation of regions",
        "The correlation between the errors of any two regions.",
        default=0.5,
    )
    shift_periods: float = setting(
        "Lateness of waves",
        "Each wave is predicted this late, or early if it is negative.",
        "periods",
        default=0.0,
        ge=-52,
        le=52,
    )


class Rules(Section):
    """The settings that a policy may know."""

    start: datetime.date = setting(
        "Start",
        "The first day of the campaign, and of period 0.",
        ge=datetime.date(1800, 1, 1),
        le=datetime.date(2200, 1, 1),
    )
    periods: int = setting(
        "Length of the campaign",
        "The number of periods in the campaign.",
        "periods",
        ge=1,
        le=limits.PERIODS,
    )
    follow_up_periods: Count = setting(
        "Follow-up",
        "The time that is run and counted after the campaign, with no new supply.",
        "periods",
        default=0,
    )
    period_days: int = setting(
        "Length of a period",
        "The time from one review to the next.",
        "days",
        default=14,
        ge=1,
        le=92,
    )
    budget: Amount | None = setting(
        "Budget",
        "The money for the whole campaign. If not set, there is no limit.",
        "money",
        default=None,
    )
    disease: Disease = Disease()  # how it spreads, and how the vaccine protects
    logistics: Logistics = Logistics()  # lead times and wastage
    costs: Costs = Costs()  # of doses
    centers: Centers = Centers()  # the mass vaccination centers
    planning: Planning = Planning()  # how the planning policies work
    weights: Weights = Weights()  # of the paper's objectives
    # by name, with the table `products` filled in; with none, there is one dose a person
    products: dict[str, Product] = {}

    @property
    def total_periods(self) -> int:
        """The periods that are run: the campaign's, and then its follow-up."""
        return self.periods + self.follow_up_periods

    @property
    def generation_days(self) -> float:
        """The mean days from one infection to those that it causes."""
        return self.period_days / self.disease.removal_rate

    def date(self, period: int) -> datetime.date:
        """The first day of a period. Periods before the start have negative numbers."""
        return self.start + datetime.timedelta(days=int(period) * self.period_days)


class Settings(Rules):
    """All of scenario.toml: the rules, and what policies are not shown."""

    format: int  # must equal FORMAT
    name: str = setting("Name", "The title of reports.", min_length=1)
    description: str = setting("Description", "Shown in reports.", default="")
    synthetic: bool = setting(
        "Made-up data", "Whether reports should say that the data are made up.", default=False
    )
    notes: tuple[str, ...] = setting(
        "Notes", "Assumptions and credits, shown in reports.", default=()
    )
    pool_groups: bool = setting(
        "Pool the groups", "Whether to merge the groups into one, with their means.", default=False
    )
    # how to read each table, where the defaults will not do
    tables: dict[TableName, TableSource] = {}
    what_if: WhatIf = WhatIf()  # changes that policies know of in advance
    surprises: Surprises = Surprises()  # changes that they do not
    forecast_error: ForecastError = ForecastError()  # of the `noisy-truth` forecaster

    def rules(self) -> Rules:
        """Only the settings that a policy may know."""
        return Rules(**{name: getattr(self, name) for name in Rules.model_fields})
