"""The schema of scenario.toml, with one class for each section. docs/data.md is its manual.

Money is in any one currency. *Beta* is the infections that one infectious person would cause in a
period if everyone were susceptible.
"""

import datetime
from typing import Annotated, Literal

from pydantic import BeforeValidator, Field

from foredose.scenarios import limits
from foredose.scenarios.products import Product, Share
from foredose.scenarios.section import Section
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

    vaccine_efficacy: Share = 0.8  # the share by which protection lowers the risk of infection
    # the share by which protection lowers the risk of death of a person who is infected anyway
    efficacy_against_death: Share = 0.0
    # periods between a dose and its protection, not counting the one in which it is given
    immunity_delay_periods: int = Field(default=1, ge=0, le=12)
    # the share of the infectious who stop being so in each period
    removal_rate: float = Field(default=1.0, gt=0, le=1)
    turnover_per_year: Share = 1 / 75  # the share of people who die and are replaced by births
    underreporting: float = Field(default=1.0, gt=0)  # infections per reported case
    fatality_ratio: Share | None = None  # deaths per infection; None takes it from the records
    screening: bool = False  # whether every dose goes to a susceptible person
    waning_rate: Share = 0.0  # the share of the removed who lose immunity in each period
    lasting_immunity: Share = 0.0  # the share of the protected made fully immune each period


class LeadDays(Section):
    """Planned days on each link of the supply chain. A link is named for the place it leaves."""

    supplier: Days = 0  # supplier to region hub
    region: Days = 0  # region hub to sub-region hub, where the subregions table gives none
    subregion: Days = 0  # sub-region hub to site, where the sites table gives none


class LeadSpread(Section):
    """How much each link's lead time varies: its standard deviation divided by its mean."""

    supplier: Spread = 0  # supplier to region hub
    region: Spread = 0  # region hub to sub-region hub
    subregion: Spread = 0  # sub-region hub to site


class Logistics(Section):
    """How long doses travel, how many spoil, and the limits on every policy's orders."""

    lead_days: LeadDays = LeadDays()  # the planned days on each link
    lead_spread: LeadSpread = LeadSpread()  # how much they vary
    # the share of the doses drawn from stock that spoil
    wastage: float = Field(default=0.0, ge=0, lt=1)
    pack_size: int | None = Field(default=None, ge=1, le=10**9)  # a region gets whole packs of this
    # how far a region's share of an order may differ from its share of the last, as a multiple of
    # its share of the people; None is no limit
    max_change: Factor | None = None
    # the share of the doses at the suppliers that each review leaves there
    reserve: float = Field(default=0.0, ge=0, lt=1)


class TransportCosts(Section):
    """Money to move one dose along each link. A link is named for the place it leaves."""

    supplier: Amount = 0  # supplier to region hub
    region: Amount = 0  # region hub to sub-region hub
    subregion: Amount = 0  # sub-region hub to site


class Costs(Section):
    """What doses cost to buy, give, keep and move."""

    dose: Amount = 0  # the price of a dose, where the supply table gives none
    administration: Amount = 0  # money per dose given
    holding: Amount = 0  # money per dose that is in stock as a period closes
    transport: TransportCosts = TransportCosts()  # money per dose on each link


class Centers(Section):
    """The mass vaccination center that each region may open at its hub."""

    capacity: Amount = 0  # doses that one center can give in a period; 0 means no centers
    opening_periods: Count = 1  # from the decision to open until it works
    opening_cost: Amount = 0  # money, paid once for each center


class Planning(Section):
    """How the planning policies look ahead, and how they weigh fairness and risk."""

    objective: Objective = "infections"  # what planners keep low
    # tiers of groups, in the order in which they get doses; groups that are not named come last
    priority: Priority = ()
    # with products, how each one's stock is shared between first and second doses
    second_doses: SecondDoses = "release"
    # hedged keeps enough back that no second dose is late if deliveries fail for so many periods
    margin_periods: Count = 1
    # periods planned for, counted from the first that an order can affect
    lookahead_periods: int = Field(default=26, ge=1, le=52)
    equity_floor: Share = 0  # the share of its pro-rata doses that a plan guarantees each region
    # myopic-fair's weight on the worst-served region; from 1 it dominates
    equity_weight: Amount = 10
    # the number of futures that hedged plans on, each the mean of a group of forecast paths;
    # None is the central forecast alone, unless risk has weight
    path_groups: int | None = Field(default=None, ge=1, le=200)
    risk: Share = 0  # hedged's weight on the worst futures, against the mean of all
    tail: float = Field(default=0.25, gt=0, le=1)  # the share of futures that count as the worst
    # 0 keeps hedged at pro rata and 1 frees it; None judges by past forecasts
    trust: Share | None = None


class Weights(Section):
    """The weights in the paper's objectives [8a, 8b]. The defaults are those of its Table 2."""

    infections: Amount = 2  # on infections
    region_floor: Amount = 20  # on the lowest doses per person among regions
    priority: Amount = 1.4  # on the whole knapsack term, which rewards doses by sub-region priority
    # within that term, on the lowest doses per person among sub-regions
    subregion_floor: Amount = 10
    gini: Amount = 1  # on the highest Gini coefficient of coverage within a region
    # count infections relative to those before the start, and average the knapsack term over
    # regions
    normalize: bool = True


class WhatIf(Section):
    """Changes made after calibration, and known to the policies."""

    supply: Factor = 1  # multiplies every delivery
    # multiplies every beta of the campaign
    infection_rate: float = Field(default=1.0, gt=0, le=100)
    efficacy: Factor = 1  # multiplies the vaccine's efficacy, up to 1
    capacity: Factor = 1  # multiplies the capacity of sites, but not of centers
    demand: Factor = 1  # multiplies the willing share of each sub-region, up to 1
    delay_periods: Count = 0  # moves every delivery this much later


class Surprises(Section):
    """Changes that policies learn of only as they happen, or that their model leaves out."""

    beta_noise: Spread = 0  # the standard deviation of random shocks to each log beta
    variant_increase: Spread = 0  # the rise in beta that a variant brings; 0.5 is 50%
    variant_share: Share = 0.25  # the share of regions that the variant reaches, chosen at random
    variant_period: Count = 3  # the period in which it arrives
    supplier: str | None = None  # the one that the shortfall and the outage strike; None is all
    supply_shortfall: Share = 0  # the share of each announced delivery that never comes
    outage_periods: Count = 0  # the length of a spell with no deliveries
    outage_start: Count = 2  # the first period of that spell
    extra_lead_days: Days = 0  # added to the link from supplier to region hub
    lead_spread: Spread = 0  # raises each `logistics.lead_spread` to at least this
    lost_shipments: Share = 0  # the chance that a shipment to a region is lost
    demand_drop: Share = 0  # the share of the willing who change their minds
    demand_period: Count = 3  # the period in which they do
    report_delay_periods: Count = 0  # how late cases are reported
    report_noise: Spread = 0  # the standard deviation of the error in log reported cases
    # how people relax as cases fall: beta is times (infectious / recorded infectious) ** -behaviour
    behaviour: Share = 0
    travel: Share = 0  # the share of each region's contacts that are with other regions


class ForecastError(Section):
    """How the `noisy-truth` forecaster errs, in log beta. The kinds of error add up."""

    # multiplies a real forecaster's errors: 0 is the oracle, and 1 is that forecaster
    scale: Spread | None = None
    # that forecaster, named as for --forecaster; None is the planners' default
    like: str | None = None
    size: Spread = 0  # the standard deviation of the error one period ahead
    bias: float = Field(default=0.0, ge=-5, le=5)  # added to every forecast
    # h periods ahead, the standard deviation is `size * h**growth`
    growth: float = Field(default=0.0, ge=0, le=2)
    persistence: Share = 0.5  # correlation between neighbouring periods, and successive forecasts
    correlation: Share = 0.5  # between the errors of any two regions
    # it predicts each wave this many periods late, or early if negative
    shift_periods: float = Field(default=0.0, ge=-52, le=52)


class Rules(Section):
    """The settings that a policy may know."""

    # the first day of period 0
    start: datetime.date = Field(ge=datetime.date(1800, 1, 1), le=datetime.date(2200, 1, 1))
    periods: int = Field(ge=1, le=limits.PERIODS)  # the length of the campaign
    # periods that are run and counted after the campaign, with no new supply
    follow_up_periods: Count = 0
    period_days: int = Field(default=14, ge=1, le=92)  # days from one review to the next
    budget: Amount | None = None  # money for the whole campaign; None is no limit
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
    name: str = Field(min_length=1)  # the title of reports
    description: str = ""  # shown in reports
    synthetic: bool = False  # whether reports should say that the data are made up
    notes: tuple[str, ...] = ()  # assumptions and credits, shown in reports
    pool_groups: bool = False  # whether to merge the groups into one, with their means
    # how to read each table, where the defaults will not do
    tables: dict[TableName, TableSource] = {}
    what_if: WhatIf = WhatIf()  # changes that policies know of in advance
    surprises: Surprises = Surprises()  # changes that they do not
    forecast_error: ForecastError = ForecastError()  # of the `noisy-truth` forecaster

    def rules(self) -> Rules:
        """Only the settings that a policy may know."""
        return Rules(**{name: getattr(self, name) for name in Rules.model_fields})
