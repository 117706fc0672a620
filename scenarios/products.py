"""Vaccine products: what each does, and what the tables say of their supply and their doses."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from foredose.scenarios.arrays import Array, ReadOnly
from foredose.scenarios.section import Section, setting

Share = Annotated[float, Field(ge=0, le=1)]
Days = Annotated[float, Field(gt=0, le=3650)]

SUPPLIER_MARK = ": "  # joins the names of a supplier of several products, and of one of them


class Product(Section):
    """One vaccine: a row of the table `products`, or a section `[products.NAME]`.

    An efficacy is the share by which a dose lowers the risk of infection. One against death lowers
    the risk of death of a person who is infected anyway.
    """

    doses_per_course: Literal[1, 2] = setting(
        "Doses in a course", "The doses that one person needs.", "doses", default=1
    )
    efficacy: Share | None = setting(
        "Efficacy",
        "The efficacy after the whole course. If not set, it is disease.vaccine_efficacy.",
        "share",
        default=None,
    )
    first_dose_efficacy: Share | None = setting(
        "First dose's efficacy",
        "The efficacy after the first of two doses. A course of two needs it.",
        "share",
        default=None,
    )
    efficacy_against_death: Share | None = setting(
        "Efficacy against death",
        "The efficacy against death after the whole course. If not set, it is "
        "disease.efficacy_against_death.",
        "share",
        default=None,
    )
    first_dose_efficacy_against_death: Share | None = setting(
        "First dose's efficacy against death",
        "The efficacy against death after the first of two doses. If not set, it is "
        "disease.efficacy_against_death.",
        "share",
        default=None,
    )
    interval_days: Days | None = setting(
        "Interval",
        "A second dose is due this long after the first. A course of two needs it.",
        "days",
        default=None,
    )
    longest_interval_days: Days | None = setting(
        "Longest interval",
        "A second dose is late after more than this. If not set, it is the interval.",
        "days",
        default=None,
    )
    first_dose_waning: Share = setting(
        "First dose's waning",
        "Of those protected by one dose, the share who lose that in each period.",
        "share a period",
        default=0,
    )
    drop_out: Share = setting(
        "Drop-out", "The share who never come back for the second dose.", "share", default=0
    )
    shelf_life_days: Days | None = setting(
        "Shelf life",
        "How long a dose keeps from its release, unless its row of supply says when it expires.",
        "days",
        default=None,
    )
    site_life_days: Days | None = setting(
        "Life at a site",
        "How long a dose keeps from its arrival at a site, as after thawing.",
        "days",
        default=None,
    )
    pack_size: int | None = setting(
        "Pack size",
        "A region gets whole packs of this size. If not set, it is logistics.pack_size.",
        "doses",
        default=None,
        ge=1,
        le=10**9,
    )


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


def any_takes_two(products: Mapping[str, Product]) -> bool:
    """Whether any of these products has a second dose."""
    return any(product.doses_per_course == 2 for product in products.values())


def suppliers_named(name: str | None, suppliers: Sequence[str]) -> list[bool]:
    """For each entry of the supplier axis, whether `name` means it. None means them all.

    "Depot" means the entry of that name, or else every entry such as "Depot: Alder".
    """
    if name is None or name in suppliers:
        return [name in (None, entry) for entry in suppliers]
    return [entry.startswith(name + SUPPLIER_MARK) for entry in suppliers]
