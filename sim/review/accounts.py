"""A real campaign's tables, product by product: each product's doses must add up by themselves."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from foredose.scenarios.arrays import Array
from foredose.scenarios.logbook import given_since
from foredose.scenarios.present import Present
from foredose.sim.batches import Batches
from foredose.sim.disease.vaccines import Vaccines


@dataclass(frozen=True, eq=False)
class Account:
    """What the tables say of one product, or of the single vaccine of a scenario without any."""

    present: Present
    product: int  # its index
    orders: pd.DataFrame  # its rows of `past_orders`
    counts: pd.DataFrame  # its rows of `latest_counts`
    batches: Batches  # of all products

    @property
    def of_product(self) -> str:
        """Words to follow "doses" in a message, such as " of Alder"; none if there is no other."""
        names = list(self.present.scenario.settings.products)
        return f" of {names[self.product]}" if len(names) > 1 else ""

    @property
    def suppliers(self) -> Array:
        """By supplier, whether it supplies this product."""
        return np.asarray(self.batches.supplier_product == self.product)

    @property
    def supply(self) -> Array:
        """Its doses released, by period up to the review's and supplier."""
        supply = self.present.scenario.records.supply[: self.present.period + 1]
        return np.asarray(supply * self.suppliers)

    def given_since(self, day: float) -> tuple[Array, Array]:
        """Its part of `logbook.given_since`."""
        return given_since(self.present.scenario, day, self.product)

    @property
    def given(self) -> Array:
        """By region, its first and second doses given since the start of the user's scenario."""
        scenario = self.present.scenario
        records, start = scenario.records, scenario.settings.start.toordinal()
        doses = records.doses[records.history :]
        if products := records.products:
            rows = np.s_[records.history + 1 :, :, self.product]
            doses = doses * products.first_mix[rows] + products.second_doses[rows]
        own, moved = (sum(self.given_since(start - days)) for days in (self.present.days_late, 0))
        return np.asarray(doses.sum(axis=0) + own - moved)


def accounts(present: Present, orders: pd.DataFrame, counts: pd.DataFrame) -> list[Account]:
    """An account for each product, from `past_orders` and `latest_counts`."""
    batches, products = _batches(present), len(present.scenario.settings.products)
    return [
        Account(
            present, at, orders[orders["product"] == at], counts[counts["product"] == at], batches
        )
        for at in range(max(products, 1))
    ]


def _batches(present: Present) -> Batches:
    """The supply's batches. A late review moves the periods, but gives no dose a longer life."""
    scenario = present.scenario
    batches = Batches.of(scenario, Vaccines.of(scenario.settings))
    if not (products := scenario.records.products):
        return batches
    by_shelf_life = np.isnan(products.batch_expires)
    return replace(batches, expires=batches.expires - present.days_late * by_shelf_life)
