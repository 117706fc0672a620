"""Vaccine products: what each does, and what the tables say of their supply and their doses."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from foredose.scenarios.arrays import Array, ReadOnly
from foredose.scenarios.section import Section

Share = Annotated[float, Field(ge=0, le=1)]
Days = Annotated[float, Field(gt=0, le=3650)]

SUPPLIER_MARK = ": "  # joins the names of a supplier of several products, and of one of them


class Product(Section):
    """One vaccine: a row of the table `products`, or a section `[products.NAME]`.

    An efficacy is the share by which a dose lowers the risk of infection. One against death lowers
    the risk of death of a person who is infected anyway.
    """

    doses_per_course: Literal[1, 2] = 1
    efficacy: Share | None = None  # after the whole course; None is `disease.vaccine_efficacy`
    first_dose_efficacy: Share | None = None  # after the first of two doses, and required for those
    efficacy_against_death: Share | None = None  # None is `disease.efficacy_against_death`
    first_dose_efficacy_against_death: Share | None = None  # likewise
    interval_days: Days | None = None  # a second dose is due so long after the first; required
    longest_interval_days: Days | None = None  # it is late after more; None is `interval_days`
    first_dose_waning: Share = (
        0  # of those protected by one dose, the share who lose it each period
    )
    drop_out: Share = 0  # the share who never come back for the second
    shelf_life_days: Days | None = None  # from its release, unless the supply's row has `expires`
    site_life_days: Days | None = None  # from its arrival at a site, as after thawing
    pack_size: int | None = Field(default=None, ge=1, le=10**9)  # None is `logistics.pack_size`


@dataclass(frozen=True, eq=False)
class ProductRecords(ReadOnly):
    """What the tables say by product. Every product axis is in the order of `Rules.products`.

    A *batch* is the doses that one supplier releases in one period with one expiry date.

    `first_mix` and `second_doses` have a row for all the time before the first row of
    `Records.doses`, and then one for each of its rows. Each rests only on the reports dated before
    its period's end, so that a review may be shown the past rows as they are.
    """

    supplier_product: Array  # supplier: the index of the one product that it supplies
    batch_period: Array  # batch: the period of its release
    batch_supplier: Array  # batch: the index of its supplier
    batch_share: Array  # batch: its share of that supplier's doses in that period
    # batch: the first day, from the start, on which it may not be given; NaN if no row says
    batch_expires: Array
    first_mix: Array  # row, region, product: its share of the first doses given; they add up to 1
    second_doses: Array  # row, region, product: doses given
    has_second_doses: bool  # whether the table of vaccinations counts any

    def padded(self, rows: int) -> "ProductRecords":
        """The records with so many more rows, which keep the last mix and have no second doses."""
        more = ((0, rows), (0, 0), (0, 0))
        first_mix = np.pad(self.first_mix, more, mode="edge")
        return replace(self, first_mix=first_mix, second_doses=np.pad(self.second_doses, more))


def suppliers_named(name: str | None, suppliers: Sequence[str]) -> list[bool]:
    """For each entry of the supplier axis, whether `name` means it. None means them all.

    "Depot" means the entry of that name, or else every entry such as "Depot: Alder".
    """
    if name is None or name in suppliers:
        return [name in (None, entry) for entry in suppliers]
    return [entry.startswith(name + SUPPLIER_MARK) for entry in suppliers]
