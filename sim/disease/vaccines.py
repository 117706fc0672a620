"""The products' figures as arrays, and the form in which the epidemic step takes their doses.

A *dosing* is the doses of one period by region and group. With products, its last axis holds the
first doses by group and product, and then the second doses likewise. `Vaccines.dosing` makes one,
and `Vaccines.apart` takes it apart again.
"""

from dataclasses import dataclass

import numpy as np

from foredose.scenarios.arrays import Array, ReadOnly
from foredose.scenarios.settings import Rules


@dataclass(frozen=True, eq=False)
class Vaccines(ReadOnly):
    """Each array is by product. One that takes a single dose has its full efficacy after it."""

    names: tuple[str, ...]
    efficacy: Array  # dose, product: against infection, once that dose has taken effect
    against_death: Array  # dose, product: against death, for a person who is infected anyway
    comes_back: Array  # the share of first doses that a second is owed for; 0 with a single dose
    due: Array  # periods from a first dose until its second is due
    deadline: Array  # periods from a first dose to the last in which its second is not late
    waning: Array  # the share of those protected by one dose who lose that protection each period
    shelf_life: Array  # days from release; inf if there is no limit
    site_life: Array  # days from arrival at a site; inf if there is no limit
    pack_size: Array  # doses; 0 if it has no packs

    @classmethod
    def of(cls, rules: Rules) -> "Vaccines | None":
        """The products of these settings, with the defaults filled in. None if there are none."""
        if not rules.products:
            return None
        disease, products = rules.disease, rules.products.values()

        def column(name: str, default: float | Array) -> Array:
            values = np.array([getattr(one, name) for one in products], dtype=float)
            return np.where(np.isnan(values), default, values)

        two = column("doses_per_course", 1) == 2

        def by_dose(name: str, default: float) -> Array:
            full = column(name, default)
            return np.array([np.where(two, column(f"first_dose_{name}", default), full), full])

        interval = column("interval_days", 0)
        due = np.maximum(np.ceil(interval / rules.period_days), disease.immunity_delay_periods + 1)
        longest = column("longest_interval_days", interval) // rules.period_days
        return cls(
            names=tuple(rules.products),
            efficacy=by_dose("efficacy", disease.vaccine_efficacy),
            against_death=by_dose("efficacy_against_death", disease.efficacy_against_death),
            comes_back=two * (1 - column("drop_out", 0)),
            due=due.astype(int),
            deadline=np.maximum(longest, due).astype(int),
            waning=two * column("first_dose_waning", 0),
            shelf_life=column("shelf_life_days", np.inf),
            site_life=column("site_life_days", np.inf),
            pack_size=column("pack_size", rules.logistics.pack_size or 0).astype(int),
        )

    def __len__(self) -> int:
        return len(self.names)

    def dosing(self, first: Array, second: Array) -> Array:
        """The dosing of these first and second doses, whose last axes are group and product."""
        both = np.stack(np.broadcast_arrays(first, second), axis=-3)
        return both.reshape(*both.shape[:-3], int(np.prod(both.shape[-3:])))

    def apart(self, dosing: Array, groups: int) -> tuple[Array, Array]:
        """The first and the second doses of a dosing, with group and product as the last axes.

        Doses that are only by group count as first doses, shared equally among the products.
        """
        dosing = np.asarray(dosing, dtype=float)
        if dosing.shape[-1:] != (2 * groups * len(self),):
            first = np.repeat(dosing[..., None], len(self), axis=-1) / len(self)
            return first, np.zeros(first.shape)
        both = dosing.reshape(*dosing.shape[:-1], 2, groups, len(self))
        return both[..., 0, :, :], both[..., 1, :, :]
