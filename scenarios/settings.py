"""The schema of scenario.toml. docs/data.md says what each setting means."""

import datetime
from typing import Annotated, Literal

from pydantic import BaseModel, ConfigDict, Field

from foredose.scenarios import limits

FORMAT = 1

Share = Annotated[float, Field(ge=0, le=1)]
Amount = Annotated[float, Field(ge=0)]
Count = Annotated[int, Field(ge=0, le=limits.PERIODS)]
Days = Annotated[float, Field(ge=0, le=3650)]
Spread = Annotated[float, Field(ge=0, le=5)]
Factor = Annotated[float, Field(ge=0, le=1000)]
TableName = Literal["regions", "cases", "supply", "vaccinations", "subregions", "sites"]


class Section(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)


class Disease(Section):
    vaccine_efficacy: Share = 0.8
    immunity_delay_periods: int = Field(default=1, ge=0, le=12)
    removal_rate: float = Field(default=1.0, gt=0, le=1)
    turnover_per_year: Share = 1 / 75
    underreporting: float = Field(default=1.0, gt=0)
    fatality_ratio: Share | None = None
    screening: bool = False
    waning_rate: Share = 0.0
    lasting_immunity: Share = 0.0


class LeadDays(Section):
    """Days on the link that leaves each echelon."""

    supplier: Days = 0
    region: Days = 0
    subregion: Days = 0


class LeadSpread(Section):
    """Standard deviation over mean of each link's lead time."""

    supplier: Spread = 0
    region: Spread = 0
    subregion: Spread = 0


class Logistics(Section):
    lead_days: LeadDays = LeadDays()
    lead_spread: LeadSpread = LeadSpread()
    wastage: float = Field(default=0.0, ge=0, lt=1)


class Transport(Section):
    """Cost per dose on the link that leaves each echelon."""

    supplier: Amount = 0
    region: Amount = 0
    subregion: Amount = 0


class Costs(Section):
    dose: Amount = 0
    administration: Amount = 0
    holding: Amount = 0
    transport: Transport = Transport()


class Centers(Section):
    capacity: Amount = 0
    opening_periods: Count = 1
    opening_cost: Amount = 0


class Planning(Section):
    lookahead_periods: int = Field(default=26, ge=1, le=52)
    equity_floor: Share = 0
    equity_weight: Amount = 10
    path_groups: int = Field(default=8, ge=1, le=200)
    risk: Share = 0
    tail: float = Field(default=0.25, gt=0, le=1)
    trust: Share | None = None


class Weights(Section):
    """The objective weights of [8a, 8b]. The defaults are those of the paper's Table 2."""

    infections: Amount = 2
    region_floor: Amount = 20
    priority: Amount = 1.4
    subregion_floor: Amount = 10
    gini: Amount = 1
    normalize: bool = True


class WhatIf(Section):
    """Changes made after calibration, and known to the policies."""

    supply: Factor = 1
    infection_rate: float = Field(default=1.0, gt=0, le=100)
    efficacy: Factor = 1
    capacity: Factor = 1
    demand: Factor = 1
    delay_periods: Count = 0


class Surprises(Section):
    """Changes that policies learn of only as they happen."""

    beta_noise: Spread = 0
    variant_increase: Spread = 0
    variant_share: Share = 0.25
    variant_period: Count = 3
    supplier: str | None = None
    supply_shortfall: Share = 0
    outage_periods: Count = 0
    outage_start: Count = 2
    extra_lead_days: Days = 0
    lead_spread: Spread = 0
    lost_shipments: Share = 0
    demand_drop: Share = 0
    demand_period: Count = 3
    report_delay_periods: Count = 0
    report_noise: Spread = 0


class ForecastError(Section):
    """How the `noisy-truth` forecaster errs, in log beta."""

    size: Spread = 0
    bias: float = Field(default=0.0, ge=-5, le=5)
    growth: float = Field(default=0.0, ge=0, le=2)
    persistence: Share = 0.5
    correlation: Share = 0.5
    shift_periods: float = Field(default=0.0, ge=-52, le=52)


class TableSource(Section):
    """Where a table is, and how to read it when the file does not say."""

    file: str | None = None
    sheet: str | None = None
    columns: dict[str, str] = {}
    where: dict[str, str] = {}
    ignore_unknown: bool = False
    encoding: str | None = None
    decimal: Literal[".", ","] | None = None
    date_format: str | None = None
    missing: Literal["carry", "zero"] = "carry"


class Rules(Section):
    """The settings that a policy may know."""

    start: datetime.date = Field(ge=datetime.date(1800, 1, 1), le=datetime.date(2200, 1, 1))
    periods: int = Field(ge=1, le=limits.PERIODS)
    period_days: int = Field(default=14, ge=1, le=92)
    budget: Amount | None = None
    disease: Disease = Disease()
    logistics: Logistics = Logistics()
    costs: Costs = Costs()
    centers: Centers = Centers()
    planning: Planning = Planning()
    weights: Weights = Weights()

    def date(self, period: int) -> datetime.date:
        """The first day of a period. History has negative periods."""
        return self.start + datetime.timedelta(days=int(period) * self.period_days)


class Settings(Rules):
    format: int
    name: str = Field(min_length=1)
    description: str = ""
    synthetic: bool = False
    notes: tuple[str, ...] = ()
    tables: dict[TableName, TableSource] = {}
    what_if: WhatIf = WhatIf()
    surprises: Surprises = Surprises()
    forecast_error: ForecastError = ForecastError()

    def rules(self) -> Rules:
        return Rules(**{name: getattr(self, name) for name in Rules.model_fields})
