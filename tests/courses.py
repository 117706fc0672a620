"""Small campaigns with products, for the tests of the world and of its planners."""

from pathlib import Path

import pandas as pd

from foredose.experiments.shared.loop import closed_loop, factory_for
from foredose.policy.choices import Entry
from helpers import dated, day, tiny

CASE = Path(__file__).parent / "cases" / "two-doses"
EXPECTED = pd.read_csv(CASE.with_suffix(".expected.csv")).set_index("second_doses_rule")
TWO = {"doses_per_course": 2, "first_dose_efficacy": 0.5, "efficacy": 0.9, "interval_days": 28}


def ledger_of(scenario, policy="pro-rata", forecaster=None):
    factory = factory_for(scenario, 0, jobs=1)
    return closed_loop(factory.truth, factory.policy(Entry(policy, forecaster)))


def one_product(supply, options=(), capacity="", cases=None, **figures):
    """Two regions of 10,000 people, with these doses of one product in each period."""
    rows = "".join(f"{day(period)},S,{doses}\n" for period, doses in enumerate(supply))
    return tiny(
        dict(options),
        len(supply),
        regions=f"region,population,capacity\nA,10000,{capacity}\nB,10000,{capacity}\n",
        cases=cases or dated("date,region,cases", {"A": [50] * 12, "B": [50] * 12}, -3),
        supply="date,supplier,doses\n" + rows,
        products=pd.DataFrame([{"product": "P"} | TWO | figures]).to_csv(index=False),
    )
