"""The supply as batches: what one supplier releases in one period with one expiry date."""

from dataclasses import dataclass

import numpy as np

from foredose.scenarios.arrays import Array, ReadOnly
from foredose.scenarios.scenario import Scenario
from foredose.sim.disease.vaccines import Vaccines
from foredose.sim.lots import Lots


@dataclass(frozen=True, eq=False)
class Batches(ReadOnly):
    """A table with a row for each batch. It says nothing of how many doses really come."""

    period: Array  # batch: the period of its release
    supplier: Array  # batch: the index of its supplier
    share: Array  # batch: its share of that supplier's doses in that period
    expires: Array  # batch: the day from which it may not be given; inf if there is none
    supplier_product: Array  # supplier: the index of its product

    @classmethod
    def of(cls, scenario: Scenario, vaccines: Vaccines | None) -> "Batches":
        """A scenario's batches, after `what_if.delay_periods`. A stated expiry does not move."""
        settings, records = scenario.settings, scenario.records
        if not (vaccines and (products := records.products)):
            period, supplier = np.indices(records.supply.shape).reshape(2, -1)
            ones = np.ones(len(period))
            return cls(period, supplier, ones, np.inf * ones, np.zeros(len(records.suppliers), int))
        period = products.batch_period + settings.what_if.delay_periods
        life = vaccines.shelf_life[products.supplier_product[products.batch_supplier]]
        stated = products.batch_expires
        expires = np.where(np.isnan(stated), period * settings.period_days + life, stated)
        return cls(
            period,
            products.batch_supplier,
            products.batch_share,
            expires,
            products.supplier_product,
        )

    def lots(self, period: int, supply: Array) -> Lots:
        """The lots released in `period`, out of a `supply` by period and supplier."""
        now = self.period == period
        supplier = self.supplier[now]
        return Lots.of(
            supply[period, supplier] * self.share[now],
            supplier=supplier,
            expires=self.expires[now],
            product=self.supplier_product[supplier],
        )
